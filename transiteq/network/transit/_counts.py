"""A user's counts, each read as a sum of segments' loads, boardings or alightings."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._display import listing
from ..._errors import InputError, Problem, suggest
from ..._progress import warn
from ..._types import Bools, Floats, Ints
from ...scenario._parsers import switch
from ...scenario.tables._similar_ids import number_key
from ...scenario.tables._tables import Table
from ...scenario.transit._folder import dialect_of
from ...scenario.transit._scenario import Scenario
from .._ragged import pointers
from ._matching import SEGMENT_KEY, TableLike, match_segments, table_from
from ._network import network_of

LOAD, BOARDINGS, ALIGHTINGS = MEASURES = ("load", "boardings", "alightings")
LINK, SCREENLINE = "link", "screenline"
KINDS = (LOAD, LINK, BOARDINGS, ALIGHTINGS, SCREENLINE)

_LOADS = (LOAD, "observed", "count")  # the first of these columns that a table has
_LINES, _STOPS = ("line", "group", "mode"), ("stop", "from_stop", "to_stop")
_PLACE = (*_LINES, *_STOPS, SCREENLINE)
_HINTS = {"route": "line", "station": "stop", "ons": BOARDINGS, "offs": ALIGHTINGS}
_MOST_GUESSES = 50  # each scans every id


@dataclass(frozen=True)
class Counts:
    """Riders an hour. ``table`` has each count's ``kind``, ``name``, ``line`` and ``count``."""

    table: pd.DataFrame
    sums: sparse.csr_array  # counts by the segments' loads, then boardings, then alightings
    held_out: Bools | None  # as the file marks them

    def __len__(self) -> int:
        return len(self.table)

    @property
    def values(self) -> Floats:
        return self.table["count"].to_numpy()

    def of(self, by_segment: Mapping[str, Floats] | pd.DataFrame) -> Floats:
        """What the counts would be, given each segment's measures."""
        return self.sums @ np.concatenate([np.asarray(by_segment[name]) for name in MEASURES])

    def loads(self) -> pd.Series | None:
        """The counted load of each segment, NaN where it has none. None if no segment has one."""
        own = np.flatnonzero(self.table["kind"] == LOAD)
        loads = np.full(self.sums.shape[1] // len(MEASURES), np.nan)
        loads[self.sums[own].indices] = self.values[own]
        return pd.Series(loads, name="observed") if len(own) else None


class _Count(NamedTuple):
    row: int
    kind: str
    name: str
    line: str
    value: float
    cells: Ints  # its columns of ``Counts.sums``


def given_counts(
    counts: TableLike | None, observed: TableLike | None, scenario: Scenario
) -> Counts | None:
    """From a call's ``counts``, or from its older name, ``observed``."""
    if counts is not None and observed is not None:
        raise InputError("observed is the older name of counts. Give only counts.")
    source = observed if counts is None else counts
    return None if source is None else read_counts(source, scenario, older=counts is None)


def read_counts(source: TableLike, scenario: Scenario, *, older: bool = False) -> Counts:
    """Under the ``older`` name, a table of segments gives its loads, whatever else it holds."""
    table = _table(source, scenario)
    load = next((name for name in _LOADS if name in table), LOAD)
    if older and load in table and all(all(table.text(name)) for name in SEGMENT_KEY):
        table = Table(**vars(table) | {"cells": table.cells[[*SEGMENT_KEY, load]]})
    columns = dict(zip(MEASURES, (load, BOARDINGS, ALIGHTINGS), strict=True))
    _check_header(table, list(columns.values()))

    problems = list[Problem]()
    values = {m: table.numbers(column, problems, blank=np.nan) for m, column in columns.items()}
    marked, reader = _held_out(table, problems), _Reader(table, scenario, values, problems)
    found = reader.counts()
    if not found and not problems:
        filled = " or ".join(column for column in columns.values() if column in table)
        problems.append(Problem(f"has no counts. Fill in the column {filled}.", table.source))
    if problems:
        raise InputError(sorted(dict.fromkeys(problems), key=lambda problem: problem.row or 0))

    rows, kinds, names, lines, counted, cells = zip(*found, strict=True)
    ptr, shape = pointers(np.array([*map(len, cells)])), (len(found), len(MEASURES) * reader.size)
    return Counts(
        pd.DataFrame({"kind": kinds, "name": names, "line": lines, "count": counted}),
        sparse.csr_array((np.ones(ptr[-1]), np.concatenate(cells), ptr), shape),
        marked[list(rows)] if "held_out" in table else None,
    )


def _table(source: TableLike, scenario: Scenario) -> Table:
    """No column is in every file, so the header is found first, and then the rows are checked."""
    dialect, known = dialect_of(scenario), (*_PLACE, *_LOADS, BOARDINGS, ALIGHTINGS)
    table = table_from(source, "counts", known, dialect)
    return table_from(source, "counts", [name for name in known if name in table], dialect)


def _check_header(table: Table, measures: list[str]) -> None:
    known, notes = (*_PLACE, *measures, "held_out"), []
    for column in table.cells.columns.difference(known):
        absent = [name for name in known if name not in table]
        near = _HINTS.get(column) or next(iter(get_close_matches(column, absent, 1, 0.8)), None)
        if near in absent:
            notes.append(f"The column '{column}' is not read. Is it '{near}'?")
    for needed in (measures, _PLACE):
        if not any(name in table for name in needed):
            message = f"has none of the columns {listing(needed, 9)}. A header such as line, "
            message += "from_stop, to_stop, load or stop, boardings says what was counted."
            raise InputError(Problem(" ".join([message, *notes]), table.source))
    if {"start", "end"} <= set(table.cells.columns):
        notes.append(
            "start and end are not read: a count is riders an hour, over the whole period."
        )
    for note in notes:
        warn(f"{table.source}: {note}")


def _held_out(table: Table, problems: list[Problem]) -> Bools:
    marked = np.zeros(len(table), bool)
    for row, text in enumerate(table.text("held_out")):
        try:
            marked[row] = switch(text.removesuffix(".0") or "false")
        except ValueError as error:
            message = f"held_out is '{text}'; it must be {error}, or blank."
            problems.append(Problem(message, table.source, int(table.cells.index[row])))
    return marked


class _Reader:
    """Finds the segments that each row means, and reports the rows that mean none."""

    def __init__(
        self, table: Table, scenario: Scenario, values: dict[str, Floats], problems: list[Problem]
    ) -> None:
        self._table, self._values, self._problems = table, values, problems
        self._segments = segments = network_of(scenario).segments
        self._text, self.size = {name: table.text(name) for name in _PLACE}, len(segments)
        lines = scenario.lines.reindex(columns=list(_LINES)).astype(object).fillna("")
        ids = segments.stops.ids
        lines["group"] = lines["group"].where(lines["group"] != "", lines["line"])
        self._own = {name: lines[name].to_numpy(object)[segments.line] for name in _LINES}
        self._own |= {"from_stop": ids[segments.start], "to_stop": ids[segments.end]}
        self._with = {name: pd.Series(own).groupby(own).indices for name, own in self._own.items()}
        self._known = {name: set(self._with[name]) - {""} for name in _LINES}
        self._known |= {name: set(ids[~segments.stops.is_zone]) for name in _STOPS}
        # A column of whole numbers with blanks is often saved as 1.0, 2.0.
        for name, known in self._known.items():
            usual = [
                i if i in known or number_key(i) not in known else number_key(i)
                for i in self._text[name]
            ]
            self._text[name] = np.array(usual, dtype=object)
        self._table = table.assign(**self._text)
        stops = scenario._frames.get("stops", pd.DataFrame())
        self._by_name = dict(stops[["name", "stop"]].to_numpy()) if "name" in stops else {}

    def counts(self) -> list[_Count]:
        text, rows = self._text, [row for row in range(len(self._table)) if self._is_sound(row)]
        whole = [
            r for r in rows if all(text[n][r] for n in SEGMENT_KEY) and not text[SCREENLINE][r]
        ]
        whole = [r for r in whole if len(self._cells(r, LOAD))]
        # Where a line runs a segment twice, its rows are taken in order.
        matched = match_segments(
            self._table.take(np.array(whole, int)), self._segments, self._problems
        )
        segment, found = dict(zip(whole, matched, strict=True)), list[_Count]()
        screenlines: dict[str, list[int]] = {}
        for row in rows:
            if text[SCREENLINE][row]:
                screenlines.setdefault(text[SCREENLINE][row], []).append(row)
                continue
            for measure in self._measures([row]):
                if row in segment:
                    cells = np.array([segment[row] + self.size * MEASURES.index(measure)])
                else:
                    cells = self._cells(row, measure)
                kind = LINK if measure == LOAD and row not in segment else measure
                place = self._name(row, measure), text["line"][row]
                found.append(_Count(row, kind, *place, self._values[measure][row], cells))
        for name, members in screenlines.items():
            found += [self._screenline(name, members, m) for m in self._measures(members)]
            if not self._measures(members):
                self._fault(
                    members[0], f"screenline '{name}' has no count. Give one row its total."
                )
        if not self._problems:
            self._refuse_repeats(found)
        return found

    def _measures(self, rows: list[int]) -> list[str]:
        return [m for m in MEASURES if not np.isnan(self._values[m][rows]).all()]

    def _is_sound(self, row: int) -> bool:
        """Whether the row's ids exist and name one place."""
        given = {
            name: self._text[name][row] for name in (*_LINES, *_STOPS) if self._text[name][row]
        }
        faults = [self._unknown(n, i) for n, i in given.items() if i not in self._known[n]]
        ends = given.keys() & _STOPS
        if ends not in (set(), {"stop"}, {"from_stop", "to_stop"}):
            faults.append("name both from_stop and to_stop, or else only stop.")
        elif not given and (self._measures([row]) or self._text[SCREENLINE][row]):
            faults.append("does not say where it was counted. Name a line, a group or a stop.")
        for fault in faults:
            self._fault(row, fault)
        return not faults

    def _unknown(self, column: str, name: str) -> str:
        kind, known = "stop" if column in _STOPS else column, self._known[column]
        if kind == "stop" and name in self._by_name:
            hint = f"That is a name; its id is '{self._by_name[name]}'."
        elif kind == "line" and name in self._known["group"]:
            hint = "That is a group; put it in the column group."
        elif not known:
            hint = f"No line in lines.csv has a {kind}."
        else:
            hint = _nearest(name, known) if len(self._problems) < _MOST_GUESSES else ""
        return f"unknown {kind} '{name}'. {hint}".strip()

    def _cells(self, row: int, measure: str) -> Ints:
        wanted = {name: self._text[name][row] for name in self._own if self._text[name][row]}
        if measure == LOAD and "from_stop" not in wanted:
            remedy = "Name both, or put the number under boardings or alightings."
            return self._fault(row, f"a load is counted between from_stop and to_stop. {remedy}")
        if stop := self._text["stop"][row]:
            wanted["from_stop" if measure == BOARDINGS else "to_stop"] = stop
        if len(found := self._matching(wanted)):
            return found + self.size * MEASURES.index(measure)
        lines = {name: value for name, value in wanted.items() if name in _LINES}
        subject = " in ".join(f"{name} '{value}'" for name, value in lines.items()) or "the network"
        if not len(theirs := self._matching(lines)):
            return self._fault(row, f"lines.csv has no {subject}. Name only one of them.")
        if stop:
            calls = {*self._own["from_stop"][theirs], *self._own["to_stop"][theirs]}
            if stop not in calls:
                return self._fault(
                    row, f"{subject} does not call at '{stop}'. {_nearest(stop, calls)}"
                )
            if not self._values[measure][row] > 0:  # as sheets have at the ends of a line
                return found
            end = "ends" if measure == BOARDINGS else "starts"
            remedy = "Is it the other direction?"
            return self._fault(
                row, f"{subject} {end} at '{stop}', so has no {measure} there. {remedy}"
            )
        start, end = wanted["from_stop"], wanted["to_stop"]
        onward = self._own["to_stop"][self._matching(lines | {"from_stop": start})]
        hint = f"From '{start}' it runs to {listing([repr(s) for s in sorted(set(onward))])}."
        return self._fault(
            row,
            f"{subject} has no segment from '{start}' to '{end}'. A segment joins two consecutive "
            f"stops, in the order of travel. {hint if len(onward) else ''}".strip(),
        )

    def _matching(self, wanted: Mapping[str, str]) -> Ints:
        parts = [self._with[name].get(value, np.empty(0, int)) for name, value in wanted.items()]
        found = min(parts, key=len) if parts else np.arange(self.size)
        for name, value in wanted.items():
            found = found[self._own[name][found] == value]
        return found

    def _name(self, row: int, measure: str) -> str:
        text = {name: cells[row] for name, cells in self._text.items()}
        lines = next((text[name] for name in _LINES if text[name]), "")
        where = text["stop"] or text["to_stop" if measure == ALIGHTINGS else "from_stop"]
        where += f" → {text['to_stop']}" if measure == LOAD else ""
        return ": ".join(filter(None, (lines, where)))

    def _screenline(self, name: str, rows: list[int], measure: str) -> _Count:
        values, parts = self._values[measure][rows], [self._cells(row, measure) for row in rows]
        filled, cells = values[~np.isnan(values)], np.concatenate(parts)
        remedy = "Put its total in one row, and leave the others blank."
        if 1 < len(filled) < len(rows):
            self._fault(rows[0], f"screenline '{name}' has a count in only some rows. {remedy}")
        elif len(filled) > 1 and filled[0] > 0 and not np.ptp(filled):
            doubt = f"has {filled[0]:g} in every row, which may be its total or each row's part."
            self._fault(rows[0], f"screenline '{name}' {doubt} {remedy}")
        if len(np.unique(cells)) < len(cells):
            self._fault(rows[0], f"screenline '{name}' counts some riders twice. Remove a row.")
        label = name if measure == LOAD else f"{name}: {measure}"
        return _Count(rows[0], SCREENLINE, label, "", filled.sum(), cells)

    def _refuse_repeats(self, found: list[_Count]) -> None:
        first: dict[tuple[str, str, bytes], int] = {}
        for one in found:
            row = first.setdefault((one.kind, one.name, one.cells.tobytes()), one.row)
            if row != one.row:
                earlier = self._table.cells.index[row]
                self._fault(
                    one.row, f"repeats the count of row {earlier}. Keep one, or their mean."
                )

    def _fault(self, row: int, message: str) -> Ints:
        """Report it. Returns no cells."""
        self._problems.append(
            Problem(message, self._table.source, int(self._table.cells.index[row]))
        )
        return np.empty(0, int)


def _nearest(name: str, known: Collection[str]) -> str:
    return suggest(name, known) or f"The nearest id is '{get_close_matches(name, known, 1, 0)[0]}'."
