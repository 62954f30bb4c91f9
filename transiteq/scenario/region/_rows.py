"""A table as arrays, one to an attribute. Each row knows the file and the row it came from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from ..._errors import Problem
from ..._types import Bools, Ints, Texts


class Rows:
    """Arrays of equal length: ``links.length[3]``, or ``links["length"][3]``."""

    source: np.ndarray
    line: Ints
    id: Texts  # once it is `named`

    def __init__(self, **arrays: np.ndarray) -> None:
        self.__dict__.update(arrays)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.__dict__[name]

    def __len__(self) -> int:
        return len(next(iter(self.__dict__.values())))

    def take(self, rows: Bools | Ints) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def assign(self, **arrays: np.ndarray) -> Self:
        return type(self)(**vars(self) | arrays)

    def keys(self, *columns: str) -> list[tuple[Any, ...]]:
        return list(zip(*(self[column].tolist() for column in columns), strict=True))

    def flag(self, bad: Bools, message: Callable[[int], str], problems: list[Problem]) -> None:
        """Add a problem for each row where ``bad``; ``message`` gets the row's position."""
        problems += [self.problem(i, message(i)) for i in np.flatnonzero(bad).tolist()]

    def problem(self, i: int, message: str) -> Problem:
        return Problem(message, self.source[i], int(self.line[i]) or None)


R = TypeVar("R", bound=Rows)


def stacked(parts: Sequence[R]) -> R:
    return parts[0].assign(
        **{name: np.concatenate([p[name] for p in parts]) for name in vars(parts[0])}
    )


def positions(ids: Iterable[Any], wanted: Iterable[Any]) -> Ints:
    """Where each of ``wanted`` stands in ``ids``, the last time; −1 if it is not there."""
    place = {key: i for i, key in enumerate(ids)}
    return np.array([place.get(key, -1) for key in wanted], dtype=np.int64)


def named(rows: R, key: str, **more: np.ndarray) -> R:
    """With the ids as ``id``, and a ``name`` that falls back on the id."""
    names = np.where(rows["name"] == "", rows[key], rows["name"])
    return rows.assign(id=rows[key], name=names, **more)


def label(rows: Rows, i: int) -> str:
    """A row of a `named` table as messages give it: 5 (Land)."""
    return rows.id[i] if rows.id[i] == rows["name"][i] else f"{rows.id[i]} ({rows['name'][i]})"
