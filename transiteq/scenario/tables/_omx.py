"""Open Matrix (OMX) files, through the optional openmatrix package."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._errors import InputError, Problem, unknown
from ..._limits import require_within
from ..._types import Bools, Floats
from ._matrices import label_problems, long_table
from ._sheets import as_text, reading
from ._tables import Table

POSITION = "position"


def openmatrix() -> Any:
    try:
        import openmatrix as package
    except ImportError:
        package = None
    if package is None or not hasattr(package.File, "lookup"):
        raise InputError("OMX files need openmatrix 0.4 or later: install transiteq's extra 'omx'.")
    return package


def read_omx(
    path: Path, matrix: str | None, mapping: str | None, by_position: bool = False
) -> Table:
    """One matrix as a long table, with the zones that its mapping names.

    The zones are 1 to N under the mapping "position", or ``by_position`` if the file has none.
    """
    source, package = str(path), openmatrix()
    with reading(path), package.open_file(source) as file:
        if "data" not in file["/"]:
            raise InputError(Problem("is not an OMX file: it has no matrices.", source))
        matrix = _choose("matrix", matrix, file.list_matrices(), "--sheet", source)
        stored = file[matrix]
        require_within("cells", stored.size, "cells", "Merge zones.", source)
        lookups = file.list_mappings()
        if (mapping == POSITION and mapping not in lookups) or (by_position and not lookups):
            names = [POSITION, POSITION]
            entries = [np.arange(1, size + 1) for size in (*stored.shape, 0, 0)[:2]]
        elif lookups:
            names = [_lookup_for(file, axis, mapping, source) for axis in (0, 1)]
            entries = [file.lookup[name] for name in names]
        else:
            message = (
                "has no zone mapping, and zones are never matched by position unless you ask. If "
                "its rows and columns are the zones 1 to N, import it with --mapping position, or "
                'write omx_zones = "position" in scenario.toml.'
            )
            raise InputError(Problem(message, source))
        if stored.shape != entries[0].shape + entries[1].shape or stored.dtype.kind not in "fiu":
            message = (
                f"matrix '{matrix}' is not a table of numbers with a row for each of the "
                f"{entries[0].size:,} zones of '{names[0]}' and a column for each of the "
                f"{entries[1].size:,} of '{names[1]}'. Choose another matrix or mapping."
            )
            raise InputError(Problem(message, source))
        values = stored[:]
        trips = np.where(_has_no_value(values, stored.attrs.get("NA")), 0.0, values.astype(float))
        origins, destinations = (
            np.array(
                [
                    as_text(z.decode(errors="replace") if isinstance(z, bytes) else z)
                    for z in lookup[:].tolist()
                ],
                object,
            )
            for lookup in entries
        )
    rows, source = np.arange(1, len(origins) + 1), f"{source}#{matrix}"
    problems = label_problems(origins, rows, "row", source)
    if names[0] != names[1]:
        problems += label_problems(destinations, np.ones(len(destinations), int), "column", source)
    if problems:
        raise InputError(problems)
    require_within("rows", int(np.count_nonzero(trips)), "pairs with trips", "Merge zones.", source)
    return long_table(source, trips, origins, destinations, rows)


def _lookup_for(file: Any, axis: int, wanted: str | None, source: str) -> str:
    """The mapping of the rows or the columns. One with the attribute DIM serves only that axis."""
    names = file.list_mappings()
    axes = {name: _number(file.lookup[name].attrs.get("DIM")) for name in names}
    fitting = [name for name in names if axes[name] in (None, axis)]
    chosen = [] if wanted is None else [wanted] if wanted in names else wanted.split(",")
    for name in chosen:
        _choose("mapping", name, names, "--mapping", source)
    fitting = [name for name in chosen if name in fitting] or fitting
    if not fitting:
        message = (
            f"has no zone mapping for its {('rows', 'columns')[axis]}. Add one, or remove DIM."
        )
        raise InputError(Problem(message, source))
    return _choose(
        "mapping",
        None,
        [name for name in fitting if axes[name] == axis] or fitting,
        "--mapping",
        source,
    )


def _has_no_value(values: np.ndarray, declared: Any) -> Bools:
    """Where the matrix has the number that it declares to stand for an empty cell."""
    marker = _number(declared)
    if marker is None:
        return np.zeros(values.shape, bool)
    with np.errstate(over="ignore"):  # either may have been rounded to single precision
        return (
            np.isnan(values)
            if np.isnan(marker)
            else values.astype(np.float32) == np.float32(marker)
        )


def _number(attribute: Any) -> float | None:
    try:
        return float(np.ravel(attribute)[0])
    except (TypeError, ValueError, IndexError):
        return None


def _choose(kind: str, name: str | None, names: Sequence[str], option: str, source: str) -> str:
    if name is None and len(names) == 1:
        return names[0]
    if name is None:
        message = f"needs a {kind} to be chosen with {option}. It has: {', '.join(names)}."
        raise InputError(Problem(message, source))
    if name not in names:
        raise InputError(Problem(unknown(kind, name, names), source))
    return name


def write_omx(path: Path, zones: Sequence[str], matrices: Iterable[tuple[str, Floats]]) -> None:
    """The mapping is of integers, which all programs read, if that keeps every id as it is."""
    whole = all(z.isascii() and z.isdigit() and len(z) < 10 and str(int(z)) == z for z in zones)
    labels = np.array(zones).astype(np.int32) if whole else np.array([z.encode() for z in zones])
    with openmatrix().open_file(str(path), "w") as file:
        for name, values in matrices:
            file[name] = values
            file[name].attrs["NA"] = np.nan
        file.create_mapping("zone", labels)
