"""The pattern search of Hooke and Jeeves, within bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Floats


class Search(NamedTuple):
    best: Floats
    history: list[tuple[int, float, float]]  # evaluations, value and step, at each new base
    finished: bool  # whether the step fell below the smallest, rather than evaluations ran out


def hooke_jeeves(
    function: Callable[[Floats], float],
    start: Floats,
    steps: Floats,
    bounds: tuple[Floats, Floats],
    *,
    smallest: float,
    max_evaluations: int,
) -> Search:
    """Try each coordinate in turn, repeat a move that worked, and halve the steps if none does.

    ``smallest`` is the part of ``steps`` at which the search ends.
    """
    known: dict[bytes, float] = {}

    def value(x: Floats) -> float:
        key = np.round(x / steps / smallest * 16).tobytes()  # rounding must not pass for progress
        if key not in known:
            if len(known) >= max_evaluations:
                return np.inf
            known[key] = function(x)
        return known[key]

    def explore(x: Floats) -> Floats:
        for move in np.diag(steps * scale):
            for sign in (1, -1):
                trial = np.clip(x + sign * move, *bounds)
                if value(trial) < value(x):
                    x = trial
                    break
        return x

    base, scale = start, 1.0
    history = [(1, value(base), scale)]
    while scale >= smallest and len(known) < max_evaluations:
        trial = explore(base)
        if not value(trial) < value(base):
            scale /= 2
        while value(trial) < value(base):
            base, pattern = trial, np.clip(2 * trial - base, *bounds)
            history.append((len(known), value(base), scale))
            trial = explore(pattern)
    return Search(base, history, scale < smallest)
