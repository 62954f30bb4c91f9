"""The road programs, solved by IPOPT."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np
from scipy import optimize, sparse

from ..._models import model_of
from ..._progress import report
from ..._types import Floats
from ...formulations._road import origin_program, route_program
from ...formulations._road_lookups import OriginLookups, RouteLookups
from ...network.road._network import RoadNetwork
from .._solution import NO_RUN, Run
from ..road._solution import RoadSolution
from ._prepare import multipliers_of, prepare


class RoadProgram:
    """One model of one network: builds its Pyomo program, and reads a solved one back."""

    def __init__(self, network: RoadNetwork, model: str) -> None:
        self._model = model
        self._data: OriginLookups | RouteLookups
        if model_of(model).has_choice_sets:
            from ..road._choices import choices_of

            self._data = RouteLookups(choices_of(network).routes, model)
        else:
            self._data = OriginLookups(network, model)

    def build(self) -> Any:
        if isinstance(self._data, RouteLookups):
            return route_program(self._data)
        return origin_program(self._data, self._model)

    def read_back(self, program: Any, run: Run) -> RoadSolution:
        if isinstance(self._data, RouteLookups):
            return _read_routes(program, self._data, run)
        return _read_origins(program, self._data, self._model, run)


def solve(network: RoadNetwork, model: str, *, tol: float, **ipopt: Any) -> RoadSolution:
    began = time.perf_counter()
    report("Building the Pyomo model")
    maker = RoadProgram(network, model)
    program = maker.build()
    run = prepare(program, **ipopt).solve(lambda: maker.read_back(program, NO_RUN))
    build = time.perf_counter() - began - run.solve_seconds
    return maker.read_back(program, dataclasses.replace(run, build_seconds=build))


def _read_routes(program: Any, data: RouteLookups, run: Run) -> RoadSolution:
    flows = np.array([program.h[r].value for r in data.routes], float)
    delays = multipliers_of(program, "capacity", data.keys)
    delays[np.abs(data.network.settings.theta * delays) < 1e-11] = 0.0  # the barrier's trace
    by_origin = data.choices.by_origin(flows)
    return RoadSolution(
        by_origin=by_origin, prices=delays, routes=data.choices, route_flows=flows, **vars(run)
    )


def _read_origins(program: Any, data: OriginLookups, model: str, run: Run) -> RoadSolution:
    links, prices = data.network.links, None
    flows = _without_free_loops(data, np.array([program.x[e].value for e in data.arcs], float))
    shape = (len(data.network.pairs.group_ptr) - 1, len(links))
    by_origin = sparse.csr_array((flows, (data.arc_group, data.arc_link)), shape)
    if model_of(model).minimizes_total_time and links.jump.any():
        flow, marginal = by_origin.sum(axis=0), np.zeros(len(links))
        marginal[data.link_index] = [program.dual.get(program.link_flow[a], 0) for a in data.links]
        prices = np.clip(marginal - links.time(flow) - links.smooth_toll(flow), 0, links.jump)
    return RoadSolution(by_origin=by_origin, prices=prices, **vars(run))


def _without_free_loops(data: OriginLookups, flows: Floats) -> Floats:
    """An interior point sends flow round any loop that costs nothing. Take that flow away."""
    links, fixed = data.network.links, np.array(list(data.arc_cost.values()))
    free = np.flatnonzero((links.free_flow_time[data.arc_link] == 0) & (fixed == 0))
    if len(free) < 2 or not np.isfinite(flows).all():
        return flows
    link, offset = data.arc_link[free], data.arc_group[free] * len(links.nodes)
    ends = np.concatenate((offset + links.tail[link], offset + links.head[link]))
    places = (np.unique(ends, return_inverse=True)[1], np.tile(np.arange(len(free)), 2))
    balance = sparse.csr_array((np.repeat([1.0, -1.0], len(free)), places))
    loops = optimize.linprog(
        -np.ones(len(free)),
        A_eq=balance,
        b_eq=np.zeros(balance.shape[0]),
        bounds=np.column_stack((np.zeros(len(free)), np.maximum(flows[free], 0))),
    )
    if loops.success:
        flows[free] -= loops.x
    return flows
