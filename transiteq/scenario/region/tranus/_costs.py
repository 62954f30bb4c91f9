"""The binary file C1S: what each sector costs to move between zones."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ...._errors import InputError, Problem
from ...._types import Texts
from ...tables._sheets import reading, require_table_size
from .._rows import Rows, stacked
from .._tables import SCHEMAS, Costs

_SECTOR = np.dtype([("position", "<i4"), ("id", "<i4"), ("name", "S32"), ("moves", "u1")])


class _Stream:
    """Little-endian values. A list is its length, minus its length, its items, and its length."""

    def __init__(self, raw: bytes) -> None:
        self._raw, self._at = raw, 0

    def take(self, kind: DTypeLike, count: int) -> np.ndarray:
        values = np.frombuffer(self._raw, kind, count, self._at)
        self._at += values.nbytes
        return values

    def begin_list(self) -> int:
        size, negated = self.take("<i4", 2).tolist()
        if size < 0 or negated != -size:
            raise ValueError("a list has lost its marks")
        return size

    def whole_list(self, kind: np.dtype) -> np.ndarray:
        items = self.take(kind, self.begin_list())
        if self.take("<i4", 1)[0] != len(items):
            raise ValueError("a list has lost its marks")
        return items


def read_costs(path: Path, zones: Texts) -> Rows:
    """The rows of our table of costs. The file's zones are in the order of ``zones``."""
    with reading(path):
        require_table_size(path.stat().st_size, str(path))
        stream = _Stream(path.read_bytes())
    size, found = len(zones), {}
    try:
        held = int(stream.take("<i4", 2)[0])
        stream.take("<i2", 5)  # the date
        sectors = stream.whole_list(_SECTOR)
        if held != size:
            raise ValueError(f"it has {held} zones, and the project has {size}")
        for sector in sectors["id"][: stream.begin_list()]:
            if stream.take("<i4", 2)[1]:
                row = np.dtype([("position", "<i4"), ("costs", "<f4", (size, 2))])
                found[str(sector)] = stream.whole_list(row)["costs"].reshape(size * size, 2)
                if not (found[str(sector)] >= 0).all():
                    raise ValueError(f"sector {sector} has a cost that is negative or no number")
    except ValueError as error:
        why = "it ends too soon" if "buffer" in str(error) else error
        message = f"is not this project's cost file: {why}. Have TRANUS's COST write it again."
        raise InputError(Problem(message, str(path))) from error

    def text(word: str) -> Texts:
        return np.full(size * size, word, object)

    parts = [
        Costs(
            period=text(""),
            remove=np.full(size * size, np.nan),
            sector=text(sector),
            consumer_zone=np.repeat(zones, size),
            producer_zone=np.tile(zones, size),
            disutility=costs[:, 0].astype(float),
            money=costs[:, 1].astype(float),
            source=text(str(path)),
            line=np.zeros(size * size, np.int64),
        )
        for sector, costs in found.items()
    ]
    return stacked([SCHEMAS["costs"].empty(), *parts])
