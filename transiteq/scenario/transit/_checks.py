"""Check a scenario's tables, all of them in one pass, and put them in their standard form."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._errors import Problem
from ..._types import Bools
from ..tables._columns import warn_of_unused
from ..tables._tables import Table
from ._given_routes import check_routes
from ._ids import flag_unknown, repeats
from ._on_foot import all_walks
from ._planning import (
    check_classes,
    check_connectors,
    check_demand,
    check_demand_classes,
    check_places,
    check_zones,
    planning_numbers,
    zone_ids,
)
from ._profile import check_profile
from ._schema import COLUMNS, HINTS, PLANNING_LABELS, PLANNING_TABLES, is_zoned, known_columns
from ._seats import check_seats
from ._settings import Settings
from ._slips import look_for_slips, without_totals


def check_tables(
    given: Mapping[str, Table], settings: Settings, problems: list[Problem]
) -> dict[str, pd.DataFrame]:
    """Return the standard form of each table. It is only usable if no problem was added."""
    unread = {name for name, t in given.items() if problems and t.cells.columns.empty}
    given = {
        n: t
        for n, t in without_totals(given).items()
        if len(t) or n in unread or n not in PLANNING_TABLES
    }
    tables = {
        name: table
        for name, table in given.items()
        if name not in unread and table.require(COLUMNS[name], problems)
    }
    for name, table in tables.items():
        if name != "routes" or "flow" not in table:  # a result's routes come with their figures
            warn_of_unused(table, known_columns(name), HINTS)
    clean = {}
    if "lines" in tables:
        clean["lines"] = _lines(tables["lines"], problems)
        check_seats(tables["lines"], clean["lines"], problems)
    if "walks" in tables:
        clean["walks"] = _walks(tables["walks"], problems)
    if "line_stops" in tables:
        clean["line_stops"] = _line_stops(tables["line_stops"], tables.get("lines"), problems)

    # Without the tables that define stops, every mention of a stop would be a false alarm.
    served = None
    if "line_stops" in clean and ("walks" in clean) == ("walks" in given):
        served = set(clean["line_stops"]["stop"])
        if "walks" in clean:
            served |= {*clean["walks"]["from_stop"], *clean["walks"]["to_stop"]}
    known = served
    if "stops" in tables:
        clean["stops"] = _stops(tables["stops"], served, problems)
        known = None if served is None else served | set(clean["stops"]["stop"])
    elif "stops" in given:
        known = None
    if "zones" in tables:
        clean["zones"] = check_zones(tables["zones"], problems)
    if "connectors" in tables:
        clean["connectors"] = check_connectors(tables["connectors"], known, problems)
    if "transfer_rules" in tables:
        clean["transfer_rules"] = _transfer_rules(tables["transfer_rules"], known, problems)
    if "classes" in tables:
        clean["classes"] = check_classes(tables["classes"], problems)
    zones_read = all(name in clean for name in ("zones", "connectors") if name in given)
    if "demand" in tables:
        if is_zoned(given):  # without a list of zones, one that has no connector is no fault
            ends = set(zone_ids(clean)) if zones_read and "zones" in clean else None
            remedy, kind = "Add it to the zones.", "zone"
        else:
            ends = known
            remedy, kind = "Put it on a line, or join it to a stop with a walk.", "stop"
        clean["demand"] = check_demand(tables["demand"], ends, problems, remedy, kind)
        if "classes" in clean:
            check_demand_classes(tables["demand"], clean["classes"], problems)
    if "profile" in tables:
        clean["profile"] = check_profile(tables["profile"], clean.get("demand"), problems)
    if "routes" in tables and known is not None and zones_read:
        on_foot = clean | {"walks": all_walks(clean, settings)} if not problems else clean
        clean["routes"] = check_routes(tables["routes"], on_foot, known, problems)
    if not problems:
        look_for_slips(tables, clean, problems)
    return clean


def _lines(table: Table, problems: list[Problem]) -> pd.DataFrame:
    line = table.ids("line", problems)
    table.flag(
        repeats(line),
        lambda i: f"line '{line[i]}' is repeated. Give each line and direction its own id.",
        problems,
    )
    if not len(table):
        problems.append(Problem("has no rows. List at least one line.", table.source))
    frequency = table.numbers("frequency", problems, blank=np.nan, positive=True)
    from_headway = 60 / table.numbers("headway", problems, blank=np.nan, positive=True)
    remedy = "Give frequency (vehicles/h) or headway (min)."
    if "frequency" in table or "headway" in table:
        table.flag(
            (table.text("frequency") == "") & (table.text("headway") == ""),
            lambda i: f"line '{line[i]}' has no frequency. {remedy}",
            problems,
        )
    else:
        problems.append(Problem(f"no column 'frequency' or 'headway'. {remedy}", table.source))
    table.flag(
        np.abs(frequency / from_headway - 1) > 0.01,
        lambda i: f"the frequency and headway of line '{line[i]}' disagree. Keep one of them.",
        problems,
    )
    return pd.DataFrame(
        {
            "line": line,
            "frequency": np.where(np.isnan(frequency), from_headway, frequency),
            "vehicle_capacity": table.numbers(
                "vehicle_capacity", problems, blank=np.nan, positive=True
            ),
            **{label: table.text(label) for label in PLANNING_LABELS["lines"] if label in table},
            **planning_numbers(table, "lines", problems),
        }
    )


def _line_stops(table: Table, lines: Table | None, problems: list[Problem]) -> pd.DataFrame:
    line, stop = table.ids("line", problems), table.ids("stop", problems)
    sequence = np.arange(len(table), dtype=float)
    if (table.text("sequence") != "").any():
        sequence = table.numbers("sequence", problems, low=-1e12)
        table.flag(
            repeats(line, sequence) & ~np.isnan(sequence),
            lambda i: f"line '{line[i]}' has sequence {sequence[i]:g} twice. Renumber its stops.",
            problems,
        )
    order = np.lexsort((sequence, pd.factorize(line)[0]))
    table = table.take(order)
    line, stop = line[order], stop[order]
    first = ~pd.Index(line).duplicated()

    minutes = table.numbers("minutes", problems, blank=0.0)
    table.flag(
        ~first & (table.text("minutes") == ""),
        lambda _: "minutes is blank. Give the time from the previous stop.",
        problems,
    )
    table.flag(
        first & (minutes > 0),
        lambda i: (
            f"line '{line[i]}' starts at '{stop[i]}' with minutes {minutes[i]:g}. Minutes "
            "count from the previous stop, so a line's first row has 0."
        ),
        problems,
    )
    table.flag(
        ~first & (stop == np.roll(stop, 1)) & (stop != ""),
        lambda i: f"line '{line[i]}' calls at '{stop[i]}' twice in a row. Merge the two rows.",
        problems,
    )
    table.flag(
        first & np.roll(first, -1) & (line != ""),
        lambda i: f"line '{line[i]}' has only one stop. Add its other stops or remove it.",
        problems,
    )
    if lines is not None:
        listed = lines.text("line")
        flag_unknown(table, "line", line, set(listed), "Add it to the lines.", problems)
        lines.flag(
            ~pd.Index(listed, dtype=object).isin([*line, ""]),
            lambda i: f"line '{listed[i]}' has no stops. List them in line_stops or remove it.",
            problems,
        )
    clean = pd.DataFrame({"line": line, "stop": stop, "minutes": minutes})
    for column in ("can_board", "can_alight"):
        if column in table:
            clean[column] = yes_or_no(table, column, problems)
    clean = clean.assign(**planning_numbers(table, "line_stops", problems))
    if "fare" in clean:
        table.flag(
            first & (clean["fare"] > 0).to_numpy(),
            lambda i: (
                f"line '{line[i]}' has a fare at its first stop, where no segment ends. A fare "
                "for boarding belongs in the lines."
            ),
            problems,
        )
    if "km" in clean:
        table.flag(
            first & (clean["km"] > 0).to_numpy(),
            lambda i: (
                f"line '{line[i]}' has km at its first stop. They count from the previous stop, "
                "so a line's first row has 0."
            ),
            problems,
        )
    return clean


def yes_or_no(table: Table, column: str, problems: list[Problem], *, blank: bool = True) -> Bools:
    codes, texts = table.distinct(column)
    words = pd.Index([word.lower() for word in texts], dtype=object)
    yes, no = words.isin(["1", "true", "yes"])[codes], words.isin(["0", "false", "no"])[codes]
    bad = ~yes & ~no & (texts != "")[codes]
    table.flag(bad, lambda i: f"{column} is '{texts[codes[i]]}'; it must be 1 or 0.", problems)
    return ~no if blank else yes


def _walks(table: Table, problems: list[Problem], longest: float = 1e12) -> pd.DataFrame:
    start, end = table.ids("from_stop", problems), table.ids("to_stop", problems)
    table.flag(
        (start == end) & (start != ""),
        lambda i: f"the walk from '{start[i]}' leads to itself. Remove it.",
        problems,
    )
    table.flag(
        repeats(start, end),
        lambda i: f"the walk from '{start[i]}' to '{end[i]}' is repeated. Keep one.",
        problems,
    )
    minutes = table.numbers("minutes", problems, high=longest)
    return pd.DataFrame({"from_stop": start, "to_stop": end, "minutes": minutes})


def _transfer_rules(table: Table, stops: set[str] | None, problems: list[Problem]) -> pd.DataFrame:
    for end in ("from_stop", "to_stop") if stops is not None else ():
        flag_unknown(table, "stop", table.text(end), stops or (), "Correct it.", problems)
    return _walks(table, problems, np.inf)


def _stops(table: Table, served: set[str] | None, problems: list[Problem]) -> pd.DataFrame:
    clean, stop = check_places(table, "stop", problems), table.text("stop")
    if "transfer_penalty" in table:
        penalty = table.numbers("transfer_penalty", problems, blank=0.0)
        clean["transfer_penalty"] = penalty
        if served is not None:
            remedy = "No line or walk uses it, so its transfer_penalty cannot apply."
            flag_unknown(table, "stop", np.where(penalty > 0, stop, ""), served, remedy, problems)
    return clean.assign(**planning_numbers(table, "stops", problems))
