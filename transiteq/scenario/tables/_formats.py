"""Files that are neither text nor workbooks: Parquet is read, and the others are named."""

from __future__ import annotations

import importlib
import io
from types import ModuleType

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ._sheets import Sheet, require_shape

PARQUET = b"PAR1"
_BY_START = {
    b"SQLite format 3": "a GeoPackage or SQLite database",
    b"\x00\x00\x27\x0a": "a shapefile",
    b"fgb\x03": "a FlatGeobuf file",
    b"ARROW1": "an Arrow (Feather) file",
    b"\x89HDF": "an HDF5 file (name an OMX file *.omx)",
    b"%PDF": "a PDF file",
    b"\x1f\x8b": "compressed with gzip",
    b"<?xml": "an XML file",
}


def optional(module: str, extra: str, kind: str, source: str) -> ModuleType:
    """The library that reads a ``kind`` of file, or an error that says how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        message = f"is {kind}, which needs {module.partition('.')[0]}. Install transiteq's extra"
        raise InputError(Problem(f"{message} '{extra}', or convert the file.", source)) from None


def refuse_known_format(raw: bytes, source: str) -> None:
    kind = next((kind for start, kind in _BY_START.items() if raw.startswith(start)), None)
    if raw[:100].lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{") and b'":' in raw[:1000]:
        kind = "a JSON or GeoJSON file"
    if kind:
        message = f"is {kind}, which is not read as this table. Save it as CSV or xlsx."
        raise InputError(Problem(message, source))


def read_parquet(raw: bytes, source: str) -> Sheet:
    """As the cells of the CSV file that it would make."""
    parquet = optional("pyarrow.parquet", "parquet", "a Parquet file", source)
    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        require_shape(file.metadata.num_rows, file.metadata.num_columns, source)
        frame = file.read().to_pandas()
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        message = f"is a damaged Parquet file ({error}). Write it again."
        raise InputError(Problem(message, source)) from error
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index()
    cells = frame.astype(object).where(frame.notna(), "").to_numpy(object, copy=True)
    for j in np.flatnonzero((frame.dtypes == np.dtype(object)).to_numpy()):
        cells[:, j] = [cell if np.isscalar(cell) else str(cell) for cell in cells[:, j]]
    return Sheet(source, np.vstack((np.array([frame.columns], dtype=object), cells)))
