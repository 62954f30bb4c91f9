"""TRANUS's own iteration: assign, then average each quantity with its last value."""

from __future__ import annotations

import time

import numpy as np

from ..._progress import report
from ..._types import Floats
from ...network.multimodal._network import MultimodalNetwork, TravelTimes
from ...network.multimodal._paths import Demand, Paths
from .._solution import History, columns
from ._equilibrium import Equations, TransportRun

_UNSMOOTHED_WAITS = 7  # iterations


def solve(
    network: MultimodalNetwork,
    paths: Paths,
    demand: Demand,
    *,
    tol: float,
    max_iterations: int | None = None,
) -> TransportRun:
    """It stops once the equations hold, where the program stops once little changes."""
    began, equations = time.perf_counter(), Equations(network, paths, demand)
    supply, service, w = equations.supply, network.empty(), network.settings.transport_smoothing

    def blend(new: Floats, old: Floats) -> Floats:
        return (new + w * old) / (1 + w)

    frequency, check_at = supply.least_frequency(), 10 * tol
    flow = queued = np.zeros(len(network.links))
    places = np.zeros(len(supply.routed))  # free, per hour
    history = History()
    for iteration in range(1, 1 + (1000 if max_iterations is None else max_iterations)):
        loaded = equations.loader(service)
        load, boardings = supply.passengers(loaded)
        frequency = blend(supply.frequency(loaded, load), frequency)
        vehicles, through = supply.vehicles(loaded, frequency)
        spillback = supply.spillback(through, np.where(flow > 0, flow, np.inf), queued)
        assigned, before = supply.flow(vehicles), flow
        flow = blend(assigned, flow)
        slowdown = 2 / (1 / service.slowdown + 1 / supply.slowdown(flow + spillback))
        queue = (service.queue + supply.queue(flow)) / 2
        queued = (queued + queue * flow) / 2
        hourly = frequency[supply.routed]
        free = np.maximum(supply.free_places(load, boardings, frequency), 1.0)
        places = (places + free * hourly) / 2 if iteration > 1 else free * hourly
        wait = supply.wait(boardings, places / hourly, frequency)
        if iteration > _UNSMOOTHED_WAITS:
            wait = blend(wait, service.wait)

        changes = _change(assigned, before), _change(slowdown, service.slowdown)
        history.append((float(np.max(changes)), *changes))
        report(f"iteration {iteration}, change {max(changes):.1e}")
        service = TravelTimes(slowdown, queue, wait)
        if max(changes) <= check_at:
            if (error := equations(equations.point(service))[1]) <= tol / 4:
                break
            check_at = max(changes) * max(tol / 4 / error, 0.01) + 1e-14
    return TransportRun(
        service=service,
        stopped="it does not settle, and may oscillate where the default solver does not",
        iterations=len(history),
        history=columns(history, "residual", "flow_change", "speed_change"),
        solve_seconds=time.perf_counter() - began,
    )


def _change(new: Floats, old: Floats) -> float:
    return float((np.abs(new - old) / np.maximum(np.maximum(new, old), 1e-9)).max())
