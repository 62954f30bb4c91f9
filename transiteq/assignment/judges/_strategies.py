"""Turn the flows and expected times of a strategy model into conditions and tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._models import model_of
from ..._types import Floats
from ...certificates._certificate import certify
from ...certificates._strategies import (
    Running,
    supply_under,
    tolled_demand,
)
from ...certificates._strategy_audit import Audit
from ...network.transit._hyperpaths import Hyperpaths
from ...network.transit._network import Network
from ...results._record import NO_SOLUTION
from ...results._strategy_tables import Journeys
from ...results._totals import use_tables
from ...solvers import strategies
from ...solvers.strategies._run import StrategyRun
from ._judgement import Judgement


def judge(network: Network, model: str, run: StrategyRun, tol: float) -> Judgement:
    graph = run.graph
    supply = supply_under(model, graph, run.volume)
    audit, journeys, pairs = _audited(model, run, supply)
    certificate = certify(audit.conditions(), tol)

    tables = use_tables(network, journeys.use(run.volume))
    tables |= {"pairs": pairs, "unassigned": network.unassigned(graph.assigned)}
    back = np.argsort(graph.segment)
    facts: dict[str, Any] = {"relative_gap": audit.gap}
    if model_of(model).lowers_frequencies:
        tables["segments"]["effective_frequency"] = supply.frequency[back]
        if run.tolls is not None and not certificate:
            facts |= _refutation(model, graph, run.tolls)
    else:
        facts["objective"] = audit.objective()
    if model_of(model).charges_on_board:
        tables["segments"]["ride_time"] = supply.minutes[back]

    def skim(other: Network) -> pd.DataFrame:
        optimal = strategies._optimal.under(Hyperpaths(other), supply.minutes, supply.frequency)
        return _audited(model, optimal, supply)[2]

    return Judgement(certificate, tables, facts, skim=skim)


def _audited(model: str, run: StrategyRun, supply: Running) -> tuple[Audit, Journeys, pd.DataFrame]:
    journeys = Journeys(run.graph, supply.minutes)
    audit = Audit(model, run, supply, journeys.take)
    assigned, rows = run.graph.assigned, np.argsort(run.graph.row)
    table = assigned.labels().assign(
        trips=assigned.trips, unserved=audit.unserved[rows], **journeys.means()
    )
    table.insert(table.columns.get_loc("transfers") + 1, "cost", audit.cost[rows])
    return (
        audit,
        journeys,
        table if model_of(model).lowers_frequencies else table.drop(columns="delay"),
    )


def _refutation(model: str, graph: Hyperpaths, tolls: Floats) -> dict[str, Any]:
    """If the trips must pay as much in tolls as full vehicles would, some vehicle has no room."""
    tolls = np.where(np.isfinite(graph.capacity), np.maximum(tolls, 0), 0)
    tolled = np.flatnonzero(tolls)
    takings = tolls[tolled] * graph.capacity[tolled]
    need = tolled_demand(graph, tolls) / takings.sum() if len(tolled) else 0.0
    if graph.network.settings.give_up is not None or not need >= 1 - 1e-12:
        return {}
    names = [graph.network.segments.name(a) for a in graph.segment[tolled[np.argsort(-takings)]]]
    message = (
        f"{model} has no solution: it needs room to spare on every vehicle, but however "
        f"riders travel, they fill {np.floor(1000 * need + 1e-6) / 1000:.1%} or more of the places "
        f"on {'at least one of ' if len(names) > 1 else ''}{count(len(names), 'segment')} "
        f"({listing(names, 3)}). Set give_up to let riders stay behind, add capacity or walks, or "
        "lower demand_factor."
    )
    return {"status": NO_SOLUTION, "message": message}
