"""Read a scenario's groups and bounds, and refuse those that no plan can meet."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._display import listing, number
from ..._errors import InputError
from ..._types import Bools, Floats
from ...network._ragged import total
from ...network.transit._fleet import Fleet
from ...results._result import Result

_LOW, _HIGH = 0.25, 3.0  # of today's frequency, where no bound is given
_SLACK = 1e-9


def fleet_of(
    today: Result,
    size: float | None,
    least: float | None,
    most: float | None,
    *,
    whole: bool,
    costed: bool,
) -> Fleet:
    """``least`` and ``most`` bound the frequency of each line that has no bound of its own."""
    totals, lines = today._tables["line_totals"], today.scenario.lines
    segments = today._network.segments
    frequency = segments.departures[segments.line_ptr[:-1]]
    group, names = pd.factorize(totals.get("group", totals["line"]).to_numpy(object))
    vehicles = total(group, totals["vehicles"].to_numpy(), len(names))
    if not vehicles.any():
        raise InputError("no line takes any time, so there is no fleet. Give line_stops minutes.")

    def bound(column: str, usual: float | None, tightest: np.ufunc) -> Floats:
        own = lines.reindex(columns=[column])[column].to_numpy(float)
        found = np.full(len(names), np.nan)
        tightest.at(found, group, np.where(np.isnan(own), usual or np.nan, own) / frequency)
        return found

    def refuse(wrong: Bools, why: str) -> None:
        if wrong.any():
            raise InputError(f"{listing([repr(name) for name in names[wrong]])}: {why}")

    low, high = bound("min_frequency", least, np.fmax), bound("max_frequency", most, np.fmin)
    refuse(
        low > high * (1 + _SLACK),
        "no frequency meets both min_frequency and max_frequency. Widen them, in lines.csv or "
        "the options. In a group they must suit all its lines, which keep today's ratio.",
    )
    # A bound that the user did not give yields to one that they did, and to whole vehicles.
    given_low, given_high, runs = ~np.isnan(low), ~np.isnan(high), vehicles > 0
    low = np.where(given_low, low, np.fmin(_LOW, high))
    high = np.where(given_high, high, np.fmax(_HIGH, low)).clip(low)
    if whole:
        each = np.where(runs, vehicles, 1)
        fewest, fullest = np.ceil(low * each - _SLACK).clip(1), np.floor(high * each + _SLACK)
        fullest = np.where(given_high, fullest, np.maximum(fullest, fewest))
        fewest = np.where(given_low, fewest, np.minimum(fewest, fullest).clip(1))
        refuse(
            runs & (fewest > fullest),
            "no whole number of vehicles gives a frequency within min_frequency and "
            "max_frequency. Widen them, or allow parts of vehicles.",
        )
        low, high = np.where(runs, fewest / each, low), np.where(runs, fullest / each, high)
    stays = np.clip(1.0, low, high)  # a group that needs no vehicles would take all that it could
    low, high = np.where(runs, low, stays), np.where(runs, high, stays)

    if size is None and not costed:
        size = float(np.floor(vehicles.sum() + 1e-6) if whole else vehicles.sum())
    if whole and size is not None and size < runs.sum():
        raise InputError(
            f"each of the {runs.sum():,} groups needs a whole vehicle, and the fleet has "
            f"{size:,.0f}. Give a larger fleet, or remove lines."
        )
    if size is not None:
        _require_reach(size, float(low @ vehicles), float(high @ vehicles), whole=whole)
    cost = total(group, _operating_costs(totals), len(names)) if costed else np.zeros(len(names))
    return Fleet(np.asarray(names, object), group, vehicles, low, high, cost, size, whole)


def _require_reach(size: float, least: float, most: float, *, whole: bool) -> None:
    def vehicles(value: float) -> str:
        return f"{number(value, 0 if whole else 2)} {'whole ' if whole else ''}vehicles"

    if size < least * (1 - _SLACK):
        raise InputError(
            f"the lowest frequencies allowed need {vehicles(least)}, and the fleet has "
            f"{vehicles(size)}. Give a larger fleet, or a lower min_frequency, which is a quarter "
            "of today's frequency unless it is given."
        )
    if size > most * (1 + _SLACK):
        raise InputError(
            f"the highest frequencies allowed use {vehicles(most)}, and the fleet has "
            f"{vehicles(size)}. Give a smaller fleet, or a higher max_frequency, which is three "
            "times today's frequency unless it is given."
        )


def _operating_costs(totals: pd.DataFrame) -> Floats:
    if len(unknown := totals["line"][totals["operating_cost"].isna()]):
        raise InputError(
            f"the objective 'total' needs every line's operating cost, and that of "
            f"{listing([repr(name) for name in unknown], 3)} is unknown. Give lines.csv a "
            "cost_per_hour, or a cost_per_km with distances."
        )
    return totals["operating_cost"].to_numpy()
