"""Open a file as a grid of cells, by what it holds."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..._errors import InputError, Problem
from ._dialect import Dialect, decode
from ._formats import PARQUET, read_parquet, refuse_known_format
from ._sheets import Sheet, parse_text, reading, require_table_size, split_sheet
from ._workbooks import read_worksheet


def open_sheet(
    path: Path, columns: Sequence[str], dialect: Dialect, sheet: str | None = None
) -> Sheet:
    """Read a text file or a workbook, whatever its extension says."""
    path, named = split_sheet(path)
    with reading(path):
        require_table_size(path.stat().st_size, str(path))
        raw = path.read_bytes()
    if raw.startswith(b"PK\x03\x04"):
        return read_worksheet(path, sheet or named, columns)
    if sheet:
        raise InputError(Problem(f"is not a workbook, so it has no sheet '{sheet}'.", str(path)))
    if raw.startswith(PARQUET):
        return read_parquet(raw, str(path))
    refuse_known_format(raw, str(path))
    return parse_text(decode(raw, str(path), dialect), str(path), columns)
