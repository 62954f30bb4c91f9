"""The tables of a changed model: each figure is the model's own, or blank with the reason."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from ..._progress import warn
from ..._types import Floats
from ...formulations._lookups import Lookups
from ...network.transit._network import Network
from ...results._result import Result
from ._reading import Limits, costs_differ, has_its_entropy, marginal_costs

_ROUNDING = 1e-6  # minutes
_COSTS = ("cost", "logsum")
_WAITS = ("wait", "first_wait", "later_wait", "frequency", "effective_frequency")
_FLEET = ("vehicles", "vehicle_km", "operating_cost")
_BOARDINGS = ("boardings", "alightings", "share")


@dataclasses.dataclass
class Blanks:
    """The columns that cannot be known, by the reason why."""

    columns: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)

    def apply(self, result: Result) -> Result:
        """Blank them in a result that is being made, and say so."""
        reasons: dict[str, str] = {}
        for reason, names in self.columns.items():
            found = []
            for table in result._tables.values():
                for name in table.columns.intersection(names):
                    table[name] = np.nan
                    found.append(name)
            for name in names:
                result._summary.get("passenger_minutes", {}).pop(name, None)
            reasons |= dict.fromkeys(found, reason)
            if result.converged and found:
                warn(f"Left blank: {', '.join(dict.fromkeys(found))}. {reason}")
        result._summary["blank"] = result._summary.get("blank", {}) | reasons
        return result


def restate_transit(
    m: pyo.ConcreteModel,
    data: Lookups,
    network: Network,
    limits: Limits,
    tables: Mapping[str, pd.DataFrame],
) -> tuple[Blanks, dict[str, Any]]:
    """Put the model's own figures in the tables. Gives what must be blank, and facts."""
    blanks, facts, segments = Blanks(), dict[str, Any](), tables["segments"]
    routes, at, flows = network.routes, data.segment_index, tables["routes"]["flow"].to_numpy()
    tables["pairs"]["trips"] = routes.total(flows)

    if not np.allclose(segments["load"].to_numpy()[at], limits.load, 1e-6, 1e-6):
        segments.loc[at, "load"] = limits.load
        reason = "The model's load is no longer the sum of the sections' flows at their shares."
        blanks.columns[reason] = (*_BOARDINGS, "peak_load", "peak_occupancy")
    segments.loc[at, "capacity"] = limits.capacity
    segments["occupancy"] = segments["load"] / segments["capacity"]
    if len(free := at[np.isnan(limits.capacity)]):
        reason = (
            f"No constraint of the model limits the load of {len(free):,} of its segments, such "
            f"as {network.segments.name(free[0])}."
        )
        warn(f"Left blank there: capacity, occupancy. {reason}")
        facts["blank"] = dict.fromkeys(("capacity", "occupancy"), reason)
        lines = tables["line_totals"]
        lines.loc[np.unique(network.segments.line[free]), "peak_occupancy"] = np.nan
    if limits.varies:
        reason = (
            "The model has made capacities variable, and the tables cannot tell what that does to "
            "frequencies. Read those from the model; cost includes whatever it charges."
        )
        blanks.columns[reason] = (*_WAITS, *_FLEET)

    found = _costs(m, data, network, flows)
    if isinstance(found, str):
        blanks.columns[found] = (*_COSTS, "delay")
        return blanks, facts
    cost, tables["pairs"]["logsum"] = found
    added = cost - tables["routes"]["cost"].to_numpy()
    if (np.abs(added) > _ROUNDING).any():
        added[np.abs(added) <= _ROUNDING] = 0.0
        served = np.where(routes.unserved, 0.0, np.maximum(flows, 1e-300))
        tables["routes"]["cost"] += added
        tables["routes"]["added_cost"] = added
        tables["pairs"]["added_cost"] = routes.total(served * added) / routes.total(served)
    return blanks, facts


def _costs(
    m: pyo.ConcreteModel, data: Lookups, network: Network, flows: Floats
) -> tuple[Floats, Floats] | str:
    """The route costs of which the flows are the logit split, and the logsums; or why not."""
    routes, theta = network.routes, network.pair_theta
    if m.component("y") is not None:  # equations, which state both
        logsum = np.array([m.u[w].value for w in data.pairs], float)
        shares = np.array([m.y[r].value for r in data.routes], float)
        return logsum[routes.pair] - shares / theta[routes.pair], logsum
    unit = np.array([pyo.value(m.kappa[w[2]]) if data.classes else 1.0 for w in data.pairs])
    if not has_its_entropy(m, data, (unit / theta)[routes.pair]):
        return (
            "The objective no longer has the term h (ln h − 1) / theta, so its slopes are not "
            "costs in minutes. Multipliers are in the objective's own unit."
        )
    if (marginal := marginal_costs(m, data)) is None:
        return "The constraint demand is off, so costs cannot be told from the worth of a trip."
    cost = marginal[0] / unit[routes.pair] - np.log(flows) / theta[routes.pair]
    return cost, marginal[1] / unit - np.log(routes.total(flows)) / theta


def restate_road(
    m: pyo.ConcreteModel, unchanged: pyo.ConcreteModel, result: Result, tol: float
) -> Result:
    """Trips are the model's. Costs are the scenario's, and stand if no change has a price."""
    pairs, summary, blanks = result._tables["pairs"], result._summary, Blanks()
    keys = pairs[["user_class", "origin", "destination"]].itertuples(index=False, name=None)
    factor = np.array([pyo.value(m.T[key] / unchanged.T[key]) for key in keys])
    summary["trips"] += float(pairs["trips"] @ (factor - 1))
    pairs["trips"] *= factor
    if "routes" in result._tables and (factor != 1).any():
        pairs["cost"] /= factor  # the mean over the trips
    if result.converged and costs_differ(m, unchanged, max(tol, _ROUNDING)):
        reason = (
            "The model's changes add to what drivers pay. Times are those of the scenario's "
            "links at the model's flows; read the rest from the model and its duals."
        )
        blanks.columns[reason] = _COSTS
    return blanks.apply(result)
