"""Ids that are not what they seem: a row of totals, or one id spelt in two ways."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

from ..._errors import Problem
from ..tables._dialect import Dialect
from ..tables._matrices import totals
from ..tables._similar_ids import settle_similar_ids
from ..tables._tables import Table
from ._schema import Id
from ._tables import EVERY, SCHEMAS


def _places() -> dict[str, list[tuple[str, str]]]:
    """Each kind of id, with its tables and columns. The table that defines it comes first."""
    places: dict[str, list[tuple[str, str]]] = {}
    for table, schema in EVERY.items():
        for column, kind in schema.columns.items():
            if isinstance(kind, Id):
                name = EVERY[kind.of].keys[0] if kind.of else column
                name = "node" if name.endswith(("zone", "node")) else name  # a zone is a node
                name = "category id" if name == "category" else name.replace("_", " ")
                places.setdefault(name, []).append((table, column))
    places["period"] += [(table, "period") for table in SCHEMAS]
    return places


PLACES: Mapping[str, list[tuple[str, str]]] = _places()


def settle_ids(tables: dict[str, Table], dialect: Dialect, problems: list[Problem]) -> None:
    """Drop the rows labelled as totals, and merge or report the ids that differ only in spelling.

    A label such as Total is an id if two columns use it, not counting the tables' last rows.
    """
    for places in PLACES.values():
        found = [(name, column) for name, column in places if column in tables.get(name, ())]
        footers = [
            (name, column) for name, column in found if totals(tables[name], column, ()).any()
        ]
        uses = Counter(
            label for name, column in footers for label in set(tables[name].text(column)[:-1])
        )
        real = {label for label, times in uses.items() if times > 1}
        for name, column in footers:
            tables[name] = tables[name].take(~totals(tables[name], column, real))
    settle_similar_ids(tables, PLACES, dialect, problems)
