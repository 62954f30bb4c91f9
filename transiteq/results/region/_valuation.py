"""What `diff` needs of a period, beyond its tables, in order to value a change."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._types import Floats
from ...certificates.region._journeys import Choices, Trips
from ...certificates.region._path_sets import PathSets
from ...network._ragged import total
from ...network.multimodal._paths import Demand
from ...scenario.region._periods import Period
from ...scenario.region._tables import SCHEMAS

# The columns that describe behaviour. No policy changes them.
_TASTES = {
    "categories": [
        name for name in SCHEMAS["categories"].columns if name not in ("category", "name")
    ],
    "category_operators": ["penalty", "constant"],
    "modes": ["constant", "overlap", "max_paths"],
    "sectors": ["dispersion", "price_weight", "scale", "attractor_power"],
    "inputs": ["elasticity"],
}


def tastes(period: Period) -> dict[str, dict[str, float]]:
    """The parameters of behaviour, by whom they describe."""
    found: dict[str, dict[str, float]] = {}
    for table, columns in _TASTES.items():
        rows, keys = period[table], SCHEMAS[table].keys
        for i, ids in enumerate(rows.keys(*keys)):
            who = " and ".join(f"{key} {name}" for key, name in zip(keys, ids, strict=True))
            found[who] = {column: float(rows[column][i]) for column in columns}
    return found


def valuation_table(sets: PathSets, demand: Demand, chosen: Choices, made: Trips) -> pd.DataFrame:
    """A row for each row of the table of trips.

    ``cost`` is the mean over the mode's paths, without overlap. ``entropy`` is that of the paths'
    shares, and ``spread`` the cost that makes a path e times less likely. ``captive`` trips had no
    choice of mode.
    """
    who, shape = sets.network.categories, chosen.mode_costs.shape
    shares, costs = chosen.path_shares, chosen.plain_costs

    def mean(values: Floats) -> Floats:
        terms = shares * np.where(shares > 0, values, 0.0)
        return np.array([total(sets.set, row, shape[1] * shape[2]) for row in terms])

    least = np.array([sets.spread(row).min(axis=0) for row in costs])
    beta = np.where(who.path_dispersion > 0, who.path_dispersion, np.inf)
    free = (demand.flows * chosen.rates + demand.trips) * who.car_availability[:, None]
    with np.errstate(invalid="ignore"):  # where there is no path
        columns = {
            "cost": mean(costs),
            "entropy": mean(-np.log(np.maximum(shares, 1e-300))),
            "spread": np.maximum(least, 0) ** who.path_scale[:, None] / beta[:, None],
            "captive": made.by_mode - free[..., None] * chosen.mode_shares,
        }
    exists = np.isfinite(chosen.mode_costs)
    return pd.DataFrame({name: values.reshape(shape)[exists] for name, values in columns.items()})
