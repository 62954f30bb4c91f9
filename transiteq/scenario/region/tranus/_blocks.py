"""TRANUS's text files: blocks of rows in Fortran's free format, between dashed lines."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...._errors import InputError, Problem
from ...._progress import warn
from ...tables._dialect import Dialect, decode
from ...tables._sheets import reading, require_table_size
from ...tables._tables import Table
from .._rows import Rows
from .._schema import Number, Switch
from .._tables import EVERY

NO_LIMIT = 8.9e9  # TRANUS writes 9e9, in single precision

_RULE = re.compile(r"\s*\*?\s*-{6}")
_VALUE = re.compile(r"""'((?:[^']|'')*)'|"([^"]*)"|([,/])|([^\s,/]+)""")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d{1,2})?", re.ASCII)
_REPEATED = re.compile(r"(\d{1,3})\*(.*)")
_UNUSUAL = re.compile(r"""['",*]""")


@dataclass(frozen=True)
class Row:
    """The values of one row, as text. A value that was left out is ""."""

    source: str
    line: int
    values: list[str]

    def __len__(self) -> int:
        return len(self.values)

    def text(self, i: int) -> str:
        return self.values[i] if i < len(self.values) else ""

    def number(self, i: int, default: float | None = None) -> float:
        word = self.text(i)
        if not word and default is not None:
            return default
        if not _NUMBER.fullmatch(word):
            found = f"'{word}'" if word else "missing"
            raise self.error(f"value {i + 1} is {found}; it must be a number.")
        return float(word.replace("d", "e").replace("D", "e"))

    def numbers(self, start: int, *names: str, default: float | None = None) -> dict[str, float]:
        """Neighbouring values, by name."""
        return {name: self.number(i, default) for i, name in enumerate(names, start)}

    def id(self, i: int) -> str:
        if not (value := self.number(i)).is_integer():
            raise self.error(f"value {i + 1} is '{self.values[i]}'; it must be a whole number.")
        return str(int(value))

    def ids(self, *names: str, start: int = 0) -> dict[str, str]:
        return {name: self.id(i) for i, name in enumerate(names, start)}

    def named(self, key: str) -> dict[str, str]:
        """The id and the name with which a definition starts."""
        return {key: self.id(0), "name": self.text(1)}

    def error(self, message: str) -> InputError:
        return InputError(Problem(message, self.source, self.line))

    def warn(self, message: str) -> None:
        warn(str(Problem(message, self.source, self.line)))


Records = Iterable[tuple[Row, Mapping[str, Any]]]
"""The cells of one of our tables, each set with the row of the file that gave it."""


def rows_of(name: str, records: Records, problems: list[Problem]) -> Rows:
    """Records of one file as rows of our table ``name``, with their ranges checked."""
    records, schema = list(records), EVERY[name]
    if not records:
        return schema.empty()
    columns = {}
    for column, kind in schema.columns.items():
        if any(column in cells for _, cells in records):
            numeric = isinstance(kind, Number | Switch)
            values = [cells.get(column, np.nan if numeric else "") for _, cells in records]
            columns[column] = np.array(values, float if numeric else object)
    frame = pd.DataFrame(columns, index=[row.line for row, _ in records])
    return schema.read(Table(records[0][0].source, frame), problems)


def last_of_each(rows: list[Row], ids: int) -> list[Row]:
    """Of the rows that start with the same ``ids``, TRANUS keeps the last."""
    kept: dict[tuple[str, ...], Row] = {}
    for row in rows:
        if earlier := kept.get(key := tuple(map(row.id, range(ids)))):
            row.warn(f"has the ids of row {earlier.line}. As in TRANUS, it replaces that row.")
        kept[key] = row
    return list(kept.values())


class BlockFile:
    """A file that is read one block after another."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.source = str(path)
        with reading(path):
            require_table_size(path.stat().st_size, self.source)
            text = decode(path.read_bytes(), self.source, dialect, lenient=True)
        self._lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a\0 \t\r\n"))
        self.variables: dict[str, str] = {}
        rules = (i for i, line in enumerate(self._lines) if _RULE.match(line))
        self._at = next(rules, -1) + 1
        if not self._at:
            message = "has no dashed line under its title, so it is not a TRANUS file."
            raise InputError(Problem(message, self.source))

    def next_is(self, number: str) -> bool:
        """Whether the next block's title starts with ``number``."""
        title = next((line.strip() for line in self._lines[self._at :] if line.strip()), "")
        return title.startswith(number)

    def rows(self, headings: int, least: int | None = None, into: str = "") -> list[Row]:
        """The next block. A row with no / runs on to the next line until it has ``least`` values.

        Without ``least``, a row holds a list, and runs on until its /.

        ``into`` has a letter for each value that TRANUS reads into a variable which it does not
        clear, and a dot for any other. Where a row leaves such a value out, the last one read
        under that letter stands, even from an earlier block of the file.
        """
        self._skip(headings)
        rows: list[Row] = []
        ended = True
        while not _RULE.match(line := self._next_line()):
            values, closed = _values(line)
            if not ended:
                rows[-1].values.extend(values)
            elif values:
                rows.append(Row(self.source, self._at, values))
            else:
                continue
            if not ended and least and len(rows[-1]) > least:  # TRANUS would lose the next row
                break
            ended = closed or (least is not None and len(rows[-1]) >= least)
        if not ended:
            needs = f"needs {least} values" if least else "has no end"
            raise rows[-1].error(f"{needs}. Complete it, or end it with a /.")
        self._fill(rows, into)
        return rows

    def _fill(self, rows: list[Row], into: str) -> None:
        filled = []
        letters = [(i, letter) for i, letter in enumerate(into) if letter != "."]
        for row in rows:
            for i, letter in letters:
                if row.text(i):
                    self.variables[letter] = row.text(i)
                elif kept := self.variables.get(letter):
                    row.values.extend([""] * (i + 1 - len(row)))
                    row.values[i] = kept
                    if row.number(i):
                        filled.append((row, i))
        for row, i in filled[:1]:
            more = f" So it is for {len(filled):,} values of this block." if filled[1:] else ""
            row.warn(
                f"value {i + 1} is left out. As in TRANUS, it is {row.text(i)}, which an earlier "
                f"row gave.{more} Write it out if you mean another."
            )

    def optional(
        self, number: str, headings: int, least: int | None = None, into: str = ""
    ) -> list[Row]:
        return self.rows(headings, least, into) if self.next_is(number) else []

    def _skip(self, headings: int) -> None:
        """Pass the headings. TRANUS would take a row among them for one, and lose it."""
        for _ in range(headings):
            line = self._next_line()
            values = _values(line)[0]
            numbers = [bool(_NUMBER.fullmatch(value)) for value in values]
            named = re.match(r"\s*\d+[\s,]+'", line)
            if _RULE.match(line) or named or (len(values) > 1 and all(numbers)):
                message = (
                    f"should be one of the {headings} heading lines that start this block. "
                    "Restore the heading that is missing above it."
                )
                raise InputError(Problem(message, self.source, self._at))

    def _next_line(self) -> str:
        if self._at >= len(self._lines):
            message = "ends too soon. Every block needs its headings and a closing line of dashes."
            raise InputError(Problem(message, self.source, len(self._lines)))
        self._at += 1
        return self._lines[self._at - 1]


def _values(line: str) -> tuple[list[str], bool]:
    """The values of a line, and whether a / ends them."""
    if not _UNUSUAL.search(line):
        before, slash, _ = line.partition("/")
        return before.split(), bool(slash)
    values: list[str] = []
    after_comma = False
    for found in _VALUE.finditer(line):
        single, double, mark, bare = found.groups()
        if mark == "/":
            return values, True
        if mark:
            values += [""] * after_comma
        elif bare is None:
            values.append((double if single is None else single.replace("''", "'")).strip())
        elif repeated := _REPEATED.fullmatch(bare):
            values += [repeated[2]] * int(repeated[1])
        else:
            values.append(bare)
        after_comma = bool(mark)
    return values, False
