"""Stops, zones, and the segments of the lines."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import InputError, Problem
from ..._progress import warn
from ..._types import Bools, Floats, Ints, Texts
from ...scenario.transit._scenario import Scenario
from ...scenario.transit._seats import seats_message, too_many_seats
from .._ragged import pointers, total


@dataclass(frozen=True)
class Stops:
    """Stops and then zones, each sorted by id so that no index depends on the order of rows."""

    ids: Texts
    is_zone: Bools  # a zone may have the id of a stop
    own_penalty: Floats  # of a transfer here, on top of the rider's usual one
    transfer_minutes: Floats  # on foot, to change lines without leaving the stop; inf forbids it

    def __len__(self) -> int:
        return len(self.ids)

    def index(self, ids: pd.Series | Texts) -> Ints:
        """The stop of each id, or −1."""
        return self._find(ids, np.flatnonzero(~self.is_zone))

    def ends(self, ids: pd.Series | Texts) -> Ints:
        """The origin or destination of each id, or −1: a zone, if the scenario has zones."""
        return self._find(ids, np.flatnonzero(self.is_zone == self.is_zone.any()))

    def _find(self, ids: pd.Series | Texts, among: Ints) -> Ints:
        codes, names = pd.factorize(ids)
        found = pd.Index(self.ids[among], dtype=object).get_indexer(np.asarray(names, object))
        return np.append(among, -1)[found][codes]


@dataclass(frozen=True)
class Segments:
    """Segments in line order: those of line ``l`` are ``line_ptr[l]:line_ptr[l + 1]``."""

    stops: Stops
    line_ids: Texts
    line_ptr: Ints
    line: Ints
    start: Ints
    end: Ints
    minutes: Floats
    departures: Floats  # vehicles per hour
    capacity: Floats  # passengers per hour; inf if unlimited
    seats: Floats  # per hour
    crowded_minutes: Floats  # minutes · crowding_weight
    can_board: Bools  # at the start
    can_alight: Bools  # at the end
    dwell: Floats  # minutes at the start, for riders who are on board already
    fare: Floats
    # The rest are by line.
    line_modes: Texts
    boarding_fare: Floats
    boarding_penalty: Floats
    time_weight: Floats
    door_loss: Floats  # vehicles per hour that one boarding an hour costs: door_seconds / (60 T)
    # And these hold for all.
    long_headway: float  # minutes; inf if every headway counts in full
    long_headway_factor: float
    held_crowding: Floats | None = None  # of each segment, where it is fixed whatever the load

    def __len__(self) -> int:
        return len(self.line)

    @cached_property
    def frequency(self) -> Floats:
        """The frequency by which riders wait and share themselves among lines."""
        return self.felt(self.departures)

    def felt(self, departures: Floats) -> Floats:
        """A headway h over the long headway H counts as H + factor·(h − H)."""
        if np.isinf(self.long_headway):
            return departures
        headway, long = 60 / departures, self.long_headway
        shortened = long + self.long_headway_factor * (headway - long).clip(0)
        return np.where(headway > long, 60 / shortened, departures)

    def with_lines(self, departures: Floats, capacity: Floats) -> Segments:
        """Other vehicles and places an hour. Each vehicle keeps its seats."""
        seats = self.seats * (departures / self.departures)
        return replace(self, departures=departures, capacity=capacity, seats=seats)

    @cached_property
    def standing_room(self) -> Floats:
        """Standing places an hour; inf where there are none, or no limit, and so no crowding."""
        room = self.capacity - self.seats
        return np.where(room > 1e-12 * self.seats, room, np.inf)

    @cached_property
    def full_crowding(self) -> Floats:
        """What crowding costs a rider when the segment is full, in in-vehicle minutes."""
        return self.crowded_minutes * np.isfinite(self.standing_room)

    def standing_at(self, load: Floats) -> Floats:
        """The share of the standing room that a load takes."""
        return np.maximum(load - self.seats, 0) / self.standing_room

    def crowding_at(self, load: Floats) -> Floats:
        """e: what crowding costs each rider, in in-vehicle minutes."""
        return self.full_crowding * self.standing_at(load) ** 2

    def crowding_integral(self, load: Floats) -> Floats:
        """∫ e, from no load to this one."""
        return self.crowding_at(load) * np.maximum(load - self.seats, 0) / 3

    @property
    def has_crowding(self) -> bool:
        """Whether some crowding cost follows the load."""
        return self.held_crowding is None and bool(self.full_crowding.any())

    @property
    def has_doors(self) -> bool:
        """Whether some frequency follows the boardings."""
        return bool(self.door_loss.any())

    @property
    def responds(self) -> bool:
        return self.has_crowding or self.has_doors

    @cached_property
    def modes(self) -> dict[str, Bools]:
        """Each mode that lines name, with its segments. Lines that name none are ``other``."""
        if not any(self.line_modes):
            return {}
        mode = np.where(self.line_modes == "", "other", self.line_modes)
        return {name: (mode == name)[self.line] for name in sorted(set(mode))}

    def discount(self, offered: float) -> float:
        """The money off at a transfer to a line that has a boarding fare."""
        fares = self.boarding_fare[self.boarding_fare > 0]
        return min(offered, float(fares.min())) if len(fares) else 0.0

    def labels(self) -> pd.DataFrame:
        """The columns that name each segment in a table."""
        ids = self.stops.ids
        return pd.DataFrame(
            {
                "line": self.line_ids[self.line],
                "from_stop": ids[self.start],
                "to_stop": ids[self.end],
            }
        )

    def name(self, segment: int) -> str:
        line, start, end = self.keys[segment]
        return f"{line}: {start} → {end}"

    @cached_property
    def keys(self) -> list[tuple[str, str, str]]:
        """(line, from, to); where a line runs the same segment again, ``to`` gains " (2)"."""
        seen: Counter[tuple[str, str, str]] = Counter()
        keys = []
        for line, start, end in self.labels().itertuples(index=False):
            seen[line, start, end] += 1
            times = seen[line, start, end]
            keys.append((line, start, end if times == 1 else f"{end} ({times})"))
        return keys


def build_stops(scenario: Scenario) -> Stops:
    frames = scenario._frames

    def named(**columns: tuple[str, ...]) -> list[str]:
        found = (
            frames[table][c].unique() for table in frames.keys() & columns for c in columns[table]
        )
        return sorted(set().union(*found))

    stops = named(line_stops=("stop",), walks=("from_stop", "to_stop"), stops=("stop",))
    zones = named(zones=("zone",), connectors=("zone",))
    if frames.keys() & {"zones", "connectors"}:
        zones = sorted({*zones, *named(demand=("origin", "destination"))})
    own = (
        frames["stops"].set_index("stop").reindex(stops)
        if "stops" in frames
        else pd.DataFrame(index=stops)
    )
    return Stops(
        np.array(stops + zones, dtype=object),
        np.repeat([False, True], [len(stops), len(zones)]),
        *(
            np.pad(_numbers(own, column), (0, len(zones)))
            for column in ("transfer_penalty", "transfer_minutes")
        ),
    )


def _numbers(table: pd.DataFrame, column: str, blank: float = 0.0) -> Floats:
    """An optional column."""
    if column not in table:
        return np.full(len(table), blank)
    return table[column].fillna(blank).to_numpy(float)


def build_segments(scenario: Scenario, stops: Stops) -> Segments:
    lines, calls, settings = scenario.lines, scenario.line_stops, scenario.settings
    if settings.crowding_weight and (wrong := np.flatnonzero(too_many_seats(lines)).tolist()):
        raise InputError(Problem(seats_message(lines, i), f"{scenario.name}: lines") for i in wrong)
    line = pd.Index(lines["line"]).get_indexer(calls["line"])
    order = np.argsort(line, kind="stable")
    line, calls = line[order], calls.iloc[order]
    stop = stops.index(calls["stop"])
    leaves = np.flatnonzero(line[:-1] == line[1:])
    line = line[leaves]
    frequency = lines["frequency"].to_numpy()[line] * settings.frequency_factor
    places = lines["vehicle_capacity"].fillna(np.inf) * settings.capacity_factor
    minutes = calls["minutes"].to_numpy()[leaves + 1]

    def allowed(column: str) -> Bools:
        return calls[column].to_numpy(bool) if column in calls else np.ones(len(calls), bool)

    return Segments(
        stops=stops,
        line_ids=lines["line"].to_numpy(object),
        line_ptr=pointers(np.bincount(line, minlength=len(lines))),
        line=line,
        start=stop[leaves],
        end=stop[leaves + 1],
        minutes=minutes,
        departures=frequency,
        capacity=frequency * places.to_numpy()[line],
        seats=frequency * _numbers(lines, "seats")[line] * settings.capacity_factor,
        crowded_minutes=settings.crowding_weight * minutes,
        can_board=allowed("can_board")[leaves],
        can_alight=allowed("can_alight")[leaves + 1],
        dwell=_numbers(calls, "dwell")[leaves],
        fare=_numbers(calls, "fare")[leaves + 1],
        line_modes=(
            lines["mode"].fillna("").to_numpy(object)
            if "mode" in lines
            else np.full(len(lines), "", dtype=object)
        ),
        boarding_fare=_numbers(lines, "fare"),
        boarding_penalty=_numbers(lines, "boarding_penalty"),
        time_weight=_numbers(lines, "time_weight", 1.0),
        door_loss=_door_loss(scenario),
        long_headway=settings.long_headway or np.inf,
        long_headway_factor=settings.long_headway_factor,
    )


def _door_loss(scenario: Scenario) -> Floats:
    """T is a line's minutes from end to end, with all its listed dwell and its layover."""
    lines, calls = scenario._frames["lines"], scenario._frames["line_stops"]
    seconds = _numbers(lines, "door_seconds", scenario.settings.door_seconds)
    if not seconds.any():
        return seconds
    line = pd.Index(lines["line"]).get_indexer(calls["line"])
    minutes = np.where(calls["line"].duplicated(), calls["minutes"], 0) + _numbers(calls, "dwell")
    cycle = total(line, minutes, len(lines)) + _numbers(lines, "layover")
    if instant := list(lines["line"][(seconds > 0) & (cycle == 0)]):
        warn(
            f"door_seconds does not slow {count(len(instant), 'line')} with no minutes from end to "
            f"end, and so no fleet: {listing(instant, 3)}. List minutes, or a layover."
        )
    return np.divide(seconds, 60 * cycle, np.zeros(len(lines)), where=cycle > 0)
