"""The equilibrium of the same routes under another supply, from one that is known."""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from ...network.transit._network import Network
from ...network.transit._responsive import Running
from ..strict import _newton
from ._linearization import Linearization

_STEPS = 500  # of Newton's method, after which a supply counts as having no equilibrium


def solved_near(
    known: Linearization, network: Network, tol: float = 1e-9
) -> tuple[Floats, Running] | None:
    """The delays, and the supply that riders cause. None if they are not found."""
    running = known.running
    if not known.is_strict:
        return known.delays, running
    if running.departures is not None:
        ratio = network.segments.departures / known.network.segments.departures
        running = running._replace(departures=running.departures * ratio)
    with np.errstate(all="ignore"):
        run = _newton.solve(
            network,
            known.model,
            tol=tol,
            max_iterations=_STEPS,
            warm_start=known.delays,
            running=running,
        )
    return None if run.stopped else (run.delays, run.running)
