"""What `sensitivity` and `frequencies` start from: today's equilibrium."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._types import Floats
from ...assignment._methods import find_method
from ...assignment._transit import solve
from ...network.transit._network import network_of
from ...network.transit._responsive import Running, running_in
from ...results._result import Result
from ...scenario.transit._folder import as_scenario
from ...solvers.derivatives._linearization import require_derivatives


def solved_today(source: Any, model: str) -> Result:
    scenario, method = as_scenario(source), find_method(model)
    require_derivatives(method.model, network_of(scenario))
    return solve(scenario, method.name)


def equilibrium_in(result: Result) -> tuple[Floats, Running]:
    """A result's delays, and the supply that its riders cause."""
    segments = result._tables["segments"]
    delays = segments["delay"].to_numpy() if "delay" in segments else np.zeros(len(segments))
    return delays, running_in(segments)


def cycle_minutes(result: Result) -> Floats:
    """The minutes for which one departure of each line keeps a vehicle."""
    segments = result._network.segments
    vehicles = result._tables["line_totals"]["vehicles"].to_numpy()
    return 60 * vehicles / segments.departures[segments.line_ptr[:-1]]
