"""Certify and tabulate the models in which everyone takes a cheapest route."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._models import Payers, model_of
from ...certificates._certificate import certify
from ...certificates._crowded import wardrop_conditions
from ...certificates._logit import route_costs, segment_loads
from ...network.routes._routes import assemble_routes
from ...network.routes._search import find_routes
from ...network.transit._crowding import crowded_service
from ...network.transit._network import Network
from ...network.transit._service import Service
from ...network.transit._variants import search_costs, search_penalty
from ...results._route_tables import pair_table, route_tables
from ...solvers._solution import OwnRoutes
from ._judgement import Judgement


def judge(network: Network, model: str, solution: OwnRoutes, tol: float) -> Judgement:
    routes, flows = solution.routes, solution.flows
    sections, trips = routes.sections, routes.pairs.trips
    congested = model_of(model).who_pays is not Payers.NOBODY
    if congested:
        load = segment_loads(routes, flows, sections.share).clip(0)
        service = crowded_service(model, network, sections, load, np.zeros(len(load)))
        section_cost, penalty = service.cost, 0.0
    else:
        none = np.zeros(len(sections))
        service = Service(sections.cost, sections.share, none, network.segments.frequency)
        section_cost, penalty = search_costs(network), search_penalty(network)

    certificate = certify(wardrop_conditions(network, routes, flows, section_cost, penalty), tol)
    tables = route_tables(network, routes, flows, service, logit=False)
    tables["pairs"]["cost"] = routes.total(flows * route_costs(routes, service)) / trips
    if congested:
        tables["routes"] = _by_stops(tables["routes"])
        twin = pd.DataFrame({"start": sections.start, "end": sections.end})
        twin = twin.groupby([sections.user_class, "start", "end"])
        ride = routes.uses[sections.section]
        tables["sections"]["parallel"] = twin.cumcount().to_numpy()[sections.section[ride]]

    def skim(other: Network) -> pd.DataFrame:
        found = find_routes(
            sections, other.supply.chains, other.pairs, section_cost, extra_penalty=penalty
        )
        best = assemble_routes(found, other.pairs, sections, other.walks)
        table = pair_table(best, np.ones(len(best)), service)
        return table.assign(cost=route_costs(best, service))

    return Judgement(
        certificate, tables, {"relative_gap": certificate.residuals["relative gap"]}, skim=skim
    )


def _by_stops(routes: pd.DataFrame) -> pd.DataFrame:
    """Routes that differ only in their parallel sections become one row, with mean times."""
    key = list(routes.columns[: routes.columns.get_loc("route") + 1])
    means = [name for name in routes.select_dtypes(float) if name not in ("flow", "extra_minutes")]
    routes[means] = routes[means].mul(routes["flow"], axis=0)
    routes["lines"] += "; "
    summed = ("flow", "lines", *means)
    how = {name: "sum" if name in summed else "first" for name in routes.columns[len(key) :]}
    routes = routes.groupby(key, sort=False, as_index=False).agg(how)
    routes[means] = routes[means].div(routes["flow"], axis=0)
    routes["lines"] = routes["lines"].str.removesuffix("; ")
    return routes
