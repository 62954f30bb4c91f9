"""What IPOPT's back ends have in common."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, Protocol

from .._solution import Run

HISTORY = ("iteration", "residual", "objective", "infeasibility", "barrier")

DEFAULTS = {
    "bound_relax_factor": 0.0,  # or flows go negative inside the logarithm
    "mu_strategy": "adaptive",
    "tol": 1e-10,
    "acceptable_tol": 1e-9,
    "mu_min": 1e-14,
    "max_iter": 500,
    "mumps_mem_percent": 50,  # to spare. IPOPT raises it if need be; its own 1,000 is slower
    "print_level": 0,
    "sb": "yes",
}


ONE_AT_A_TIME = threading.RLock()
"""Pyomo's writers and its interface to HiGHS, CasADi and MUMPS all keep state for the process."""


class Backend(Protocol):
    def solve(self, read: Callable[[], Any] | None = None) -> Run:
        """Solve from the variables' present values and bounds, and store the last iterate.

        ``read`` turns the model's values into an iterate for the history.
        """


def stop_reason(status: str) -> str:
    return f"IPOPT ended with '{status}'"
