"""Equilibria on the same routes, near one that is known."""

from __future__ import annotations

import numpy as np

from ..._models import model_of
from ..._types import Floats
from ...network._ragged import total
from ...network.transit._network import Network
from ...network.transit._responsive import Running
from ...network.transit._service import clock_delay
from ..strict import _newton
from ._linearization import Linearization

_TRICKLE = 1e-11  # boardings, as a share of the capacity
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


def barely_closed(known: Linearization) -> Linearization:
    """The same equilibrium, with a trickle of riders at each stop that is closed by its delay.

    Any higher delay would do there, and Newton's may be so high that no rider is left to respond.
    """
    response, z, loader = known.response, known.state.z, known.response.loader
    shut = known.delayed & (known.values["boardings"] < 1e-3 * _TRICKLE * response.capacity)
    if model_of(known.model).queues_on_board or not shut.any():
        return known
    low, high = np.where(shut, 0, z), z
    for _ in range(14):
        state = response.at((low + high) / 2)
        riders = state.share * state.split.section_flow[loader.ride_section]
        few = total(loader.first, riders, len(z)) < _TRICKLE * response.capacity
        low, high = np.where(few, low, state.z), np.where(few, state.z, high)
    if response.at(high).residual > known.state.residual + 1e-9:  # they hold each other's riders
        return known
    delays = clock_delay(known.model, known.running_network, high)
    return Linearization(known.model, known.network, delays, known.running)
