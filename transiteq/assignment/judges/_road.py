"""Certify a road solver's last iterate, and lay it out as tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._display import listing, number
from ..._models import STOCHASTIC, model_of
from ..._types import Floats
from ...certificates._certificate import Certificate, certify
from ...certificates._road import (
    Traffic,
    proven_shortfall,
    stochastic_conditions,
    wardrop_conditions,
)
from ...network.road._network import SAME_NODE, RoadNetwork, road_network_of
from ...results._record import NO_SOLUTION
from ...results._result import Result, make_result
from ...scenario.road._scenario import RoadScenario
from ...solvers import road
from ...solvers.road._solution import RoadSolution
from .._history import history_of
from ._judgement import Judgement


def road_result(
    scenario: RoadScenario,
    model: str,
    solver: str,
    run: RoadSolution,
    tol: float,
    *,
    certificate: Certificate | None = None,
    facts: dict[str, Any] | None = None,
    tables: dict[str, pd.DataFrame] | None = None,
) -> Result:
    """``certificate`` replaces the model's own, for a program that the user has changed."""
    found = judge(road_network_of(scenario), model, run, tol)
    judgement = Judgement(
        found.certificate if certificate is None else certificate,
        found.tables | (tables or {}),
        found.facts | (facts or {}),
    )
    return judged_result(scenario, model, solver, run, judgement)


def judged_result(
    scenario: RoadScenario, model: str, solver: str, run: RoadSolution, judgement: Judgement
) -> Result:
    seconds = (
        road._choices.choices_of(road_network_of(scenario)).seconds
        if model_of(model).has_choice_sets
        else 0.0
    )
    certificate, tables, facts = judgement.certificate, judgement.tables, judgement.facts
    history = history_of(road_network_of(scenario), model, run, certificate.residual)
    return make_result(scenario, model, solver, run, certificate, tables, facts, seconds, history)


def judge(network: RoadNetwork, model: str, run: RoadSolution, tol: float) -> Judgement:
    pairs = network.pairs.labels().assign(trips=network.vehicles)
    with np.errstate(over="ignore", invalid="ignore"):  # a failed run may hold any number
        traffic = Traffic(network, model, run.by_origin, run.prices)
        found = {"links": _link_table(traffic), "pairs": pairs}
        totals = _totals(traffic)
        if model_of(model).has_choice_sets:
            assert run.route_flows is not None
            assert run.prices is not None
            flows = run.route_flows
            conditions, logsum, gap = stochastic_conditions(traffic, run.routes, flows, run.prices)
            found["routes"], pairs["cost"] = _route_table(traffic, run.routes, flows)
            pairs["logsum"] = logsum
            entropy = np.sum(flows * (np.log(np.maximum(flows, 1e-300)) - 1))
            totals["objective"] += float(entropy) / network.settings.theta
            totals |= {"relative_gap": gap, "wardrop_gap": traffic.gap}
        else:
            conditions, pairs["cost"] = wardrop_conditions(traffic), traffic.least
        certificate = certify(conditions, tol)
    return Judgement(certificate, found | {"unassigned": network.unassigned}, totals)


def refutation(network: RoadNetwork, prices: Floats) -> tuple[dict[str, Any], pd.DataFrame] | None:
    """The facts and bottlenecks of a strict-capacity model, if ``prices`` prove it insoluble."""
    links, short = network.links, proven_shortfall(network, prices)
    if (links.room < 0).any():
        tight, why = np.flatnonzero(links.room < 0), "the background flow alone exceeds capacity"
    elif short > 1e-10 * network.pairs.trips.sum():
        tight = np.flatnonzero(prices > 0)
        amount = number(short) if short >= 0.01 else f"{short:.2g}"
        why = f"whatever routes they take, at least {amount} trips find no room"
    else:
        return None
    message = (
        f"{STOCHASTIC} has no solution with strict capacities: {why}. The bottlenecks are "
        f"{listing(list(map(links.name, tight)))}. Raise capacities, lower demand_factor, or "
        "set strict_capacity to false."
    )
    table = links.labels().assign(
        capacity=links.capacity, background=links.background, price=prices
    )
    facts = {"status": NO_SOLUTION, "message": message, "shortfall": max(short, 0.0)}
    return facts, table.iloc[tight].reset_index(drop=True)


def _totals(traffic: Traffic) -> dict[str, Any]:
    network, links = traffic.network, traffic.network.links
    left = network.unassigned
    same = left["reason"] == SAME_NODE
    queued = traffic.surcharge * (model_of(traffic.model).has_choice_sets)
    vehicles = _vehicles(traffic)
    total_time = float(np.sum(vehicles * (traffic.time + queued)))
    over = traffic.flow + links.background > links.capacity * (1 + 1e-6)
    return {
        "objective": traffic.objective,
        "relative_gap": traffic.gap,
        "total_time": total_time,
        "total_cost": total_time + float(np.sum(vehicles * links.distance_cost)),
        "trips": float(network.vehicles.sum() + left["trips"].sum()),
        "unreachable": float(left["trips"][~same].sum()),
        "unreachable_pairs": int((~same).sum()),
        "same_node": float(left["trips"][same].sum()),
        "overloaded_links": int(over.sum()),
    }


def _vehicles(traffic: Traffic) -> Floats:
    pce = traffic.network.pce
    return traffic.flow if (pce == 1).all() else (1 / pce) @ traffic.by_class


def _link_table(traffic: Traffic) -> pd.DataFrame:
    links = traffic.network.links
    table = links.labels().assign(flow=traffic.flow, time=traffic.time)
    if model_of(traffic.model).minimizes_total_time:
        table["marginal_toll"] = traffic.surcharge
    elif model_of(traffic.model).has_choice_sets and traffic.network.settings.strict_capacity:
        table["delay"] = traffic.surcharge
    if (traffic.network.pce != 1).any():
        table["vehicles"] = _vehicles(traffic)
    if len(traffic.cost) == 1:
        table["cost"] = traffic.cost[0]
    else:
        classes = [f"flow_{name}" for name in traffic.network.pairs.classes]
        table = table.join(pd.DataFrame(traffic.by_class.T / traffic.network.pce, columns=classes))
    return table.assign(
        free_flow_time=links.free_flow_time,
        background=links.background,
        capacity=links.capacity,
        saturation=(traffic.flow + links.background) / links.capacity,
    )


def _route_table(traffic: Traffic, routes: Any, flows: Floats) -> tuple[pd.DataFrame, Floats]:
    """The routes, and each pair's mean cost."""
    cost = routes.costs(traffic.cost)
    table = routes.pairs.labels(routes.pair).assign(
        route=routes.names,
        flow=flows / traffic.network.pce[routes.pairs.user_class[routes.pair]],
        time=routes.incidence @ traffic.time,
        delay=routes.incidence @ traffic.surcharge,
        cost=cost,
    )
    return table, routes.total(flows * cost) / routes.pairs.trips
