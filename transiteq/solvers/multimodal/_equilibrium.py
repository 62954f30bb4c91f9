"""The default solver: speeds, queues and waits as one fixed point, with Anderson acceleration."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from ...network.multimodal._network import LONGEST_WAIT, MultimodalNetwork, TravelTimes
from ...network.multimodal._paths import Demand, Paths
from .._fixed_point import fixed_point
from .._solution import Run
from ._loading import Loader
from ._supply import Supply

_RAMPS = (0.0, 0.01, 0.1, 0.5)  # the widths that are tried in turn
_PATIENCE = 2e8  # evaluations times the steps of all paths, that the jumps are given
_SHORT_WAIT = 0.01  # hours: differences count against this, where a wait is shorter


@dataclass(frozen=True, kw_only=True)
class TransportRun(Run):
    service: TravelTimes
    ramp: float = 0.0  # the width of the ramps that replace the jumps of TRANUS's wait


class Equations:
    """G, on the logarithms of each road's slowdown and queue, and of each wait that can vary."""

    def __init__(self, network: MultimodalNetwork, paths: Paths, demand: Demand) -> None:
        self.network, self.ramp = network, 0.0
        self.loader, self.supply = Loader(network, paths, demand), Supply(network)
        self._waits = np.union1d(self.supply.routed, self.supply.unrouted)
        taken = np.zeros(len(network.moves), bool)
        taken[paths.move] = True
        self._boarded = np.isin(
            self.supply.routed, network.moves.target[taken & network.moves.boards]
        )

    def point(self, service: TravelTimes) -> Floats:
        roads, free = self.supply.roads, self.supply.free_hours
        parts = (
            service.slowdown[roads],
            1 + service.queue[roads] / free,
            service.wait[self._waits] + _SHORT_WAIT,
        )
        return np.log(np.concatenate(parts))

    def service(self, z: Floats) -> TravelTimes:
        roads, service = self.supply.roads, self.network.empty()
        slowdown, queue, wait = np.split(np.exp(z), [len(roads), 2 * len(roads)])
        service.slowdown[roads] = np.maximum(slowdown, 1.0)
        service.queue[roads] = np.maximum(queue - 1, 0.0) * self.supply.free_hours
        service.wait[self._waits] = np.maximum(wait - _SHORT_WAIT, 0.0)
        return service

    def __call__(self, z: Floats) -> tuple[Floats, float]:
        supply, service = self.supply, self.service(z)
        loaded = self.loader(service)
        load, boardings = supply.passengers(loaded)
        frequency = supply.frequency(loaded, load)
        vehicles, through = supply.vehicles(loaded, frequency)
        flow = supply.flow(vehicles)
        queue = supply.queue(flow)
        slowdown = supply.slowdown(flow + supply.spillback(through, flow, queue * flow))
        if self.network.settings.wait == "strict":
            wait = self._strict(service.wait, load, boardings, frequency)
        else:
            free = supply.free_places(load, boardings, frequency)
            wait = supply.wait(boardings, free, frequency, self.ramp)
        image = self.point(TravelTimes(slowdown, queue, wait))
        return image, float(np.abs(image - z).max(initial=0.0))

    def _strict(self, wait: Floats, load: Floats, boardings: Floats, frequency: Floats) -> Floats:
        """A step of balancing: the wait grows with the share of boarders who find no place.

        Where no path boards, any wait would do, and it stays the least.
        """
        supply, at = self.supply, self.supply.routed
        places, new = (frequency * supply.hours * supply.occupancy)[at], supply.base_wait(frequency)
        excess = (load[at] - places) / np.clip(boardings[at], 1e-2 * places, places)
        raised = (wait[at] + _SHORT_WAIT) * np.exp(np.clip(excess, -3.0, 1.5)) - _SHORT_WAIT
        new[at] = np.clip(raised * self._boarded, new[at], LONGEST_WAIT)
        return new


def solve(
    network: MultimodalNetwork,
    paths: Paths,
    demand: Demand,
    *,
    tol: float,
    max_iterations: int | None = None,
) -> TransportRun:
    """A plain step goes half way, as TRANUS's averaging does; a step of balancing goes all.

    TRANUS's wait has jumps, which can leave it no fixed point. Then they become ramps, as
    narrow as will do.
    """
    began, equations = time.perf_counter(), Equations(network, paths, demand)
    supply, empty = equations.supply, network.empty()
    wait = supply.base_wait(supply.least_frequency())
    z, errors = equations.point(TravelTimes(empty.slowdown, empty.queue, wait)), list[float]()
    clock: list[float] = []
    most = 2500 if max_iterations is None else max_iterations
    jumps = network.settings.wait == "tranus" and len(supply.routed) > 0
    mixing = 1.0 if network.settings.wait == "strict" else 0.5
    widths = _RAMPS if jumps else _RAMPS[:1]
    exact = int(np.clip(_PATIENCE / (len(paths.move) + 1), 80, 600))
    for equations.ramp in widths:
        patience = 600 if equations.ramp else exact
        budget = min(most - len(errors), most if equations.ramp == widths[-1] else patience)
        search = fixed_point(
            equations, z, tol=tol / 4, max_evaluations=budget, mixing=mixing, reach=2
        )
        z, errors, clock = search.point, errors + search.errors, clock + search.clock
        if search.error <= tol / 4 or len(errors) >= most:
            break
    if (ramp := equations.ramp) and search.error <= tol / 4:  # it may be that no leg is on a ramp
        equations.ramp = 0.0
        equations.ramp = ramp if equations(z)[1] > tol / 4 else 0.0
    return TransportRun(
        service=equations.service(z),
        ramp=equations.ramp,
        iterations=len(errors),
        history={"residual": errors, "seconds": np.subtract(clock, began)},
        solve_seconds=time.perf_counter() - began,
    )
