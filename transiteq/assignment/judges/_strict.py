"""Turn the last iterate of a strict-capacity solver into conditions and tables."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._models import model_of
from ...certificates._certificate import certify
from ...certificates._logit import entropy_objective, strict_conditions
from ...certificates._supply import supply_at
from ...network.transit._network import Network
from ...network.transit._responsive import Running, has_program, held
from ...network.transit._service import Service, service_under
from ...results._route_tables import route_tables
from ...solvers._solution import Solution
from ._doors import doors_hint
from ._judgement import Judgement
from ._logit import logit_skim
from ._multipliers import how_well_known

conditions = strict_conditions  # what `check` applies to anybody's flows and delays


def service_of(network: Network, model: str, solution: Solution) -> Service:
    return _running(network, model, solution)[1]


def tables_of(network: Network, model: str, solution: Solution) -> dict[str, pd.DataFrame]:
    running, service = _running(network, model, solution)
    return _tables(running, solution, service, doors=network.segments.has_doors)


def judge(network: Network, model: str, solution: Solution, tol: float) -> Judgement:
    flows, delays, doors = solution.flows, solution.delays, network.segments.has_doors
    running, service = _running(network, model, solution)
    tables = _tables(running, solution, service, doors=doors)
    load, departures = tables["segments"]["load"].to_numpy(), running.segments.departures
    stated = None if solution.service is None else load
    found = strict_conditions(model, network, flows, delays, stated, departures=departures)
    certificate, facts = certify(found, tol), dict[str, Any]()
    if certificate:
        known, facts = how_well_known(model, network, running, solution, load, tol)
        tables["segments"] = tables["segments"].assign(**known)
    elif doors:
        facts |= doors_hint(network, departures)
    if model_of(model).queues_on_board and has_program(network):
        program = held(network, Running(departures if doors else None))
        facts["objective"] = entropy_objective(program, flows)
    return Judgement(certificate, tables, facts, service.cost, partial(logit_skim, service))


def _running(network: Network, model: str, solution: Solution) -> tuple[Network, Service]:
    """The network held at the supply that the flows cause, and the service there."""
    paid = np.maximum(solution.delays, 0)
    running = supply_at(model, network, solution.flows, paid, solution.running.departures)[0]
    return running, solution.service or service_under(model, running, paid)


def _tables(
    running: Network, solution: Solution, service: Service, *, doors: bool
) -> dict[str, pd.DataFrame]:
    tables = route_tables(running, running.routes, solution.flows, service)
    segments = running.segments
    crowding = {"seats": segments.seats, "crowding": segments.held_crowding}
    tables["segments"] = tables["segments"].assign(
        delay=solution.delays,
        multiplier=running.settings.wait_weight * solution.delays,
        effective_frequency=service.frequency,
        identified=False,
        multiplier_low=np.nan,
        multiplier_high=np.nan,
        **({"frequency": segments.departures} if doors else {}),
        **({} if segments.held_crowding is None else crowding),
    )
    return tables
