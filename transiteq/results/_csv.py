"""Result tables as CSV: at full precision, with ids unchanged, and quickly."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from .._threads import kernel, run_tasks
from .._types import Ints

_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_FORMULA_MARKS = "=+-@"
_FORMULA = re.compile(r"(?![+-][\d.]*$)[=+\-@].", re.DOTALL)  # -5 is a number, and = alone is text
# From pandas 3.1 the default parser is exact, and the option is deprecated.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_ROWS_AT_ONCE = 10_000  # whose text stays in the processor's cache
_PARTS_AT_ONCE = 8
_COMMA, _NEWLINE = b",\n"
_TRUTH = np.array([b"False", b"True_"], "S6")  # of one width, with a NUL after each

_Runs = list[tuple[str, list[Any]]]


def write_csv(table: pd.DataFrame, path: Path) -> set[str]:
    """Write a table. Returns those of its ids that a spreadsheet would run as formulas."""
    formulas: set[str] = set()
    runs = list(_runs(table))
    with path.open("wb") as file:
        file.write((",".join(map(_cell, table.columns)) + "\n").encode())
        starts = range(0, len(table), _ROWS_AT_ONCE)
        parts: list[memoryview] = []
        for first in range(0, len(starts), _PARTS_AT_ONCE):
            write = partial(file.writelines, parts)
            parts = _parts(runs, starts[first:][:_PARTS_AT_ONCE], formulas, write)
        file.writelines(parts)
    return formulas


def read_csv(path: Path, text: Collection[str]) -> pd.DataFrame:
    """Read a table back. The columns named in ``text`` stay as they are written."""
    names = pd.read_csv(path, nrows=0).columns
    return pd.read_csv(
        path,
        dtype={name: str for name in names if name in text},
        keep_default_na=False,
        na_values={name: [""] for name in names if name not in text},
        **_EXACT_FLOATS,
    )


def text_columns(table: pd.DataFrame) -> list[str]:
    kinds = {str(name): pd.api.types.infer_dtype(column) for name, column in table.items()}
    return [name for name, kind in kinds.items() if kind in ("string", "categorical", "empty")]


def _runs(table: pd.DataFrame) -> Iterator[tuple[str, list[Any]]]:
    """The columns, with neighbours that hold the same kind of number taken together."""

    def values(column: pd.Series) -> Any:
        if isinstance(column.array, pd.arrays.ArrowStringArray):
            return column.array
        kind = column.dtype.kind if isinstance(column.dtype, np.dtype) else "O"
        return np.asarray(column, {"f": float, "i": np.int64, "b": bool}.get(kind, object))

    named = [(str(name), values(column)) for name, column in table.items()]
    for kind, run in groupby(named, lambda item: item[1].dtype.kind):
        if kind in "fi":
            yield "", [column for _, column in run]
        else:
            yield from ((name, [column]) for name, column in run)


def _parts(
    runs: _Runs, starts: range, formulas: set[str], meanwhile: Callable[[], None]
) -> list[memoryview]:
    """Making text mostly holds the GIL, which leaves a core free to write the last parts."""
    parts = [memoryview(b"")] * len(starts)

    def task(index: int) -> None:
        if index:
            parts[index - 1] = _lines(runs, starts[index - 1], formulas)
        else:
            meanwhile()

    run_tasks(task, len(starts) + 1)
    return parts


def _lines(runs: _Runs, start: int, formulas: set[str]) -> memoryview:
    cells = []
    for name, columns in runs:
        parts = [column[start : start + _ROWS_AT_ONCE] for column in columns]
        if parts[0].dtype.kind in "fi":
            cells.append(_numbers(np.column_stack(parts)))
        elif parts[0].dtype.kind == "b":
            cells.append(
                _Cells(_TRUTH[parts[0].astype(np.intp)].tobytes().replace(b"_", b""), 0, 1)
            )
        else:  # these start with an id that has a column of its own
            cells.append(_texts(parts[0], None if name in ("route", "lines") else formulas))
    texts, marks, skips = zip(*cells, strict=True)
    whole, at = np.frombuffer(b"".join(texts), np.uint8), np.cumsum([0, *map(len, texts)])
    lines = np.empty(len(whole), np.uint8)
    return lines[: _splice(whole, at, np.array(marks), np.array(skips), len(parts[0]), lines)].data


class _Cells(NamedTuple):
    """Some rows of a column, or of neighbouring columns of numbers."""

    text: bytes
    mark: int  # the byte that ends each row
    skip: int  # the bytes from there to the next row


@kernel
def _splice(text: Ints, at: Ints, marks: Ints, skips: Ints, rows: int, out: Ints) -> int:
    """Take a row from each of the columns that start ``at`` some places. Returns the length."""
    size = np.uint64(0)
    for _ in range(rows):
        for column in range(len(marks)):
            source, mark = np.uint64(at[column]), marks[column]
            while text[source] != mark:
                out[size] = text[source]
                source, size = source + np.uint64(1), size + np.uint64(1)
            at[column] = np.int64(source) + skips[column]
            out[size] = _COMMA if column + 1 < len(marks) else _NEWLINE
            size += np.uint64(1)
    return int(size)


def _numbers(block: np.ndarray) -> _Cells:
    """orjson finds the shortest exact digits ten times as fast as `repr`."""
    text = orjson.dumps(np.ascontiguousarray(block), option=orjson.OPT_SERIALIZE_NUMPY)
    odd = block[~np.isfinite(block)]
    if len(odd):  # JSON has one word for them all
        words = np.where(np.isnan(odd), b"", np.where(odd > 0, b"inf", b"-inf")).tolist()
        text = text.replace(b"null", b"%b") % tuple(words)
    return _Cells(text[2:], ord("]"), len("],["))


def _texts(column: Any, formulas: set[str] | None) -> _Cells:
    """One look at the whole column shows that most cells need no look of their own."""
    whole = _joined(column)
    if formulas is not None and any(mark in whole for mark in _FORMULA_MARKS):
        formulas.update(filter(_FORMULA.match, set(_listed(column))))
    if any(mark in whole for mark in '",\r\n'):
        cells = _listed(column)
        spelled = {cell: _cell(cell) for cell in set(cells)}
        whole = "\0".join([spelled[cell] for cell in cells])
    text = (whole + "\0").encode()
    if len(text) - np.count_nonzero(np.frombuffer(text, np.uint8)) == len(column):
        return _Cells(text, 0, 1)
    apart = b"".join(_cell(cell).encode() + b"\xff" for cell in _listed(column))  # never in UTF-8
    return _Cells(apart, 0xFF, 1)


def _listed(column: Any) -> list[str]:
    cells = np.where(pd.isna(column), "", np.asarray(column, object))
    return list(map(str, cells.tolist()))


def _joined(column: Any) -> str:
    """The cells, with a NUL between each two. Those that Arrow holds never become objects."""
    if isinstance(column, np.ndarray):
        try:
            return "\0".join(column.tolist())
        except TypeError:
            return "\0".join(_listed(column))
    import pyarrow as pa
    from pyarrow.compute import binary_join

    cells = pa.chunked_array(pa.array(column)).combine_chunks().fill_null("")
    row = pa.ListArray.from_arrays([0, len(cells)], cells)
    return binary_join(row, pa.scalar("\0", cells.type))[0].as_py()


def _cell(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
