"""A text file or a worksheet as a grid of cells, before anything is known of its header."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._limits import require_within
from ..._output import take_input
from ..._types import Ints, Texts

TOP_ROWS = 60  # the header is looked for in this many
# For pandas.read_csv: every cell stays text, and every row keeps its number.
AS_WRITTEN = {
    "dtype": object,
    "na_filter": False,
    "skip_blank_lines": False,
    "skipinitialspace": True,
}
_SEPARATORS = ",;\t|"
_SPLIT = "Split the table, or keep fewer rows."


@dataclass(frozen=True)
class Sheet:
    """Row ``i`` of ``cells`` is row ``i + 1`` of the file. Blank cells are ""."""

    source: str
    cells: Texts
    separator: str = ""  # none in a workbook
    lengths: Ints | None = None  # of the rows as written, if they differ


def as_text(value: object) -> str:
    """A cell as an id. Spellings that look the same are the same."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))  # pandas turns a column of whole ids with a gap into floats
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\ufeff\u200b ")
    return text.replace("\0", "").strip()


def header_name(cell: object) -> str:
    return "_".join(as_text(cell).lower().replace("-", " ").split())


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """``book.xlsx#Monday`` names a sheet of a workbook, or a matrix of an OMX file."""
    found = re.fullmatch(r"(.+?\.(?:xls[xm]|omx))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(found[1]), found[2]) if found and not path.exists() else (path, None)


@contextmanager
def reading(source: str | Path) -> Iterator[None]:
    take_input(Path(source))
    try:
        yield
    except OSError as error:
        message = f"cannot be read ({error.strerror or error}). Check the path."
        raise InputError(Problem(message, str(source))) from error


def require_table_size(size: int, source: str) -> None:
    require_within("table_bytes", size, "bytes in one table", _SPLIT, source)


def require_shape(rows: int, width: int, source: str) -> None:
    require_within("rows", rows, "rows", _SPLIT, source)
    require_within("cells", rows * width, "cells", _SPLIT, source)


def parse_text(text: str, source: str, columns: Sequence[str]) -> Sheet:
    text = text.replace("\0", "").rstrip("\x1a")
    lines = max(text.count("\n"), text.count("\r"))
    require_shape(lines, 1, source)
    separator = find_separator(text, columns)
    require_shape(1, text.count(separator) + lines, source)
    if lines > 5000 and (cells := _regular_cells(text, separator)) is not None:
        return Sheet(source, cells, separator)
    rows: list[list[str]] = []
    ended = "\uffff"  # still a row of its own unless a quote is left open
    reader = _reader(f"{text}\n{ended}", separator)
    try:
        for row in reader:
            rows.append(row)
        closed = rows[-1] == [ended]
    except csv.Error:
        rows.append([])
        closed = False
    if not closed:
        message = 'has a cell that never ends. Close its quote ("), or remove it.'
        raise InputError(Problem(message, source, len(rows)))
    rows = [[] if len(row) == 1 and row[0].startswith("```") else row for row in rows[:-1]]
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    return Sheet(source, padded(rows, source), separator, lengths)


def padded(rows: Sequence[Sequence[object]], source: str) -> Texts:
    width = max([1, *map(len, rows)])
    require_shape(len(rows), width, source)
    full = (row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows)
    cells = np.fromiter(itertools.chain.from_iterable(full), object, len(rows) * width)
    return cells.reshape(len(rows), width)


def _regular_cells(text: str, separator: str) -> Texts | None:
    """The fast way, for a long file with the same number of cells in every row."""
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            **AS_WRITTEN,
        )
    except ValueError:
        return None
    quoted = sum(found[0].count(separator) for found in re.finditer('"[^"]*"', text))
    regular = text.count(separator) - quoted == len(frame) * (frame.shape[1] - 1)
    return frame.to_numpy(object) if regular else None


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")  # leaner than StringIO
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def top_rows(text: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        rows.extend(itertools.islice(_reader(text[:1_000_000], separator), TOP_ROWS))
    except csv.Error:
        return rows
    return rows


def find_separator(text: str, columns: Sequence[str]) -> str:
    """The one that brings out the header; failing that, the one that gives the most even rows."""
    if declared := re.match(r'"?sep=([,;\t|])"?[\r\n]', text, re.IGNORECASE):
        return declared[1]

    def merit(separator: str) -> tuple[int, int, bool, int]:
        rows = top_rows(text, separator)
        top, found = find_header(rows, columns)
        if found > len(columns) / 2:
            width = len(rows[top])
            return found, sum(len(row) == width for row in rows), separator == ",", width
        widths = Counter(len(row) for row in rows if len(row) > 1)
        even, width = max(((n, width) for width, n in widths.items()), default=(0, 0))
        return 0, even, separator == ";", width

    return max(_SEPARATORS, key=merit)


def find_header(rows: Iterable[Iterable[object]], columns: Sequence[str]) -> tuple[int, int]:
    """The position of the header, or −1 if no row has text, and how many ``columns`` it has."""
    names = [set(map(header_name, row)) - {""} for row in rows]
    found = [len(row & set(columns)) for row in names]
    if any(found):
        best = [i for i, count in enumerate(found) if count == max(found)]
        # A title may be the very name of a column.
        return next((i for i in best if len(names[i]) > 1), best[0]), max(found)
    filled = [i for i, row in enumerate(names) if row]
    return next((i for i in filled if len(names[i]) > 1), filled[0] if filled else -1), 0
