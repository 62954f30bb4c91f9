"""How a region's tables are declared, and how their cells become values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from ..._errors import Problem
from ..._types import Bools
from .._parsers import switch
from ..tables._tables import Table
from ._rows import R

T = TypeVar("T")


class Declared(Generic[T]):
    """Stands in a class for the value that each instance holds under the same name."""

    def __get__(self, instance: object, owner: type) -> T:
        raise AttributeError(f"this {owner.__name__} was made without that part")


@dataclass(frozen=True)
class Text(Declared[np.ndarray]):
    """Free text, or one of ``choices`` in any letter case. With no default, it must be given."""

    default: str | None = ""
    choices: tuple[str, ...] = ()

    def read(self, table: Table, column: str, problems: list[Problem]) -> np.ndarray:
        given = table.text(column)
        if not self.choices:
            return given
        words = np.array([word.lower() for word in given], dtype=object)
        table.flag(
            np.array([word not in ("", *self.choices) for word in words], bool),
            lambda i: f"{column} is '{given[i]}'. Choose from: {', '.join(self.choices)}.",
            problems,
        )
        return words


@dataclass(frozen=True)
class Id(Declared[np.ndarray]):
    """An identifier. ``of`` names the table whose key it must be."""

    of: str | None = None
    default: str | None = None

    def read(self, table: Table, column: str, problems: list[Problem]) -> np.ndarray:
        return table.text(column)


@dataclass(frozen=True)
class Number(Declared[np.ndarray]):
    """A number in a range. With no default, it must be given."""

    default: float | None = None
    low: float = 0.0
    high: float = 1e12
    positive: bool = False

    def read(self, table: Table, column: str, problems: list[Problem]) -> np.ndarray:
        return table.numbers(
            column, problems, blank=np.nan, low=self.low, high=self.high, positive=self.positive
        )


@dataclass(frozen=True)
class Switch(Declared[np.ndarray]):
    """Yes or no: 1 or 0 as read, and NaN if blank."""

    default: bool = False

    def read(self, table: Table, column: str, problems: list[Problem]) -> np.ndarray:
        codes, words = table.distinct(column)
        values, bad = np.full(len(words), np.nan), np.zeros(len(words), bool)
        for i, word in enumerate(words):
            try:
                values[i] = switch(word.removesuffix(".0")) if word else np.nan
            except ValueError:
                bad[i] = True
        table.flag(
            bad[codes], lambda i: f"{column} is '{words[codes[i]]}'; write yes or no.", problems
        )
        return values[codes]


Column = Id | Number | Text | Switch
CHANGES: Mapping[str, Column] = {"period": Id("periods", ""), "remove": Switch()}
"""The columns by which a row of any table applies to one period."""


@dataclass(frozen=True)
class Schema(Declared[R]):
    """One table. Its first ``key_count`` columns identify a row."""

    kind: type[R]
    key_count: int
    inherited: bool = True  # whether its rows hold in later periods, until they are changed
    closed: bool = False  # whether all periods have the same rows

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {name: kind for name, kind in vars(self.kind).items() if isinstance(kind, Column)}

    @property
    def keys(self) -> list[str]:
        return list(self.columns)[: self.key_count]

    @property
    def required(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.default is None]

    def read(self, table: Table, problems: list[Problem]) -> R:
        """The cells as values. A blank one stays blank, as "" or NaN."""
        numbers = [name for name, kind in self.columns.items() if isinstance(kind, Number)]
        table = replace(table, measures=numbers)
        arrays = {
            name: kind.read(table, name, problems) if name in table else blanks(kind, len(table))
            for name, kind in {**CHANGES, **self.columns}.items()
        }
        source = np.full(len(table), table.source, dtype=object)
        return self.kind(**arrays, source=source, line=table.cells.index.to_numpy(np.int64))

    def empty(self) -> R:
        arrays = {name: blanks(kind, 0) for name, kind in {**CHANGES, **self.columns}.items()}
        return self.kind(**arrays, source=np.empty(0, object), line=np.empty(0, np.int64))

    def filled(self, rows: R) -> R:
        """With defaults in the blank cells."""
        arrays = {}
        for name, kind in self.columns.items():
            values = rows[name]
            if kind.default is not None:
                values = np.where(is_blank(values), kind.default, values)
            arrays[name] = values > 0 if isinstance(kind, Switch) else values
        return rows.assign(**arrays)


def blanks(kind: Column, size: int) -> np.ndarray:
    return np.full(size, "", object) if isinstance(kind, Id | Text) else np.full(size, np.nan)


def is_blank(values: np.ndarray) -> Bools:
    return values == "" if values.dtype == object else np.isnan(values)
