"""T(w, t): the trips of each pair that set out in each slice."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._limits import require_within
from ..._types import Floats, Ints
from ...scenario.transit._profile import spell_minutes
from ...scenario.transit._scenario import Scenario
from .._ragged import total
from ..transit._classes import Classes
from ..transit._demand import Pairs
from ..transit._segments import Stops

_MOST_SLICES = 1_500  # a day, minute by minute
_AN_HOUR = pd.DataFrame({"start": ["00:00"], "end": ["01:00"], "factor": [1.0]})


@dataclass(frozen=True)
class Departures:
    """Slice 0 begins at ``start``. Both ``start`` and ``end`` are minutes since midnight."""

    start: float
    end: float
    slice_minutes: float
    pairs: Pairs  # with their trips over the whole peak
    timings: Floats  # rows of shares by slice, each of which adds up to 1
    timing: Ints  # each pair's row. Row 0 is that of all trips together
    left_out: float  # trips an hour of the demand to which the profile gives none

    @property
    def slices(self) -> int:
        return self.timings.shape[1]

    def timing_of(self, pairs: Pairs) -> Ints:
        """Each pair's row of ``timings``. A pair that has no trips sets out as all others do."""
        return np.append(self.timing, 0)[self._place(pairs)]

    def over_the_peak(self, pairs: Pairs) -> Pairs:
        """The same pairs, with the trips that they have here."""
        return dataclasses.replace(pairs, trips=np.append(self.pairs.trips, 0)[self._place(pairs)])

    def _place(self, pairs: Pairs) -> Ints:
        return pd.Index(self.pairs.key).get_indexer(pairs.key)


def build_departures(scenario: Scenario, stops: Stops, classes: Classes) -> Departures:
    profile, width = scenario._frames.get("profile", _AN_HOUR), scenario.settings.slice_minutes
    start, end = spell_minutes(profile, "start"), spell_minutes(profile, "end")
    first, last = float(start.min()), float(end.max())
    if (last - first) / width > _MOST_SLICES:
        message = (
            f"{last - first:g} minutes in slices of {width:g} make more than the {_MOST_SLICES:,} "
            "slices that a peak may have. Raise slice_minutes, or shorten the profile."
        )
        raise InputError(Problem(message, f"{scenario.name}: profile.csv"))
    edges = first + width * np.arange(max(math.ceil((last - first) / width - 1e-9), 1) + 1)

    def hours(rows: Ints) -> Floats:
        """Of some spells, in each slice."""
        inside = np.diff(np.clip(edges, start[rows, None], end[rows, None])) / 60
        return np.where(inside > 1e-12, inside, 0.0)

    demand = scenario._frames["demand"]
    key = classes.index(demand) * len(stops) + stops.ends(demand["origin"])
    pair, keys = pd.factorize(key * len(stops) + stops.ends(demand["destination"]))
    hourly = total(pair, demand["trips"].to_numpy(), len(keys))
    listed = Pairs.from_keys(stops, classes, keys, hourly)

    factor = profile.reindex(columns=["factor"])["factor"].to_numpy(float)
    scaled = np.flatnonzero(~np.isnan(factor))
    timings, timing = (factor[scaled] @ hours(scaled))[None], np.zeros(len(listed), np.int64)
    size = hourly.copy()
    if len(scaled) < len(profile):
        row, pair, rate = _own_spells(profile, np.flatnonzero(np.isnan(factor)), listed)
        own, place = np.unique(pair, return_inverse=True)
        remedy, what = "Raise slice_minutes.", "spells × slices"
        require_within("route_slices", len(row) * len(edges), what, remedy, "profile.csv")
        timings = np.vstack((timings, np.zeros((len(own), len(edges) - 1))))
        np.add.at(timings, place + 1, rate[:, None] * hours(row))
        timing[own], size[own] = np.arange(len(own)) + 1, 1.0

    whole, scale = timings.sum(axis=1), scenario.settings.demand_factor
    trips = size * whole[timing] * scale
    if not trips.any():
        message = "gives no pair any trips. Give a spell a factor, or trips, above 0."
        raise InputError(Problem(message, f"{scenario.name}: profile.csv"))
    together = total(timing, size, len(timings)) @ timings
    timings = np.vstack((together / together.sum(), timings / np.maximum(whole, 1e-300)[:, None]))
    left_out = float(hourly[timing == 0].sum() * scale) if not len(scaled) else 0.0
    pairs = dataclasses.replace(listed, trips=trips).only(trips > 0)
    return Departures(first, last, width, pairs, timings, timing[trips > 0] + 1, left_out)


def _own_spells(profile: pd.DataFrame, rows: Ints, listed: Pairs) -> tuple[Ints, Ints, Floats]:
    """Rows, pairs and trips an hour. A row with no class is split as its pair's demand is."""
    stops, own = listed.stops, profile.iloc[rows]
    for_all = own.reindex(columns=["user_class"], fill_value="")["user_class"].to_numpy() == ""
    spells = pd.DataFrame(
        {
            "row": rows,
            "ends": stops.ends(own["origin"]) * len(stops) + stops.ends(own["destination"]),
            "wanted": np.where(for_all, -1, listed.classes.index(own)),
            "rate": own["trips"].to_numpy(float),
        }
    )
    pairs = pd.DataFrame({"ends": listed.key % len(stops) ** 2, "pair": np.arange(len(listed))})
    spells = spells.merge(pairs)
    wanted = spells["wanted"].to_numpy()
    spells = spells[(wanted < 0) | (wanted == listed.user_class[spells["pair"]])]
    row, pair = spells["row"].to_numpy(), spells["pair"].to_numpy()
    weight = listed.trips[pair] + (total(row, listed.trips[pair], len(profile))[row] == 0)
    return row, pair, spells["rate"].to_numpy() * weight / total(row, weight, len(profile))[row]
