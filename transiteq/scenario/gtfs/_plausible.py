"""Trips and times that are well formed, and yet cannot be true."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._display import count
from ..._types import Bools, Floats, Ints
from ._calls import Calls
from ._feed import Account
from ._stops import Stations
from ._trips import Trips

# A ride cannot take two hours more than it would at 2 km/h, nor a minute less than at 1,000 km/h.
_LONGEST, _SLOWEST, _FASTEST = 120.0, 2.0, 1000.0
_LONGEST_DWELL = 360.0  # minutes
# Nor can it take five times as long as the pattern's other trips usually do, and 30 minutes more.
_TIMES_USUAL, _AND_MINUTES = 5.0, 30.0


def drop_copies(calls: Calls, made: Floats, trips: Trips, group: Ints, account: Account) -> Floats:
    """Keep one of the trips that a route runs at the same times from the same stops.

    ``group`` is equal for routes that the public knows as one. Returns what is left of ``made``.
    """
    starts = np.flatnonzero(calls.first)
    times = np.column_stack((calls.station, calls.arrival, calls.departure, made))
    periods = trips.periods_by_trip()
    keys = [
        (group[trips.route[trip]], periods.get(trip), own.tobytes())
        for trip, own in zip(calls.trip[starts].tolist(), np.split(times, starts[1:]), strict=True)
    ]
    copy = pd.Series(keys).duplicated().to_numpy()[np.cumsum(calls.first) - 1]
    calls.leave_out(copy, trips.ids, "a copy of another, at the same stops and times", account)
    return made[~copy]


def mean_minutes(
    calls: Calls,
    slot: Ints,
    weight: Floats,
    pattern: Ints,
    stations: Stations,
    trip_ids: pd.Index,
    account: Account,
) -> tuple[Floats, Floats]:
    """The mean ride and dwell of each ``slot``, a stop of a ``pattern``, over the credible ones."""
    ride = np.where(calls.first, 0, calls.arrival - np.roll(calls.departure, 1)) / 60
    dwell = np.where(calls.first | calls.last, 0, calls.departure - calls.arrival) / 60
    km = np.where(calls.first, 0, stations.metres(np.roll(calls.station, 1), calls.station)) / 1000
    slow = (ride > _LONGEST + 60 * km / _SLOWEST) | _outlying(ride, slot, weight)
    fast = ride + 1 < 60 * km / _FASTEST
    standing = (dwell > _LONGEST_DWELL) | _outlying(dwell, slot, weight)

    def mean(values: Floats, use: Bools) -> Floats:
        total = np.bincount(slot, weight * use)
        return np.bincount(slot, values * weight * use) / np.where(total > 0, total, np.nan)

    every = np.ones(len(slot), bool)
    minutes, distance = mean(ride, ~slow & ~fast), mean(km, every)
    known = np.isfinite(minutes + distance)
    spent, gone = (np.bincount(pattern, np.where(known, v, 0)) for v in (minutes, distance))
    guess = distance * (spent / np.where(gone > 0, gone, np.nan))[pattern]
    # Where a ride is too fast on every trip, it is the coordinates that are likely to be wrong.
    minutes = np.where(np.isnan(minutes), mean(ride, ~slow), minutes)
    minutes = np.where(np.isnan(minutes), guess, minutes)
    minutes = np.where(np.isnan(minutes), mean(ride, every), minutes)

    if len(odd := np.flatnonzero((slow | fast | standing) & (weight > 1e-9))):
        i = odd[0]
        far = f" for {km[i]:,.1f} km" if np.isfinite(km[i]) else ""
        what = (
            f"stands {dwell[i]:,.0f} min at" if standing[i] else f"takes {ride[i]:,.0f} min{far} to"
        )
        account.doubt(
            f"The times of {count(len(np.unique(calls.trip[odd])), 'trip')} cannot be true: "
            f"'{trip_ids[calls.trip[i]]}' {what} '{stations.ids[calls.station[i]]}'. The line's "
            "other trips give such a time instead. Failing those, a slow ride is put at the line's "
            "usual speed, if that is known."
        )
    return minutes.round(6), np.nan_to_num(mean(dwell, ~standing)).round(6)


def _outlying(minutes: Floats, slot: Ints, weight: Floats) -> Bools:
    if not (minutes > _AND_MINUTES).any():
        return np.zeros(len(minutes), bool)
    counted = pd.Series(minutes).where(weight > 1e-9).groupby(slot)
    usual = counted.quantile(0.5, interpolation="lower").to_numpy()
    return minutes > _TIMES_USUAL * usual[slot] + _AND_MINUTES
