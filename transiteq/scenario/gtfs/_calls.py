"""The calls of a feed's trips, as flat arrays in order of travel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._display import count
from ..._errors import InputError, Problem
from ..._progress import report
from ..._types import Bools, Floats, Ints
from ..tables._tables import Table
from ._feed import CONTINUOUS, DAY, NOT_HAILED, Account, Feed, hailed, positions, seconds
from ._stops import Stations

_COLUMNS = ("trip_id", "stop_id", "stop_sequence")
_ON_DEMAND = (
    *("location_id", "location_group_id"),
    *("start_pickup_drop_off_window", "end_pickup_drop_off_window"),
)
_OPTIONAL = (
    *("arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled"),
    *_ON_DEMAND,
    *CONTINUOUS,
)
_MOST_FAULTS = 200_000
_NOT_AVAILABLE = 1  # a pickup_type or drop_off_type; 2 and 3 are stops on request


class Faults(NamedTuple):
    """What is wrong in stop_times.txt, which matters only for the trips that are used."""

    problems: list[Problem]
    trip_of: dict[Any, int]  # by row


@dataclass
class Calls:
    """Times are seconds from the start of the service day, and NaN where blank."""

    trip: Ints
    sequence: Floats
    stop: Ints  # the row of stops.txt
    station: Ints  # −1 for a call on demand
    arrival: Floats
    departure: Floats
    distance: Floats
    board: Bools
    alight: Bools

    def keep(self, rows: Bools | Ints) -> None:
        """One array at a time, so that memory never holds two whole copies."""
        for name, values in vars(self).items():
            setattr(self, name, values[rows])

    @property
    def first(self) -> Bools:
        return np.diff(self.trip, prepend=-1) != 0

    @property
    def last(self) -> Bools:
        return np.diff(self.trip, append=-1) != 0

    def leave_out(self, bad: Bools, trip_ids: pd.Index, reason: str, account: Account) -> None:
        """Drop each trip that has a ``bad`` call."""
        if bad.any():
            trips = np.unique(self.trip[bad])
            account.leave(trip_ids[trips], "trip", reason)
            self.keep(~np.isin(self.trip, trips))


def read_calls(
    feed: Feed, trip_ids: pd.Index, wanted: Bools, stations: Stations, account: Account
) -> tuple[Calls, Faults]:
    """Read stop_times.txt in parts, keeping only the calls of the trips ``wanted``."""
    parts, strays, rows, faults = [], set[str](), 0, Faults([], {})
    anywhere = set[int]()
    for table in feed.parts("stop_times.txt", _COLUMNS, _OPTIONAL):
        rows += len(table)
        report(f"Reading stop_times.txt: {rows:,} rows")
        trip = positions(table, "trip_id", trip_ids)
        stray = table.take(trip < 0)
        strays.update(stray.take(stray.text("stop_id") != "").text("trip_id"))
        keep, found = (trip >= 0) & wanted[trip], list[Problem]()
        anywhere.update(trip[keep & hailed(table)].tolist())
        parts.append(vars(_parse(table.take(keep), trip[keep], stations, found)))
        faults.problems.extend(found)
        bad = [fault.row for fault in found]
        faults.trip_of.update(zip(bad, trip[table.cells.index.get_indexer(bad)], strict=True))
        if len(faults.problems) > _MOST_FAULTS:
            raise InputError(faults.problems[:1000])
    if not rows:
        raise InputError(Problem("has no rows. Get the whole feed.", feed.source("stop_times.txt")))
    account.leave(sorted(strays), "trip", "in stop_times.txt but not in trips.txt")
    account.leave(trip_ids[sorted(anywhere)], "continuous stopping rule", NOT_HAILED)
    calls = Calls(**{name: np.concatenate([p.pop(name) for p in parts]) for name in [*parts[0]]})
    calls.keep(np.lexsort((calls.sequence, calls.trip)))
    return calls, faults


def _parse(table: Table, trip: Ints, stations: Stations, problems: list[Problem]) -> Calls:
    stop = positions(table, "stop_id", stations.stop_ids)
    flexible = np.zeros(len(table), bool)
    for column in _ON_DEMAND:
        codes, texts = table.distinct(column)
        flexible |= (texts != "")[codes]
    lost = table.take((stop < 0) & ~flexible)
    names = lost.text("stop_id")
    lost.flag(
        np.ones(len(lost), bool),
        lambda i: f"stop_id '{names[i]}' is not in stops.txt. Add it there, or remove the row.",
        problems,
    )
    arrival = seconds(table, "arrival_time", problems, blanks=True)
    departure = seconds(table, "departure_time", problems, blanks=True)
    # Single precision holds every whole second of 194 days.
    return Calls(
        trip=trip.astype(np.int32),
        sequence=table.numbers("stop_sequence", problems),
        stop=stop.astype(np.int32),
        station=np.where(flexible, -1, stations.of_stop[stop]).astype(np.int32),
        arrival=np.where(np.isnan(arrival), departure, arrival).astype(np.float32),
        departure=np.where(np.isnan(departure), arrival, departure).astype(np.float32),
        distance=table.numbers("shape_dist_traveled", [], blank=np.nan).astype(np.float32),
        board=table.numbers("pickup_type", problems, blank=0, high=3) != _NOT_AVAILABLE,
        alight=table.numbers("drop_off_type", problems, blank=0, high=3) != _NOT_AVAILABLE,
    )


def repair(calls: Calls, trip_ids: pd.Index, stations: Stations, account: Account) -> None:
    """Give every call a time and merge calls at one station; leave out what makes no sense."""

    def same(values: np.ndarray) -> Bools:
        return ~calls.first & (values == np.roll(values, 1))

    calls.keep(~(same(calls.sequence) & same(calls.station)))
    calls.leave_out(same(calls.sequence), trip_ids, "two stops share a stop_sequence", account)
    _trim(calls, trip_ids, account)
    calls.arrival, calls.departure = calls.arrival.astype(float), calls.departure.astype(float)
    _run_past_midnight(calls)
    _interpolate(calls, stations, account)
    backwards = ~calls.first & (calls.arrival < np.roll(calls.departure, 1))
    backwards |= calls.departure < calls.arrival
    calls.leave_out(backwards, trip_ids, "times run backwards", account)

    if (again := same(calls.station)).any():
        starts = np.flatnonzero(~again)
        calls.departure[starts] = np.maximum.reduceat(calls.departure, starts)
        for allowed in (calls.board, calls.alight):
            allowed[starts] = np.logical_or.reduceat(allowed, starts)
        calls.keep(starts)
    calls.leave_out(calls.first & calls.last, trip_ids, "only one stop with a time", account)
    # These say nothing, and would split one pattern in two.
    calls.alight[calls.first] = calls.board[calls.last] = True


def _trim(calls: Calls, trip_ids: pd.Index, account: Account) -> None:
    """Drop the calls before a trip's first time and after its last."""
    timed, trip = ~np.isnan(calls.arrival), np.cumsum(calls.first) - 1
    so_far = np.cumsum(timed)
    inside = (so_far > (so_far - timed)[calls.first][trip]) & (
        so_far - timed < so_far[calls.last][trip]
    )
    account.leave(
        trip_ids[calls.trip[~inside]],
        "stop time",
        "before the first time of its trip, or after the last",
    )
    calls.keep(inside)


def _run_past_midnight(calls: Calls) -> None:
    """Some feeds write 00:10 where the reference asks for 24:10."""
    begins = calls.arrival[calls.first][np.cumsum(calls.first) - 1]
    for times in (calls.arrival, calls.departure):
        times[times < begins - DAY / 2] += DAY


def _interpolate(calls: Calls, stations: Stations, account: Account) -> None:
    """Share the time between timed calls by distance: the feed's, else straight, else equal."""
    timed, index = ~np.isnan(calls.arrival), np.arange(len(calls.trip))
    blank = np.flatnonzero(~timed)
    if not len(blank):
        return
    before = np.maximum.accumulate(np.where(timed, index, 0))[blank]
    after = np.minimum.accumulate(np.where(timed, index, len(index))[::-1])[::-1][blank]
    share = (blank - before) / (after - before)
    straight = stations.metres(np.roll(calls.station, 1), calls.station)
    for step in (straight, np.diff(calls.distance.astype(float), prepend=0.0)):
        usable = (step >= 0) & ~calls.first
        gone, gaps = np.cumsum(np.where(usable, step, 0.0)), np.cumsum(~usable)
        whole = gone[after] - gone[before]
        known = (gaps[after] == gaps[before]) & (whole > 0)
        np.divide(gone[blank] - gone[before], whole, out=share, where=known)
    leaves = calls.departure[before]
    calls.arrival[blank] = calls.departure[blank] = leaves + share * (calls.arrival[after] - leaves)
    account.notes.append(f"Interpolated {count(len(blank), 'blank time')}.")
