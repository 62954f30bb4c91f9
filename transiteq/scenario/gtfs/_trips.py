"""A feed's trips, and how often each leaves its stops within the window."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import InputError, Problem
from ..._progress import warn
from ..._types import Bools, Floats, Ints
from ._calendar import Calendar, spell_day
from ._calls import Calls, read_calls, repair
from ._feed import DAY, Account, Feed, keyed, positions, seconds
from ._stops import Stations
from ._window import DAYS, Window

_MUCH = 0.1  # of the service


class NoServiceError(InputError):
    """A sound feed has no trip in the window."""


class Trips:
    """trips.txt, with the periods of frequencies.txt for the trips that are templates."""

    def __init__(self, feed: Feed, route_ids: pd.Index, account: Account) -> None:
        self._trips, self._trip_faults = (
            feed.table("trips.txt", ("route_id", "service_id", "trip_id")),
            list[Problem](),
        )
        table, self.ids = keyed(self._trips, "trip_id", self._trip_faults)
        self.route = positions(table, "route_id", route_ids)
        self.service = pd.Index(table.ids("service_id", self._trip_faults), dtype=object)
        self.block, self.shape = table.text("block_id"), table.text("shape_id")
        self.direction = table.text("direction_id")

        table = feed.table("frequencies.txt", ("trip_id", "start_time", "end_time", "headway_secs"))
        self._periods, self._period_faults = table, list[Problem]()
        runs = pd.DataFrame(
            {
                "trip": positions(table, "trip_id", self.ids),
                "start": seconds(table, "start_time", self._period_faults),
                "end": seconds(table, "end_time", self._period_faults),
                "headway": table.numbers("headway_secs", self._period_faults, positive=True),
                "exact": table.numbers("exact_times", self._period_faults, blank=0, high=1) == 1,
            }
        )
        account.leave(
            table.text("trip_id")[runs["trip"] < 0],
            "headway",
            "in frequencies.txt for an unknown trip",
        )
        runs["end"] += DAY * (runs["end"] < runs["start"] - DAY / 2)
        table.flag(
            (runs["end"] < runs["start"]).to_numpy(),
            lambda _: "end_time is before start_time. Write hours after midnight as 24:30:00.",
            self._period_faults,
        )
        self._listed, self.is_template = runs, np.isin(np.arange(len(self.ids)), runs["trip"])
        runs = runs[(runs["trip"] >= 0) & (runs["end"] > runs["start"]) & (runs["headway"] > 0)]
        runs = runs.drop_duplicates().sort_values(["trip", "start"])
        busy_until = runs.groupby("trip")["end"].cummax().groupby(runs["trip"]).shift()
        if twice := list(self.ids[runs["trip"][runs["start"] < busy_until].unique()]):
            account.notes.append(
                f"In frequencies.txt, periods overlap for the trip {listing(twice, 3)}. "
                "Their departures are added up."
            )
        self._runs = runs.assign(end=runs["end"].where(runs["exact"], _whole_ends(runs)))

    def departures(
        self,
        trip: Ints,
        time: Floats,
        leaves: Floats,
        running: list[Bools],
        window: Window,
    ) -> Floats:
        """How often, within a window, each of some calls is made.

        ``time`` is the call's in stop_times.txt, and ``leaves`` that of each trip's first call.
        """
        total, templates = np.zeros(len(trip)), np.flatnonzero(self.is_template[trip])
        runs = pd.DataFrame({"call": templates, "trip": trip[templates]}).merge(self._runs)
        call, own, first, last, headway, exact = (runs[column].to_numpy() for column in runs)
        for (low, high), runs_that_day in zip(window.spans(), running, strict=True):
            if runs_that_day.any():
                times = ((time >= low) & (time < high) & ~self.is_template[trip]).astype(float)
                later = time[call] - leaves[own]
                due = [(np.clip(t - later, first, last) - first) / headway for t in (low, high)]
                np.add.at(
                    times, call, np.where(exact, np.ceil(due[1]) - np.ceil(due[0]), due[1] - due[0])
                )
                total += times * runs_that_day[trip]
        return np.nan_to_num(total)

    def periods_by_trip(self) -> dict[Hashable, bytes]:
        """Equal for templates that run alike."""
        periods = self._runs.drop(columns="trip").to_numpy(float)
        return {
            trip: periods[rows].tobytes()
            for trip, rows in self._runs.groupby("trip").indices.items()
        }

    def under_way(
        self, leaves: Floats, lasts: Floats, running: list[Bools], window: Window
    ) -> Floats:
        """Roughly how many runs of each trip leave some stop within the window."""
        trip, lasts = np.arange(len(self.ids)), lasts * (not window.first_stop_only)
        steps = int(np.nanmax(lasts, initial=0) // window.seconds) + 2
        made = [
            self.departures(trip, leaves + share * lasts, leaves, running, window)
            for share in np.linspace(0, 1, steps)
        ]
        return np.max(made, axis=0)

    def settle(
        self, running: Bools, used: Bools, window: Window, account: Account, problems: list[Problem]
    ) -> None:
        """A period matters if its trip runs that day, unless it plainly misses the window."""
        named = positions(self._trips, "trip_id", self.ids)
        account.settle(self._trip_faults, self._trips, used[named], problems)
        runs, near = self._listed, np.zeros(len(self._listed), bool)
        for low, high in window.spans():
            near |= ~((runs["start"] >= high) | (runs["end"] <= low)).to_numpy()
        matters = near & (runs["start"] != runs["end"]) & np.append(running, False)[runs["trip"]]
        account.settle(self._period_faults, self._periods, matters.to_numpy(), problems)


def _whole_ends(runs: pd.DataFrame) -> pd.Series:
    """A period that ends at 07:59, or just before the next one begins, is meant to reach it."""
    end, following = runs["end"], runs.groupby("trip")["start"].shift(-1)
    whole = end.mask(end % 60 == 59, end + 1).mask(end % 3600 >= 3540, (end // 3600 + 1) * 3600)
    whole = whole.mask(following - end <= 60, following)
    return whole.where(whole >= end, end)


def select(
    feed: Feed, trips: Trips, chosen: Bools, stations: Stations, window: Window, account: Account
) -> tuple[Calls, Floats]:
    """The calls of the trips that run within the window, and how often each call is made in it."""
    ids, ours, problems = trips.ids, (trips.route >= 0) & chosen[trips.route], list[Problem]()
    account.leave(ids[trips.route < 0], "trip", "route is not in routes.txt")
    account.leave(ids[(trips.route >= 0) & ~ours], "trip", "not of the chosen routes")

    def refusal(message: str, kind: type[InputError] = NoServiceError) -> InputError:
        return InputError(problems) if problems else kind(Problem(message, str(feed.path)))

    if not ours.any():
        raise refusal("has no trip on the chosen routes. Choose others.")
    calendar = Calendar(feed, set(trips.service[ours]), account, problems)
    running = [
        ours & trips.service.isin(calendar.services(window.day + day)) & (high > 0 or day == 0)
        for day, (_, high) in zip(DAYS, window.spans(), strict=True)
    ]

    def no_service() -> InputError:
        advice = "" if problems else calendar.advice(window.day, set(trips.service[ours]))
        which = "" if chosen.all() else " on the chosen routes"
        return refusal(f"has no service{which} on {spell_day(window.day)}. {advice}")

    wanted = np.any(running, axis=0)
    if problems or not wanted.any():
        raise no_service()
    calls, faults = read_calls(feed, ids, wanted, stations, account)
    flexible = np.isin(np.arange(len(ids)), calls.trip[calls.station < 0])
    skipped = ids[calls.trip[(calls.station < 0) & running[0][calls.trip]]]
    calls.keep(calls.station >= 0)
    leaves, lasts = _spans(calls, len(ids))
    runs, untimed = trips.under_way(leaves, lasts, running, window), np.isnan(leaves)
    used = runs > 0
    needed = used | (untimed & running[0])
    account.settle_rows(
        faults.problems, {row for row, t in faults.trip_of.items() if needed[t]}, problems
    )
    trips.settle(running[0] | used, used, window, account, problems)
    if problems or not used.any():
        if not running[0].any():
            raise no_service()
        if (flexible & untimed)[running[0]].all():
            raise refusal(
                "has only on-demand service (GTFS-Flex) on that date: its trips serve areas or "
                "time windows, not stops at set times. Give a feed of fixed lines."
            )
        raise refusal(
            f"has no trip that runs on {window}. That day's trips set out "
            f"{_hours(trips, leaves, running, window)}."
        )

    account.leave(ids[ours & ~used & ~running[0]], "trip", "not running on that date")
    account.leave(skipped, "stop time", "on demand: an area or a time window")
    account.leave(ids[running[0] & flexible & untimed], "trip", "on demand, without fixed stops")
    account.leave(ids[running[0] & untimed & ~flexible], "trip", "no stop times")
    account.leave(ids[running[0] & ~used & ~untimed], "trip", "outside the window")
    calls.keep(used[calls.trip])
    repair(calls, ids, stations, account)
    if not len(calls.trip):
        _, _, reason, trip = account.left_out[-1]
        raise refusal(
            f"has no usable trip on {window} (trip '{trip}': {reason}). Mend stop_times.txt.",
            InputError,
        )
    kept = runs[np.unique(calls.trip)].sum() / runs.sum()
    if (lost := 1 - kept * (1 - untimed[running[0]].mean() if running[0].any() else 1)) > _MUCH:
        warn(
            f"{feed.path}: about {lost:.0%} of the service is left out, as its trips are faulty or "
            "on demand. The account of the import says why."
        )
    time = leaves[calls.trip] if window.first_stop_only else calls.departure
    return calls, trips.departures(calls.trip, time, leaves, running, window)


def _spans(calls: Calls, trips: int) -> tuple[Floats, Floats]:
    """When each trip sets out, and how long it lasts; NaN if it has no time."""
    timed = ~np.isnan(calls.departure)
    trip, time = calls.trip[timed], calls.departure[timed].astype(float)
    leaves, ends = np.full((2, trips), np.nan)
    leaves[trip[::-1]], ends[trip] = time[::-1], time
    lasts = ends - leaves
    return leaves, np.where(lasts < -DAY / 2, lasts + DAY, lasts).clip(0)


def _hours(trips: Trips, leaves: Floats, running: list[Bools], window: Window) -> str:
    today, each = (
        [running[0], *(np.zeros_like(runs) for runs in running[1:])],
        np.arange(len(leaves)),
    )
    hours = [
        h
        for h in range(48)
        if trips.departures(
            each, leaves, leaves, today, Window(window.day, h * 3600, h * 3600 + 3600)
        ).any()
    ]
    return f"from {hours[0]:02}:00 to {hours[-1] + 1:02}:00" if hours else "at no usable time"


def note_through_running(calls: Calls, trips: Trips, account: Account) -> None:
    """Count the vehicles that go on from a trip's last stop, other than back the way they came."""
    first, last = np.flatnonzero(calls.first), np.flatnonzero(calls.last)
    trip, station = calls.trip[first], calls.station
    runs = pd.DataFrame(
        {
            "block": trips.block[trip],
            "route": trips.route[trip],
            "direction": trips.direction[trip],
            "time": calls.departure[first],
            "start": station[first],
            "second": station[first + 1],
            "last_but_one": station[last - 1],
            "end": station[last],
            "repeats": trips.is_template[trip],
        }
    )
    runs = runs[runs["block"] != ""].sort_values(["block", "time"])
    after, loop = runs.groupby("block").shift(-1), runs["start"] == runs["end"]
    goes_on, same = after["start"] == runs["end"], after["route"] == runs["route"]
    turns = (after["second"] == runs["last_but_one"]) | (
        ~loop & ((after["end"] == runs["start"]) | (after["direction"] != runs["direction"]))
    )
    for through, how in (
        (goes_on & ~same, "as another route"),
        ((goes_on & same & ~turns) | (loop & runs["repeats"]), "along the same route"),
    ):
        if through.any():
            account.notes.append(
                f"By block_id, the vehicles of {count(int(through.sum()), 'trip')} go on {how}. In "
                "the scenario their through riders wait and board again."
            )
