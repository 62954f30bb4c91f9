"""What a solver of the peak hands back."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..._types import Floats, Ints
from .._solution import Run


class PeakIterate(NamedTuple):
    """A point on the way to a `PeakSolution`."""

    chance: Floats
    load: Floats
    departures: Floats
    order: Ints  # of the rows of `departures`, which are sorted only if the point is measured


@dataclass(frozen=True, kw_only=True)
class PeakSolution(Run):
    departures: Floats  # h, by route and slice
    chance: Floats  # p, by slice and segment
    load: Floats  # by slice and segment; it may be 0 where capacity is unlimited
