"""Turn the last iterate of a strict-capacity solver into conditions and tables."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..network._network import Network
from ..network._service import STORE_AND_FORWARD, service_under
from ..solvers._solution import Solution
from ..solvers._uniqueness import identified
from ._certificate import Certificate, certify
from ._conditions import entropy_objective, strict_conditions
from ._route_tables import route_tables

conditions = strict_conditions  # what `check` applies to anybody's flows and delays


@dataclass(frozen=True)
class Judgement:
    """What every model makes of a solver's last iterate."""

    certificate: Certificate
    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any] = field(default_factory=dict)  # for summary.json


def judge(network: Network, model: str, solution: Solution, tol: float) -> Judgement:
    flows, delays = solution.flows, solution.delays
    service = solution.service or service_under(model, network, np.maximum(delays, 0))
    tables = route_tables(network, network.routes, flows, service)
    load = tables["segments"]["load"].to_numpy()
    stated = None if solution.service is None else load
    certificate = certify(strict_conditions(model, network, flows, delays, stated), tol)
    tables["segments"] = tables["segments"].assign(
        delay=delays,
        multiplier=network.settings.wait_weight * delays,
        effective_frequency=service.frequency,
        identified=identified(model, network, delays, load, tol) if certificate else False,
    )
    facts = {"objective": entropy_objective(network, flows)} if model == STORE_AND_FORWARD else {}
    return Judgement(certificate, tables, facts)
