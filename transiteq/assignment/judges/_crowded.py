"""Certify and tabulate the logit models in which capacity is a cost."""

from __future__ import annotations

from functools import partial

from ...certificates._certificate import certify
from ...certificates._crowded import crowded_conditions, service_found
from ...network.transit._network import Network
from ...network.transit._service import Service
from ...results._route_tables import route_tables
from ...solvers._solution import Solution
from ._judgement import Judgement
from ._logit import logit_skim

conditions = crowded_conditions  # what `check` applies to anybody's flows and delays


def service_of(network: Network, model: str, solution: Solution) -> Service:
    return service_found(model, network, solution.flows, solution.delays)[0]


def judge(network: Network, model: str, solution: Solution, tol: float) -> Judgement:
    service = service_of(network, model, solution)
    tables = route_tables(network, network.routes, solution.flows, service)
    if network.settings.effective_frequencies or solution.delays.any():
        tables["segments"] = tables["segments"].assign(
            delay=solution.delays, effective_frequency=service.frequency
        )
    checks = conditions(model, network, solution.flows, solution.delays)
    return Judgement(certify(checks, tol), tables, {}, service.cost, partial(logit_skim, service))
