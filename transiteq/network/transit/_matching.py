"""Match the rows of a user's table to a network's segments and routes, by their ids."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import Problem, suggest
from ..._types import Ints
from ...scenario._notation import UNSERVED, join_route, split_route
from ...scenario.tables._dialect import PLAIN, Dialect
from ...scenario.tables._tables import Table, as_table, read_table
from ..routes._routes import Routes, read_routes
from ._network import Network
from ._segments import Segments

SEGMENT_KEY = ("line", "from_stop", "to_stop")
ROUTE_KEY = ("origin", "destination", "route")

TableLike: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def table_from(
    source: TableLike, name: str, columns: Sequence[str], dialect: Dialect = PLAIN
) -> Table:
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), columns, dialect)
    return as_table(source, name)


def match_segments(table: Table, segments: Segments, problems: list[Problem]) -> Ints:
    """Each row's segment, or −1. Where a line runs a segment twice, rows are taken in order."""
    line, start, end = (table.text(column) for column in SEGMENT_KEY)
    found = match_rows(
        segments.labels(), pd.DataFrame({"line": line, "from_stop": start, "to_stop": end})
    )
    lines, known = set(segments.line_ids), set(segments.keys)

    def message(i: int) -> str:
        if line[i] not in lines:
            return f"unknown line '{line[i]}'. {suggest(line[i], lines)}".strip()
        if (line[i], start[i], end[i]) in known:
            return f"the segment of '{line[i]}' from '{start[i]}' is repeated. Keep one row."
        return (
            f"line '{line[i]}' has no segment from '{start[i]}' to '{end[i]}'. A segment joins "
            "two consecutive stops, in the order of travel."
        )

    table.flag(found < 0, message, problems)
    unlisted = set(segments.labels().drop(found[found >= 0]).itertuples(index=False, name=None))
    table.flag(
        np.array([key in unlisted for key in zip(line, start, end, strict=True)], bool),
        lambda i: (
            f"line '{line[i]}' runs from '{start[i]}' to '{end[i]}' more than once. Give a row "
            "for each time, in the order of travel."
        ),
        problems,
    )
    return found


def with_listed_routes(network: Network, table: Table) -> Network:
    """The base sets, and the other routes of a result that could have grown into them."""
    routes = network.routes
    if not network.supply.reasonable or any(
        n not in table for n in (*routes.pairs.label_names, "route")
    ):
        return network
    theirs = _route_labels(table, routes).drop_duplicates()
    new = (match_rows(routes.labels(), theirs) < 0) & (theirs["route"] != UNSERVED)
    if "flow" in table and not network.settings.path_size:
        new &= table.numbers("flow", [], low=-np.inf)[theirs.index] != 0
    if not new.any():
        return network
    found = read_routes(theirs[new], routes.pairs, network.sections, network.walks)[0]
    return network.with_routes(found.only(np.flatnonzero(network.generated[found.pair])))


def _route_labels(table: Table, routes: Routes) -> pd.DataFrame:
    """The columns that name each row's route, in the usual spelling."""
    stops, known = set(routes.pairs.stops.ids), {*routes.names, UNSERVED}
    names = [t if t in known else join_route(split_route(t, stops)) for t in table.text("route")]
    labels = {column: table.text(column) for column in routes.pairs.label_names}
    return pd.DataFrame({**labels, "route": np.array(names, dtype=object)})


def match_routes(table: Table, routes: Routes, problems: list[Problem]) -> Ints:
    """Each row's route, or −1."""
    origin, destination, text = (table.text(column) for column in ROUTE_KEY)
    theirs = _route_labels(table, routes)
    found, repeated = match_rows(routes.labels(), theirs), theirs.duplicated().to_numpy()

    def message(i: int) -> str:
        what = f"route '{text[i]}' from '{origin[i]}' to '{destination[i]}'"
        if repeated[i]:
            return f"{what} is repeated. Keep one row."
        if text[i] == UNSERVED:
            return f"{what} needs the setting give_up, and a pair that has trips."
        return (
            f"{what} is not in the scenario's choice sets. If its pair has trips and its lines "
            f"and walks exist, judge the result on its own routes: add --routes {table.source}"
        )

    # A row of no flow says nothing, whatever route it names.
    idle = table.numbers("flow", [], low=-np.inf) == 0
    table.flag((found < 0) & ~idle, message, problems)
    return found


def match_rows(ours: pd.DataFrame, theirs: pd.DataFrame) -> Ints:
    def with_turn(frame: pd.DataFrame) -> pd.MultiIndex:
        frame = frame.astype(object)
        turn = frame.groupby(list(frame.columns), sort=False).cumcount()
        return pd.MultiIndex.from_frame(frame.assign(turn=turn))

    return with_turn(ours).get_indexer(with_turn(theirs))
