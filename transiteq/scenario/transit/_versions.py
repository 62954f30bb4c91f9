"""Tell the planning tables and columns from others that only bear their names.

Each version of the format ignores the files and columns that later ones read, such as zones.csv in
version 1 and ``seats`` in version 2, so its scenarios may hold anything there. A scenario that
declares a version means those of that version. One that declares none means them all, unless their
content shows otherwise.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ..._errors import Problem
from ..._progress import warn
from ..tables._columns import has_values
from ..tables._numbers import read_either_way
from ..tables._similar_ids import id_key
from ..tables._tables import Table
from ._schema import (
    COLUMNS,
    PLANNING_NUMBERS,
    PLANNING_TABLES,
    STOP_PLACES,
    ZONE_PLACES,
    first_version,
    is_zoned,
    planning_columns,
)

_ANYWAY = "To use it anyway, write format_version = 3 in scenario.toml"
# The columns of version 3 that change flows without any setting to switch them on.
_ACT_UNASKED = (("lines", "door_seconds"), ("zones", "connector_radius"))
_NEEDED_BY = {"crowding_weight": ("seats",), "door_seconds": ("door_seconds", "layover")}


def is_meant(version: int | None, table: str, column: str | None = None) -> bool:
    """Whether a scenario's declared version says that it means a planning table or column."""
    return version is not None and version >= first_version(table, column)


def _too_old(version: int, table: str, column: str | None = None) -> str:
    return (
        f"scenario.toml has format_version = {version}. "
        f"To use it, write format_version = {first_version(table, column)}"
    )


def drop_foreign_tables(tables: dict[str, Table], version: int | None) -> None:
    """Leave out, with a warning, the planning tables of a folder that hold something else."""
    for name in PLANNING_TABLES:
        if name in tables and not is_meant(version, name):
            missing = [column for column in COLUMNS[name] if column not in tables[name]]
            if missing:
                _drop(tables, name, f"it has no column '{missing[0]}'")
            elif version is not None:
                _drop(tables, name, _too_old(version, name))
            elif not len(tables[name]):
                del tables[name]
    if version is not None or "demand" not in tables:
        return
    if "classes" in tables and len(tables["demand"]) and "user_class" not in tables["demand"]:
        _drop(tables, "classes", "the demand has no column 'user_class'")
    if is_zoned(tables) and (why := _why_demand_is_between_stops(tables)):
        for name in tables.keys() & {"zones", "connectors"}:
            _drop(tables, name, f"{why}. {_ANYWAY}")


def _drop(tables: dict[str, Table], name: str, why: str) -> None:
    warn(f"{tables.pop(name).source} is not used: {why}.")


def ids_in(tables: Mapping[str, Table], places: tuple[tuple[str, str], ...]) -> set[str]:
    found = (tables[name].distinct(column)[1] for name, column in places if name in tables)
    return {label for labels in found for label in labels} - {""}


def _why_demand_is_between_stops(tables: Mapping[str, Table]) -> str:
    def keys(*places: tuple[str, str]) -> set[str]:
        return set(map(id_key, ids_in(tables, places)))

    ends = keys(("demand", "origin"), ("demand", "destination"))
    if not ends or not ends <= keys(*STOP_PLACES):
        return ""
    if len(ends & keys(*ZONE_PLACES)) < len(ends) / 2:
        return "the demand is between stops, not between its zones"
    walked = keys(("walks", "from_stop"), ("walks", "to_stop")) - keys(("line_stops", "stop"))
    if ends <= walked:
        return "the walks already join the demand's zones to stops"
    located = all(
        has_values(tables.get(name, tables["demand"]), "lat") for name in ("zones", "stops")
    )
    if "connectors" not in tables and not located:
        return "neither connectors nor coordinates join its zones to stops"
    return ""


def drop_foreign_columns(
    tables: dict[str, Table], version: int | None, settings: Mapping[str, object] | None = None
) -> None:
    """The same for columns. Without a version, a setting that needs a column shows it is meant."""
    needed = [c for key, own in _NEEDED_BY.items() if (settings or {}).get(key) for c in own]
    for name in [name for name in tables if name not in PLANNING_TABLES or name == "zones"]:
        for column in planning_columns(name):
            table = tables[name]
            if column not in table or is_meant(version, name, column):
                continue
            if version is None and column in needed:
                continue
            why = _too_old(version, name, column) if version else _why_foreign(tables, name, column)
            if why:
                tables[name] = dataclasses.replace(table, cells=table.cells.drop(columns=column))
                if has_values(table, column):
                    warn(f"{table.source}: the column '{column}' is not used: {why}.")


def warn_of_new_meanings(tables: Mapping[str, Table]) -> None:
    """For a folder that declares no version, and so may be older than these columns."""
    for name, column in _ACT_UNASKED:
        if name in tables and has_values(tables[name], column):
            warn(
                f"{tables[name].source}: the column '{column}' is used, and changes the flows. "
                "If that is meant, write format_version = 3 in scenario.toml; if the column is "
                "your own, write format_version = 2."
            )


def with_way_back(problems: Iterable[Problem], tables: Mapping[str, Table]) -> list[Problem]:
    """For a folder without a version: how to keep a table or column that was once ignored."""
    names, told, found = {table.source: name for name, table in tables.items()}, False, []
    for problem in problems:
        name, column = names.get(problem.file or "", ""), problem.message.partition(" is ")[0]
        column = "seats" if " seats, but " in problem.message else column
        whole = name in PLANNING_TABLES and first_version(name) == 3
        new = whole or (column in planning_columns(name) and first_version(name, column) == 3)
        remedy = ""
        if new and not told:
            what, told = "table" if whole else "column", True
            remedy = f" If the {what} is your own, write format_version = 2 in scenario.toml."
        found.append(Problem(problem.message + remedy, problem.file, problem.row))
    return found


def _why_foreign(tables: Mapping[str, Table], name: str, column: str) -> str:
    table = tables[name]
    codes, texts = table.distinct(column)
    rows = table.cells.index
    if column in PLANNING_NUMBERS.get(name, ()):
        values = np.array([read_either_way(text) for text in texts])
        if (words := (np.isnan(values) & (texts != ""))[codes]).any():
            return f"row {rows[words][0]} has '{texts[codes][words][0]}', which is not a number"
        if (name, column) == ("line_stops", "km") and (row := _km_from_the_start(table)):
            return f"row {row} has km at a line's first stop. They count from the previous stop"
        if (name, column) == ("line_stops", "fare"):
            paid = pd.Series(values[codes] > 0).groupby(table.text("line")).all()
            if paid.any():
                return (
                    f"line '{paid.idxmax()}' has a fare at its first stop, where no segment ends. "
                    "A fare for boarding belongs in the lines"
                )
    elif name == "demand" and "classes" not in tables and (blank := texts[codes] == "").any():
        return f"row {rows[blank][0]} has none"
    return ""


def _km_from_the_start(table: Table) -> int:
    """The row of a line's first stop that has a distance, or 0."""
    order = np.argsort(table.numbers("sequence", [], blank=0.0, low=-1e12), kind="stable")
    table = table.take(order)
    found = ~pd.Index(table.text("line")).duplicated() & (table.numbers("km", [], blank=0.0) > 0)
    return int(table.cells.index[found][0]) if found.any() else 0


def in_version(frames: Mapping[str, pd.DataFrame], version: int) -> dict[str, pd.DataFrame]:
    """Checked tables without those, and the columns, that an earlier version does not read.

    Zones and connectors stay, since the demand is between them.
    """
    later = {name for name in PLANNING_TABLES if not is_meant(version, name)}
    return {
        name: frame.drop(
            columns=[c for c in planning_columns(name) if not is_meant(version, name, c)],
            errors="ignore",
        )
        for name, frame in frames.items()
        if name not in later - {"zones", "connectors"}
    }
