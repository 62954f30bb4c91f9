"""Ragged arrays: group ``i`` of a flat array is ``values[ptr[i]:ptr[i + 1]]``."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Ints


def pointers(counts: Ints) -> Ints:
    """The ``ptr`` of groups of the given sizes."""
    ptr = np.zeros(len(counts) + 1, dtype=np.int64)
    np.cumsum(counts, out=ptr[1:])
    return ptr


def owners(ptr: Ints) -> Ints:
    """The group of each value."""
    return np.repeat(np.arange(len(ptr) - 1), np.diff(ptr))


def ranges(starts: Ints, counts: Ints) -> Ints:
    """``arange(start, start + count)`` for each start and count, joined."""
    ptr = pointers(counts)
    return np.arange(ptr[-1]) + np.repeat(starts - ptr[:-1], counts)


def take(ptr: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """The ``ptr`` of the chosen groups, and the positions of their values."""
    counts = ptr[groups + 1] - ptr[groups]
    return pointers(counts), ranges(ptr[groups], counts)


def total(group: Ints, values: np.ndarray, size: int) -> Floats:
    """The sum of the values in each of ``size`` groups."""
    return np.bincount(group, values, size).astype(float, copy=False)
