"""The demand as unknowns: T = T₀·exp(Ku), with a standard normal effect in u for each of the pairs,
the origins, the destinations and the total. The classes of a pair move together.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import InputError, unknown
from ..._types import Floats
from ...network._ragged import total
from ...network.transit._demand import Pairs
from ...scenario._parsers import number
from ...scenario.transit._scenario import Scenario

EFFECTS = ("pair", "origin", "destination", "total")
SPREAD = 0.4


def spreads(given: float | Mapping[str, float]) -> dict[str, float]:
    """The standard deviation of each effect. One number is that of their sum, shared equally."""

    def checked(value: object) -> float:
        try:
            return number(0, high=3)(value)
        except ValueError as error:
            raise InputError(f"spread is '{value}'; it must be {error}.") from None

    if isinstance(given, Mapping):
        if strays := [name for name in given if name not in EFFECTS]:
            raise InputError(unknown("part of the spread", strays[0], EFFECTS))
        found = {name: checked(given.get(name, SPREAD / 2)) for name in EFFECTS}
    else:
        found = dict.fromkeys(EFFECTS, checked(given) / 2)
    if not any(found.values()):
        raise InputError("with a spread of 0 the demand cannot move. Raise it, or do not fit it.")
    return found


class Demand:
    """Over the ``pairs`` that have routes. Other trips load no count, and stay as they are."""

    def __init__(self, scenario: Scenario, pairs: Pairs, spread: Mapping[str, float]) -> None:
        stops, self._pairs, rows = pairs.stops, pairs, scenario._frames["demand"]
        self._cell, keys = pd.factorize(pairs.origin * len(stops) + pairs.destination)
        self._ends = origin, destination = np.divmod(keys, len(stops))
        row_keys = stops.ends(rows["origin"]) * len(stops) + stops.ends(rows["destination"])
        self._row = pd.Index(keys).get_indexer(row_keys)
        self.start = total(self._cell, pairs.trips, len(keys))
        each, blocks = np.arange(len(keys)), []
        for name, owner in zip(EFFECTS, (each, origin, destination, 0 * each), strict=True):
            entries = np.full(len(keys), spread[name]), (each, pd.factorize(owner)[0])
            blocks.append(sparse.csr_array(entries))
        self.effects = sparse.csr_array(sparse.hstack(blocks))  # K

    def factors(self, u: Floats) -> Floats:
        return np.exp(self.effects @ u)

    def by_cell(self, pairs: Pairs) -> sparse.csr_array:
        """∂(trips of each of ``pairs``) / ∂ln(trips from each origin to each destination)."""
        cell = self._cell[pd.Index(self._pairs.key).get_indexer(pairs.key)]
        return sparse.csr_array(
            (pairs.trips, (np.arange(len(pairs)), cell)), (len(pairs), len(self.start))
        )

    def put_in(self, scenario: Scenario, u: Floats) -> Scenario:
        rows = scenario._frames["demand"]
        trips = rows["trips"] * np.append(self.factors(u), 1.0)[self._row]
        frames = scenario._frames | {"demand": rows.assign(trips=trips)}
        return scenario._with(scenario.name, frames, scenario.settings)

    def table(self, u: Floats, relative_error: Floats) -> pd.DataFrame:
        ids, after = self._pairs.stops.ids, self.start * self.factors(u)
        return pd.DataFrame(
            {
                "origin": ids[self._ends[0]],
                "destination": ids[self._ends[1]],
                "before": self.start,
                "after": after,
                "standard_error": after * relative_error,
            }
        )
