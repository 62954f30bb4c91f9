"""The paths among which travellers choose, and the travellers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..._types import Floats, Ints


class Paths(NamedTuple):
    """The paths of each choice set, cheapest first.

    With Z zones and K modes, pair ``origin·Z + destination`` has the sets ``pair·K + mode``.
    """

    set_ptr: Ints  # set g has the paths set_ptr[g] to set_ptr[g + 1]
    step_ptr: Ints  # path p has the steps step_ptr[p] to step_ptr[p + 1]
    move: Ints  # of each step
    overlap: Ints  # of each step: how many paths of its set use its leg


@dataclass(frozen=True)
class Demand:
    """What wants to travel. Nothing travels within a zone."""

    flows: Floats  # [category, pair]: each unit makes fewer trips as they cost more
    trips: Floats  # [category, pair]: given trips, which choose their mode
    mode_trips: Floats  # [category, pair, mode]: given trips whose mode is given too
