"""A scheme's tables hold only what changes. Lay them over the tables of its base.

The merged tables then go through the usual checks. A row that the scheme touches has its number in
the scheme's file, and an inherited row has a negative one.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ..._errors import Problem
from ..._types import Bools
from .._sphere import walking_minutes
from ..tables._dialect import Dialect
from ..tables._similar_ids import has_similar_ids, settle_similar_ids
from ..tables._tables import Table
from ._checks import yes_or_no
from ._distances import segment_km
from ._ids import flag_unknown, repeats
from ._on_foot import WALK_ENDS, Frames, all_walks, made_connectors, placed
from ._schema import id_places
from ._settings import Settings
from ._slips import without_totals

KEYS = {
    "lines": ("line",),
    "line_stops": ("line", "stop"),
    "stops": ("stop",),
    "zones": ("zone",),
    "classes": ("user_class",),
    "connectors": ("zone", "stop"),
    "walks": ("from_stop", "to_stop"),
    "transfer_rules": ("from_stop", "to_stop"),
    "demand": ("origin", "destination"),
    "routes": ("origin", "destination"),
}
"""What names a row. Any other table that a scheme has replaces the base's."""

_ADDED_UP = ("minutes", "km", "fare")  # over the segments on both sides of a stop that is skipped


class Overlay:
    """``tables`` are the base's with the scheme's changes."""

    def __init__(
        self,
        base: Frames,
        base_name: str,
        edits: Mapping[str, Table],
        settings: Settings,
        dialect: Dialect,
        problems: list[Problem],
    ) -> None:
        self._base, self._settings, self._problems = base, settings, problems
        self._rows = {name: frame.set_axis(~np.arange(len(frame))) for name, frame in base.items()}
        self._edits = _respelt(base, without_totals(edits), dialect, problems)
        self._gone: dict[str, set[str]] = {}
        for name, table in self._edits.items():
            if name not in KEYS:
                self._rows[name] = table.cells
            elif len(table) or name == "demand":
                self._apply(name, table)
        self._follow_removals()
        self.tables = {
            name: dataclasses.replace(self._edits[name], cells=rows)
            if name in self._edits
            else Table(f"{name} of {base_name}", rows)
            for name, rows in self._rows.items()
        }

    def _apply(self, name: str, table: Table) -> None:
        keys = KEYS[name]
        if name == "demand" and "user_class" in self._base["demand"]:
            keys = (*keys, "user_class")
        elif name == "demand" and (table.text("user_class") != "").any():
            message = (
                "has a user_class, but the base's demand has none. Give it to both, or neither."
            )
            self._problems.append(Problem(message, table.source))
            return
        if name == "lines" and "group" in table:
            table = self._by_group(table)
        if not len(table) or not table.require(keys, self._problems):
            return
        remove = yes_or_no(table, "remove", self._problems, blank=False)
        ids = {key: table.ids(key, self._problems) for key in keys}
        table = table.assign(**ids)
        table = dataclasses.replace(
            table, cells=table.cells.drop(columns="remove", errors="ignore")
        )
        self._rows.setdefault(name, pd.DataFrame(columns=list(keys), dtype=object))
        if name == "line_stops":
            self._reroute(table, remove)
        elif name == "routes":
            self._flag_absent(
                table, keys, remove & (_find(table.cells, self._rows[name], keys) < 0)
            )
            kept = self._rows[name][_find(self._rows[name], table.cells, keys) < 0]
            self._rows[name] = _stacked(kept, table.cells[~remove])
        else:
            self._prepare(name, table, keys, remove)
            self._change(name, table, keys, remove)

    def _prepare(self, name: str, table: Table, keys: tuple[str, ...], remove: Bools) -> None:
        """Give a row to whatever the base has without one, so that it can be changed."""
        rows, more = self._rows[name], None
        if name == "stops":
            more = self._base["line_stops"][["stop"]]
            more = more[more["stop"].isin(table.text("stop"))].drop_duplicates()
        elif name == "walks":
            more = all_walks(self._base, self._settings).drop(columns="generated")
            more = more[_find(more, table.cells, keys) >= 0]
        elif name == "connectors":  # one listed connector would switch off all those that are made
            made = made_connectors(self._base, self._settings)
            made = made[made["zone"].isin(table.text("zone"))]
            minutes = walking_minutes(made["metres"].to_numpy(float), self._settings.walk_speed)
            more = made[list(keys)].assign(minutes=minutes)
        elif name == "demand":
            if table.span is not None:  # a matrix says of its empty cells that they have no trips
                rows = rows[
                    ~(rows["origin"].isin(table.span[0]) & rows["destination"].isin(table.span[1]))
                ]
            rows = rows.groupby(list(keys), sort=False, as_index=False)["trips"].sum()
        else:
            return
        if more is not None:
            rows = _stacked(rows, more[_find(more, rows, keys) < 0])
        self._rows[name] = rows.set_axis(~np.arange(len(rows)))

    def _change(self, name: str, table: Table, keys: tuple[str, ...], remove: Bools) -> None:
        rows, ids = self._rows[name], [table.text(key) for key in keys]
        at, again = _find(table.cells, rows, keys), repeats(*ids)
        if name == "demand":  # where repeated pairs add up
            at[again] = -1
            remove = remove & ~again
        else:
            label = " and ".join(keys)
            table.flag(again, lambda _: f"its {label} is repeated. Keep one row.", self._problems)
        unknown = remove & (at < 0)
        if len(keys) == 1:
            remedy = "The base does not have it, so it cannot be removed."
            self._flag_unknown(table, keys[0], unknown, set(rows[keys[0]]), remedy)
            self._gone[name] = set(ids[0][remove])
        else:
            self._flag_absent(table, keys, unknown)
        new = (at < 0) & ~remove & (~again | (name == "demand"))
        if name == "lines":
            new &= self._whole_lines(table, new)
        changed = (at >= 0) & ~remove & ~again
        rows = _filled_in(rows, at[changed], table.take(changed))
        keep = ~np.isin(np.arange(len(rows)), at[remove])
        self._rows[name] = _stacked(rows[keep], table.cells[new])
        if name == "walks":
            self._bring_rules_along(table, remove & ~unknown, changed | new)
        elif name == "connectors":
            zone, left = ids[0], set(self._rows[name]["zone"])
            table.flag(
                remove
                & ~unknown
                & pd.Index(zone).isin(set(placed(self._base, "zones").index) - left),
                lambda i: f"removes the last connector of zone '{zone[i]}'. Give it another.",
                self._problems,
            )

    def _by_group(self, table: Table) -> Table:
        """Apply the rows that name a group and no line. Returns the others, which come after."""
        whole = (table.text("line") == "") & (table.text("group") != "")
        groups, lines = table.take(whole), self._base["lines"]
        member = lines["group"].to_numpy(object) if "group" in lines else np.full(len(lines), "")
        known, group = set(member) - {""}, groups.text("group")
        self._flag_unknown(groups, "group", group != "", known, "No line of the base is in it.")
        line, row = np.nonzero(member[:, None] == group)
        each = groups.take(row).assign(line=lines["line"].to_numpy(object)[line])
        remove = yes_or_no(each, "remove", self._problems, blank=False)
        again = repeats(group)
        groups.flag(again, lambda i: f"group '{group[i]}' is repeated. Keep one.", self._problems)
        # A line's own row wins over its group's, even over a removal.
        own = pd.Index(each.text("line")).isin(table.text("line"))
        each = dataclasses.replace(each, cells=each.cells.drop(columns="remove", errors="ignore"))
        rows = _filled_in(self._rows["lines"], line, each)
        self._rows["lines"] = rows[~np.isin(np.arange(len(rows)), line[remove & ~own])]
        self._gone["groups"] = set(each.text("line")[remove & ~own])
        return table.take(~whole)

    def _whole_lines(self, table: Table, new: Bools) -> Bools:
        """Which rows could be lines. A new id without stops is a slip."""
        calls = self._edits.get("line_stops")
        routed = pd.Index(table.text("line")).isin([] if calls is None else calls.text("line"))
        remedy = "To add it as a new line, list its stops in line_stops."
        groups = set(self._base["lines"].get("group", ()))
        if (named := new & ~routed & pd.Index(table.text("line")).isin(groups - {""})).any():
            advice = "is a group, not a line. Put it in the column 'group', and leave 'line' blank."
            table.flag(named, lambda i: f"'{table.text('line')[i]}' {advice}", self._problems)
        known = set(self._base["lines"]["line"])
        self._flag_unknown(table, "line", new & ~routed & ~named, known, remedy)
        if (new & routed).any() and "vehicle_capacity" not in table:
            message = "no column 'vehicle_capacity', which a new line needs. Blank is unlimited."
            self._problems.append(Problem(message, table.source))
        return routed

    def _reroute(self, table: Table, remove: Bools) -> None:
        """The rows of a line replace its stops. Rows that only remove stops leave the rest."""
        rows, keys = self._rows["line_stops"], KEYS["line_stops"]
        listed = table.take(~remove)
        skips = remove & ~pd.Index(table.text("line")).isin(listed.text("line"))
        line, stop = table.text("line"), table.text("stop")
        table.flag(
            skips & (_find(table.cells, rows, keys) < 0),
            lambda i: f"no line '{line[i]}' calls at '{stop[i]}' in the base. Check both ids.",
            self._problems,
        )
        rows = self._skipping(rows, _find(rows, table.cells[skips], keys) >= 0)
        rows = rows[~rows["line"].isin(listed.text("line"))]
        if (listed.text("sequence") != "").any():
            rows = rows.assign(sequence=np.arange(len(rows)))
        closed = self._closed_stops()
        listed.flag(
            pd.Index(listed.text("stop")).isin(closed),
            lambda i: f"the scheme removes the stop '{listed.text('stop')[i]}'. Leave it out here.",
            self._problems,
        )
        self._rows["line_stops"] = _stacked(
            self._skipping(rows, rows["stop"].isin(closed)), listed.cells
        )

    def _skipping(self, calls: pd.DataFrame, skipped: Bools | pd.Series) -> pd.DataFrame:
        """A line that runs through a stop takes no short cut, so its km are those by way of it."""
        passing = np.asarray(skipped)
        if passing.any():
            km = segment_km({**self._base, "line_stops": calls})
            km[~(passing | np.roll(passing, 1))] = np.nan
            if not np.isnan(km).all():
                listed = calls["km"].to_numpy(float) if "km" in calls else np.nan
                calls = calls.assign(km=np.where(np.isnan(km), listed, km))
        return _without_calls(calls, passing)

    def _closed_stops(self) -> set[str]:
        table = self._edits.get("stops")
        return (
            set()
            if table is None
            else set(table.text("stop")[yes_or_no(table, "remove", [], blank=False)])
        )

    def _bring_rules_along(self, walks: Table, removed: Bools, timed: Bools) -> None:
        """A walk's new minutes replace its rule's, and a removed walk must not be made again."""
        rules = self._rows.get("transfer_rules", pd.DataFrame(columns=[*WALK_ENDS, "minutes"]))
        inherited, ends = rules.index < 0, walks.cells[WALK_ENDS]
        minutes = np.where(removed, np.inf, walks.numbers("minutes", [], blank=np.nan))
        at = _find(ends, rules, WALK_ENDS)
        change = (removed | timed) & ~np.isnan(minutes) & np.append(inherited, False)[at]
        rules = rules.astype({"minutes": object})
        rules.iloc[at[change], rules.columns.get_loc("minutes")] = minutes[change]
        bans = ends[removed & (at < 0) & (self._settings.walk_radius > 0)].assign(minutes=np.inf)
        self._rows["transfer_rules"] = _stacked(rules, bans)

    def _follow_removals(self) -> None:
        """What is removed takes with it the inherited rows that name it."""
        gone, rows, ends = self._gone, self._rows, ("origin", "destination")
        lines = gone.get("lines", set()) | gone.get("groups", set())
        if "line_stops" not in self._edits or not len(self._edits["line_stops"]):
            rows["line_stops"] = self._skipping(
                rows["line_stops"], rows["line_stops"]["stop"].isin(self._closed_stops())
            )
        for ids, columns in (
            (lines, ("line",)),
            (gone.get("stops", ()), ("stop", *WALK_ENDS)),
            (gone.get("zones", ()), ("zone", *ends)),
            (gone.get("classes", ()), ("user_class",)),
        ):
            for name, frame in rows.items() if ids else ():
                named = frame.filter(columns).isin(ids).any(axis=1).to_numpy()
                rows[name] = frame[~named | (frame.index > 0)]
        # A stop that loses its lines stays known, so that its trips are reported as unassigned.
        served = set(rows["line_stops"]["stop"])
        idle = self._base["line_stops"]["stop"].drop_duplicates()
        idle = idle[~idle.isin(served)]
        if "zones" not in rows and "connectors" not in rows:
            asked = idle.isin(rows["demand"]["origin"]) | idle.isin(rows["demand"]["destination"])
        else:
            asked = pd.Series(False, idle.index)
        idle = idle[asked | ~idle.isin(gone.get("stops", ()))]
        if len(idle):
            stops = rows.get("stops", pd.DataFrame(columns=["stop"], dtype=object))
            stops = _stacked(stops, idle[~idle.isin(stops["stop"])].to_frame().rename(lambda i: ~i))
            if "transfer_penalty" in stops:
                stops["transfer_penalty"] = stops["transfer_penalty"].mask(
                    stops["stop"].isin(idle), 0
                )
            rows["stops"] = stops
        for name in [
            name
            for name, frame in rows.items()
            if frame.empty and name not in ("lines", "line_stops", "demand")
        ]:
            del rows[name]

    def _flag_absent(self, table: Table, keys: tuple[str, ...], where: Bools) -> None:
        ids = [table.text(key) for key in keys]
        table.flag(
            where,
            lambda i: (
                f"the base has no row for {', '.join(repr(each[i]) for each in ids)}, so it "
                "cannot be removed. Check the ids and their order."
            ),
            self._problems,
        )

    def _flag_unknown(
        self, table: Table, column: str, where: Bools, known: Collection[str], remedy: str
    ) -> None:
        ids = np.where(where, table.text(column), "")
        flag_unknown(table, column, ids, known, remedy, self._problems)


def _respelt(
    base: Frames, edits: dict[str, Table], dialect: Dialect, problems: list[Problem]
) -> dict[str, Table]:
    """Settle ids that differ from the base's only in spelling, unless the base has such itself."""
    places = id_places({*base, *edits})
    if has_similar_ids(base, places):
        return edits
    tables = {f"base {name}": Table(name, frame) for name, frame in base.items()} | edits
    both = {kind: [*((f"base {t}", c) for t, c in own), *own] for kind, own in places.items()}
    settle_similar_ids(tables, both, dialect, problems)
    return {name: tables[name] for name in edits}


def _find(rows: pd.DataFrame, among: pd.DataFrame, keys: Collection[str]) -> np.ndarray:
    """Where each row's ids first stand in another table, or −1."""
    keys = list(keys)
    first = among[keys].astype(object).assign(at=np.arange(len(among))).drop_duplicates(keys)
    found = rows[keys].astype(object).merge(first, "left")["at"]
    return found.fillna(-1).to_numpy(np.int64, copy=True)


def _stacked(rows: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    if more.empty:
        return rows
    return pd.concat([rows.astype(object), more.astype(object)])


def _filled_in(rows: pd.DataFrame, at: np.ndarray, table: Table) -> pd.DataFrame:
    """With the cells that ``table`` fills in. Its row i is for the row ``at[i]``."""
    cells = {column: rows[column].to_numpy(object, copy=True) for column in rows}
    given = {column: table.text(column) != "" for column in table.cells}
    for one, other in (("headway", "frequency"), ("frequency", "headway")):
        if one in given and other in cells:
            cells[other][at[given[one]]] = np.nan
    for column, filled in given.items():
        own = cells.setdefault(column, np.full(len(rows), np.nan, object))
        own[at[filled]] = table.cells[column].to_numpy(object)[filled]
    numbers = rows.index.to_numpy(copy=True)
    numbers[at] = table.cells.index
    return pd.DataFrame(cells, numbers, dtype=object)


def _without_calls(calls: pd.DataFrame, skipped: Bools) -> pd.DataFrame:
    """Inherited calls, where lines run through some stops. The dwell there is saved."""
    keep = ~skipped
    if keep.all():
        return calls
    into = np.cumsum(keep[::-1])[::-1]  # equal for a call and those skipped just before it
    calls = calls.copy()
    first = ~calls["line"].where(keep).duplicated().to_numpy()
    for column in (column for column in _ADDED_UP if column in calls):
        parts = calls[column].astype(float).groupby([calls["line"].to_numpy(), into])
        whole = parts.transform("count") == parts.transform("size")
        summed = parts.transform("sum") if column == "fare" else parts.transform("sum").where(whole)
        calls[column] = summed.mask(first, 0.0)
    return calls[keep]
