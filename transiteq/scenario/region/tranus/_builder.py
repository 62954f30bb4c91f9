"""Gather the blocks of a scenario's files into our tables."""

from __future__ import annotations

import numpy as np

from ...._errors import Problem
from .._periods import flag_repeats, merged
from .._rows import Rows, positions, stacked
from .._tables import SCHEMAS
from ._blocks import Records, rows_of


class Builder:
    """One scenario's whole tables. Several blocks may each give some columns of one table."""

    def __init__(self, problems: list[Problem], start: dict[str, Rows] | None = None) -> None:
        self.problems = problems
        self.tables = dict(start or {name: schema.empty() for name, schema in SCHEMAS.items()})

    def define(self, name: str, records: Records) -> None:
        """Add rows whose keys must be new."""
        self.tables[name] = stacked([self.tables[name], rows_of(name, records, self.problems)])
        if SCHEMAS[name].keys:
            flag_repeats(self.tables[name], SCHEMAS[name].keys, self.problems)

    def put(self, name: str, records: Records) -> None:
        """Add or change rows. As in TRANUS, the last of a key counts."""
        self._merge(name, rows_of(name, records, self.problems))

    def amend(self, name: str, records: Records, needed: str = "") -> None:
        """Fill in cells of rows that are defined. ``needed`` names a block that each must be in."""
        rows, keys = rows_of(name, records, self.problems), SCHEMAS[name].keys
        table = self.tables[name]
        known = positions(table.keys(*keys), rows.keys(*keys)) >= 0

        def ids(of: Rows, i: int) -> str:
            return " and ".join(f"{key.replace('_', ' ')} {of[key][i]}" for key in keys)

        rows.flag(~known, lambda i: f"{ids(rows, i)} is not defined. Correct it.", self.problems)
        if needed:
            absent = positions(rows.keys(*keys), table.keys(*keys)) < 0
            table.flag(absent, lambda i: f"{ids(table, i)} needs a row in {needed}.", self.problems)
        self._merge(name, rows.take(known))
        self.tables[name] = self.tables[name].assign(source=table.source, line=table.line)

    def _merge(self, name: str, rows: Rows) -> None:
        keys = rows.keys(*SCHEMAS[name].keys)
        last = rows.take(positions(keys, keys) == np.arange(len(keys)))
        self.tables[name] = merged(self.tables[name], last, SCHEMAS[name])
