"""The one table reader behind every file: cells as text, each with its row in the file."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError, Problem, suggest
from .._types import Bools, Floats, Texts


@dataclass(frozen=True)
class Table:
    """Cells under tidy headers. The index of ``cells`` is the row number that messages name."""

    source: str
    cells: pd.DataFrame

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.cells.columns

    def require(self, columns: Sequence[str], problems: list[Problem]) -> bool:
        """Report each of ``columns`` that is missing; true if none is."""
        missing = [column for column in columns if column not in self]
        others = [column for column in self.cells.columns if column not in columns]
        for column in missing:
            near = suggest(column, others).replace("Did you mean", "Is it")
            message = f"no column '{column}'. {near} The header needs: {', '.join(columns)}."
            problems.append(Problem(" ".join(message.split()), self.source))
        return not missing

    def flag(self, bad: Bools, message: Callable[[int], str], problems: list[Problem]) -> None:
        """Add a problem for each row where ``bad``; ``message`` gets the row's position."""
        rows = self.cells.index.to_numpy()
        problems += [Problem(message(i), self.source, int(rows[i])) for i in np.flatnonzero(bad)]

    def text(self, column: str) -> Texts:
        """A column as trimmed text, with "" for a blank cell or a missing column."""
        if column not in self:
            return np.full(len(self), "", dtype=object)
        codes, values = pd.factorize(self.cells[column])
        return np.array([*map(_as_text, values), ""], dtype=object)[codes]

    def ids(self, column: str, problems: list[Problem]) -> Texts:
        """A column of identifiers, none of which may be blank."""
        ids = self.text(column)
        self.flag(ids == "", lambda _: f"{column} is blank. Fill it in.", problems)
        return ids

    def numbers(
        self,
        column: str,
        problems: list[Problem],
        *,
        blank: float | None = None,
        low: float = 0.0,
        high: float = 1e12,
        positive: bool = False,
    ) -> Floats:
        """A column of finite numbers in range. Blank cells are ``blank``, or faults if None."""
        text = self.text(column)
        values = np.fromiter(map(_as_number, text), float, len(text))
        empty = text == ""
        fine = (values >= low) & (values <= high) & ((values > 0) | (not positive))

        def message(i: int) -> str:
            wanted = "above 0" if positive else f"of {low:g} or more"
            if high < values[i] < np.inf:
                wanted = f"of at most {high:g}"
            found = f"'{text[i]}'" if text[i] else "blank"
            return f"{column} is {found}; it must be a finite number {wanted}."

        self.flag(~fine & (~empty | (blank is None)), message, problems)
        values[~fine] = np.nan
        if blank is not None:
            values[empty] = blank
        return values


def read_table(path: Path, columns: Sequence[str] = ()) -> Table:
    """Read a CSV file."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
        rows = list(csv.reader(io.StringIO(text, newline="")))
    except OSError as error:
        raise InputError(Problem(f"cannot be read ({error.strerror}).", str(path))) from error
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(Problem("is not UTF-8 CSV. Save it as that.", str(path))) from error
    filled = {number: row for number, row in enumerate(rows, 1) if any(row)}
    if not filled:
        raise InputError(Problem("is empty. It needs a header and rows.", str(path)))
    header = filled.pop(min(filled))
    ragged = [number for number, row in filled.items() if len(row) != len(header)]
    if ragged:
        message = f"does not have the header's {len(header)} cells. Quote text with commas."
        raise InputError(Problem(message, str(path), number) for number in ragged)
    cells = pd.DataFrame(list(filled.values()), list(filled), header, dtype=object)
    return _tidy(cells, str(path))


def as_table(frame: pd.DataFrame, name: str) -> Table:
    """Wrap a user's DataFrame. Rows are numbered as they would be in its CSV file."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(Problem(f"must be a DataFrame, not {type(frame).__name__}.", name))
    return _tidy(frame.set_axis(range(2, len(frame) + 2)), name)


def _tidy(cells: pd.DataFrame, source: str) -> Table:
    names = ["_".join(str(name).lower().split()) for name in cells.columns]
    twice = sorted({name for name in names if name and names.count(name) > 1})
    if twice:
        raise InputError(Problem(f"has the column '{twice[0]}' twice. Remove one.", source))
    return Table(source, cells.set_axis(names, axis=1))


def _as_text(value: Any) -> str:
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))  # pandas turns a column of whole ids with a gap into floats
    return str(value).strip()


def _as_number(text: str) -> float:
    try:
        return np.nan if "_" in text else float(text)
    except ValueError:
        return np.nan


def find_table(folder: Path, name: str, columns: Sequence[str]) -> Table | None:
    """Read the table ``name`` of a folder, if it is there."""
    path = folder / f"{name}.csv"
    return read_table(path) if path.exists() else None
