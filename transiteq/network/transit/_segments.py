"""Stops, zones, and the segments of the lines."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._types import Bools, Floats, Ints, Texts
from ...scenario.transit._scenario import Scenario
from .._ragged import pointers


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
    frequency: Floats
    capacity: Floats  # passengers per hour; inf if unlimited
    can_board: Bools  # at the start
    can_alight: Bools  # at the end
    dwell: Floats  # minutes at the start, for riders who are on board already
    fare: Floats
    # The rest are by line.
    line_modes: Texts
    boarding_fare: Floats
    boarding_penalty: Floats
    time_weight: Floats

    def __len__(self) -> int:
        return len(self.line)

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
            count = seen[line, start, end]
            keys.append((line, start, end if count == 1 else f"{end} ({count})"))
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
    lines, calls = scenario.lines, scenario.line_stops
    line = pd.Index(lines["line"]).get_indexer(calls["line"])
    order = np.argsort(line, kind="stable")
    line, calls = line[order], calls.iloc[order]
    stop = stops.index(calls["stop"])
    leaves = np.flatnonzero(line[:-1] == line[1:])
    line = line[leaves]
    frequency = lines["frequency"].to_numpy()[line] * scenario.settings.frequency_factor
    places = lines["vehicle_capacity"].fillna(np.inf) * scenario.settings.capacity_factor

    def allowed(column: str) -> Bools:
        return calls[column].to_numpy(bool) if column in calls else np.ones(len(calls), bool)

    return Segments(
        stops=stops,
        line_ids=lines["line"].to_numpy(object),
        line_ptr=pointers(np.bincount(line, minlength=len(lines))),
        line=line,
        start=stop[leaves],
        end=stop[leaves + 1],
        minutes=calls["minutes"].to_numpy()[leaves + 1],
        frequency=frequency,
        capacity=frequency * places.to_numpy()[line],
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
    )
