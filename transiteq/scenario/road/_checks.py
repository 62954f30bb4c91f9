"""Check the tables of a road scenario, and give their columns types."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import Problem, suggest
from ..._progress import warn
from .._parsers import NO, YES
from ..tables._columns import warn_of_unused
from ..tables._matrices import without_footer
from ..tables._similar_ids import id_key, likely_meant
from ..tables._tables import Table
from ..transit._ids import each_once

COLUMNS = {
    "links": ("from_node", "to_node", "free_flow_time", "capacity"),
    "demand": ("origin", "destination", "trips"),
    "classes": ("user_class",),
    "nodes": ("node", "through"),
}
REQUIRED = ("links", "demand")
OTHER_LINK_COLUMNS = ("b", "power", "length", "toll", "background", "x_slope", "link_type")
ONE_CLASS = "all"
MOST_POWER = 30.0

NODE_PLACES = (
    ("links", "from_node"),
    ("links", "to_node"),
    ("nodes", "node"),
    ("demand", "origin"),
    ("demand", "destination"),
)

_TURNED = {"from_node": "to_node", "to_node": "from_node"}
_ONE_WAY = "Every row is a one-way link: give the way back a row of its own."
_HINTS = {
    "alpha": "b",
    "beta": "power",
    "n": "power",
    "fixed_flow": "background",
    "class": "user_class",
    "pcu": "pce",
    **dict.fromkeys(("direction", "directed", "oneway", "one_way", "two_way"), _ONE_WAY),
    "lanes": "capacity is that of all of a link's lanes together.",
}


def check_road_tables(
    tables: Mapping[str, Table], problems: list[Problem]
) -> dict[str, pd.DataFrame]:
    """The typed tables. They are of use only if no problem was added."""
    whole = {
        name: table for name, table in tables.items() if table.require(COLUMNS[name], problems)
    }
    for name, ends in (("links", COLUMNS["links"][:2]), ("demand", COLUMNS["demand"][:2])):
        if name in whole:
            whole[name] = without_footer(whole[name], ends)
    checks = {"links": _links, "demand": _demand, "classes": _classes, "nodes": _nodes}
    frames = {name: checks[name](table, problems) for name, table in whole.items()}
    if "demand" in frames and "links" in frames and len(frames["links"]):
        known = {
            node
            for end in ("from_node", "to_node")
            for node in whole["links"].distinct(end)[1]
            if node
        }
        known.update(frames["nodes"]["node"] if "nodes" in frames else ())
        if not problems:
            _warn_of_similar_nodes(known, whole["links"].source)
        for end in ("origin", "destination"):
            _known(whole["demand"], frames["demand"], end, known, "no link touches it", problems)
    if "demand" in frames and "classes" in frames:
        classes = set(frames["classes"]["user_class"])
        if whole["demand"].require(("user_class",), problems):
            why = "the classes do not list it"
            _known(whole["demand"], frames["demand"], "user_class", classes, why, problems)
    if not problems and frames.keys() >= set(REQUIRED):
        _warn_of_dead_ends(frames, whole["links"].source)
    return frames


def _links(table: Table, problems: list[Problem]) -> pd.DataFrame:
    if not len(table):
        problems.append(Problem("has no links. Add a row for each one-way link.", table.source))
    warn_of_unused(table, (*COLUMNS["links"], *OTHER_LINK_COLUMNS), _HINTS)
    codes, texts = table.distinct("free_flow_time")
    if (closed := np.array([text.lower() in ("inf", "infinity") for text in texts])[codes]).any():
        rows = listing([str(row) for row in table.cells.index[closed]])
        warn(
            f"{table.source}: left out {count(int(closed.sum()), 'closed link')}, whose "
            f"free_flow_time is infinite: row {rows}."
        )
        table = table.take(~closed)
    b = table.numbers("b", problems, blank=0.15, high=1e15)
    capacity = table.numbers("capacity", problems, blank=np.nan)
    message = "capacity is 0. Leave it blank for no limit, or remove the row to close the link."
    table.flag((capacity == 0) & (b > 0), lambda _: message, problems)
    return pd.DataFrame(
        {
            "from_node": table.ids("from_node", problems),
            "to_node": table.ids("to_node", problems),
            "free_flow_time": table.numbers("free_flow_time", problems),
            "capacity": np.where(capacity == 0, np.nan, capacity),
            "b": b,
            "power": table.numbers("power", problems, blank=4.0, high=MOST_POWER),
            "length": table.numbers("length", problems, blank=0.0),
            "toll": table.numbers("toll", problems, blank=0.0),
            "background": table.numbers("background", problems, blank=0.0),
            "x_slope": table.numbers("x_slope", problems, blank=np.nan),
            "link_type": table.text("link_type"),
        }
    )


def _demand(table: Table, problems: list[Problem]) -> pd.DataFrame:
    warn_of_unused(table, (*COLUMNS["demand"], "user_class"), _HINTS)
    frame = pd.DataFrame({end: table.ids(end, problems) for end in ("origin", "destination")})
    if "user_class" in table:
        frame["user_class"] = table.ids("user_class", problems)
    frame["trips"] = table.numbers("trips", problems)
    if (frame["trips"] == 0).all():
        message = "has no trips, so there is nothing to assign. Give some pair its trips."
        problems.append(Problem(message, table.source))
    return frame


def _classes(table: Table, problems: list[Problem]) -> pd.DataFrame:
    names = each_once(table, "user_class", problems)
    weight = table.numbers("toll_weight", problems, blank=np.nan)
    warn_of_unused(table, ("user_class", "toll_weight", "pce"), _HINTS)
    frame = pd.DataFrame({"user_class": names, "toll_weight": weight})
    if "pce" in table:
        frame["pce"] = table.numbers("pce", problems, blank=1.0, positive=True, high=1e3)
    return frame


def _nodes(table: Table, problems: list[Problem]) -> pd.DataFrame:
    words = np.array([word.lower() for word in table.text("through")], dtype=object)
    table.flag(
        ~np.isin(words, ("", *YES, *NO)),
        lambda i: f"through is '{words[i]}'; it must be true or false.",
        problems,
    )
    return pd.DataFrame(
        {"node": each_once(table, "node", problems), "through": ~np.isin(words, NO)}
    )


def _known(
    table: Table,
    demand: pd.DataFrame,
    column: str,
    known: set[str],
    why: str,
    problems: list[Problem],
) -> None:
    """Name each unknown id once, at the first row that gives it trips."""
    ids = demand[column].where(demand["trips"] > 0, "")
    new = (~ids.isin({*known, ""}) & ~ids.duplicated()).to_numpy()
    hints = new.sum() <= 50

    def message(i: int) -> str:
        hint = suggest(ids[i], known) if hints and not ids[i].isdigit() else ""
        return f"unknown {column} '{ids[i]}': {why}. {hint or 'Correct it or remove its trips.'}"

    table.flag(new, message, problems)


def _warn_of_dead_ends(frames: Mapping[str, pd.DataFrame], source: str) -> None:
    """A mistyped node is one that no trip uses, and that no route can pass through."""
    links, demand = frames["links"], frames["demand"]
    tails, heads = set(links["from_node"].unique()), set(links["to_node"].unique())
    idle = (tails | heads) - {*demand["origin"].unique(), *demand["destination"].unique()}
    both_ways = pd.concat([links, links.rename(columns=_TURNED)])[list(_TURNED)].drop_duplicates()
    spurs = idle & set(both_ways["from_node"].drop_duplicates(keep=False))
    listed = set(frames["nodes"]["node"]) if "nodes" in frames else set()
    others = (tails | heads) - spurs
    meant = likely_meant(sorted(spurs - listed), others)
    zones = set(frames["nodes"]["node"][~frames["nodes"]["through"]]) if listed else set()
    if dead := sorted(((idle & (tails ^ heads)) - zones) | meant.keys()):
        hint = next((f" Did you mean '{meant[node]}'?" for node in dead if node in meant), "")
        warn(
            f"{source}: no route can pass through {count(len(dead), 'node')}, and no trip starts "
            f"or ends there: {listing(dead)}.{hint or ' Check the ids of their links.'}"
        )
    if meant := likely_meant(sorted(listed - tails - heads), (tails | heads) - listed):
        one, other = next(iter(meant.items()))
        warn(f"{source}: no link touches '{one}', which the nodes list. Did you mean '{other}'?")


def _warn_of_similar_nodes(nodes: set[str], source: str) -> None:
    """A slip of typing would cut a link off from its junction."""
    first: dict[str, str] = {}
    for node in sorted(nodes):
        if (other := first.setdefault(id_key(node), node)) != node:
            warn(
                f"{source}: '{other}' and '{node}' differ only in case, accents or decimals, and "
                "count as two nodes. If they are one, spell them alike."
            )
            return
