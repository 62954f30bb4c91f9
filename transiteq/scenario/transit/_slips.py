"""What is valid in a scenario's tables, and yet looks like a slip of the hand."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import Problem, suggest
from ..._progress import warn
from .._sphere import too_far_to_walk
from ..tables._matrices import totals, without_footer
from ..tables._similar_ids import likely_meant
from ..tables._tables import Table
from ._on_foot import WALK_ENDS, Frames, points_of
from ._schema import STOP_PLACES, is_zoned
from ._versions import ids_in

_STATION = 500.0  # metres: a walk may join the near ends of two long stations
_IDS = {
    "line_stops": ("line", "stop"),
    "walks": ("from_stop", "to_stop"),
    "transfer_rules": ("from_stop", "to_stop"),
    "connectors": ("zone", "stop"),
    "routes": ("origin", "destination"),
    "demand": ("origin", "destination"),
}
# The tables that list ids, and the places whose mention makes an id called Total a real one.
_LISTS = {
    "lines": ("line", (("line_stops", "line"),)),
    "stops": ("stop", STOP_PLACES[:3]),
    "zones": ("zone", (("connectors", "zone"),)),
    "classes": ("user_class", (("demand", "user_class"),)),
}


def without_totals(given: Mapping[str, Table]) -> dict[str, Table]:
    """The tables without the rows in which a spreadsheet adds them up."""
    tables = {name: without_footer(table, _IDS.get(name, ())) for name, table in given.items()}
    for name in _LISTS.keys() & tables.keys():
        table, (column, places) = tables[name], _LISTS[name]
        if (footer := totals(table, column, ())).any():
            footer &= totals(table, column, ids_in(tables, places))
            if name == "zones":  # unless it has a place of its own
                lat = table.numbers("lat", [], blank=np.nan, low=-1e12)
                others = lat[~footer & ~np.isnan(lat)]
                summed = (others.sum(), others.sum() / max(len(others), 1))
                footer &= np.isnan(lat) | np.isclose(lat[:, None], summed, 1e-4).any(axis=1)
            tables[name] = table.take(~footer)
    return tables


def look_for_slips(tables: Mapping[str, Table], clean: Frames, problems: list[Problem]) -> None:
    """Warn of them. A zone that is all but certainly mistyped is a problem."""
    if "connectors" in clean:
        _stray_zones(tables["connectors"], clean, problems)
    if "stops" in clean:
        _warn_of_unlisted_stops(clean, tables["line_stops"].source)
    if "walks" in clean:
        _warn_of_dead_ends(clean, tables["walks"].source)
        _warn_of_quick_walks(clean, tables["walks"])


def _stray_zones(table: Table, clean: Frames, problems: list[Problem]) -> None:
    """A connector may bring in a zone of its own, but then trips should start or end there."""
    zone, demand = table.text("zone"), clean["demand"]
    asked = {*demand["origin"].unique(), *demand["destination"].unique()}
    listed = set(clean["zones"]["zone"]) if "zones" in clean else set()
    strays = sorted(set(zone) - asked - listed)
    meant = likely_meant(strays, listed or asked - set(zone))
    if listed and meant:
        table.flag(
            pd.Index(zone, dtype=object).isin(meant),
            lambda i: (
                f"unknown zone '{zone[i]}'. Did you mean '{meant[zone[i]]}'? If not, add it to "
                "the zones."
            ),
            problems,
        )
    elif meant:
        one, other = next(iter(meant.items()))
        warn(f"{table.source}: zone '{one}' has no trips. Did you mean '{other}'?")
    elif listed and strays and asked:
        warn(
            f"{table.source} names {count(len(strays), 'zone')} that neither the zones nor the "
            f"demand have: {listing(strays)}. Correct the ids, or add them to the zones."
        )


def _warn_of_unlisted_stops(clean: Frames, source: str) -> None:
    """The stops need not all be listed, but one that is nearly listed was probably meant to be."""
    listed, served = set(clean["stops"]["stop"]), set(clean["line_stops"]["stop"])
    unlisted = sorted(served - listed)
    if meant := likely_meant(unlisted, listed):
        one, other = next(iter(meant.items()))
        warn(
            f"{source}: the stop '{one}' is not among the stops. Did you mean '{other}'? If they "
            "are two stops, list both."
        )
    elif "lat" in clean["stops"] and 0 < len(unlisted) <= len(served) / 10:
        warn(
            f"{source} names {count(len(unlisted), 'stop')} that the stops do not list: "
            f"{listing(unlisted)}. Correct the ids, or add them to the stops."
        )


def _warn_of_quick_walks(clean: Frames, table: Table) -> None:
    walks = clean["walks"]
    start, end = (points_of(clean, walks[column]) for column in WALK_ENDS)
    metres, minutes = np.linalg.norm(start - end, axis=1), walks["minutes"].to_numpy()

    def name(walk: int) -> str:
        return "'{}' to '{}'".format(*walks[WALK_ENDS].iloc[walk])

    if len(quick := np.flatnonzero(too_far_to_walk(metres, minutes, _STATION))):
        first = quick[0]
        warn(
            f"{table.source}: the stops' coordinates rule out {count(len(quick), 'walk')}, such as "
            f"{metres[first]:,.0f} m in {minutes[first]:g} min from {name(first)}. "
            "Check the minutes and the coordinates."
        )
    if "transfer_rules" in clean:
        least = walks[WALK_ENDS].merge(clean["transfer_rules"], "left")["minutes"].to_numpy(float)
        if len(quick := np.flatnonzero((least > minutes) & np.isfinite(least))):
            warn(
                f"{table.source}: the transfer rules ask for more minutes than "
                f"{count(len(quick), 'walk')}, as from {name(quick[0])}, and win."
            )


def _warn_of_dead_ends(clean: Frames, source: str) -> None:
    """A misspelt stop in a walk becomes a place that no trip uses and no walk leads on from."""
    walks, demand, stops = clean["walks"], clean["demand"], set(clean["line_stops"]["stop"])
    start, end = walks["from_stop"].to_numpy(object), walks["to_stop"].to_numpy(object)
    links = pd.DataFrame({"place": np.append(start, end), "other": np.append(end, start)})
    neighbours = links[~links["place"].isin(stops)].drop_duplicates()["place"].value_counts()
    idle = set(neighbours.index[neighbours == 1])
    if "connectors" in clean:
        idle -= set(clean["connectors"]["stop"])
    elif not is_zoned(clean):
        idle -= {*demand["origin"].unique(), *demand["destination"].unique()}
    if idle and len(demand):
        first = min(idle)
        more = f" and {len(idle) - 1:,} more" if len(idle) > 1 else ""
        message = f"{source}: no line serves '{first}'{more}, and no trip starts or ends there."
        warn(f"{message} {suggest(first, stops)}".strip())
