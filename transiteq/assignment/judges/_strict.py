"""Turn the last iterate of a strict-capacity solver into conditions and tables."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from ..._models import model_of
from ...certificates._certificate import certify
from ...certificates._logit import entropy_objective, strict_conditions
from ...network.transit._network import Network
from ...network.transit._service import Service, service_under
from ...results._route_tables import route_tables
from ...solvers._solution import Solution
from ...solvers.strict._uniqueness import identified
from ._judgement import Judgement
from ._logit import logit_skim

conditions = strict_conditions  # what `check` applies to anybody's flows and delays


def service_of(network: Network, model: str, solution: Solution) -> Service:
    return solution.service or service_under(model, network, np.maximum(solution.delays, 0))


def tables_of(network: Network, model: str, solution: Solution) -> dict[str, pd.DataFrame]:
    return _tables(network, solution, service_of(network, model, solution))


def _tables(network: Network, solution: Solution, service: Service) -> dict[str, pd.DataFrame]:
    tables = route_tables(network, network.routes, solution.flows, service)
    tables["segments"] = tables["segments"].assign(
        delay=solution.delays,
        multiplier=network.settings.wait_weight * solution.delays,
        effective_frequency=service.frequency,
        identified=False,
    )
    return tables


def judge(network: Network, model: str, solution: Solution, tol: float) -> Judgement:
    flows, delays = solution.flows, solution.delays
    service = service_of(network, model, solution)
    tables = _tables(network, solution, service)
    load = tables["segments"]["load"].to_numpy()
    stated = None if solution.service is None else load
    certificate = certify(strict_conditions(model, network, flows, delays, stated), tol)
    if certificate:
        tables["segments"]["identified"] = identified(model, network, delays, load, tol)
    facts = (
        {"objective": entropy_objective(network, flows)} if model_of(model).queues_on_board else {}
    )
    return Judgement(certificate, tables, facts, service.cost, partial(logit_skim, service))
