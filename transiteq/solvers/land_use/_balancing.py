"""Balancing: scale the columns of a logit's shares until each zone produces its target."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._types import Bools, Floats
from ._economy import TINY


def sweeps(
    shares: Floats, demand: Floats, target: Floats, held: Bools
) -> Iterator[tuple[Floats, float]]:
    """Each zone's factor, and the largest relative miss of a ``held`` zone's target, without end.

    The flows are demand[i] · shares[i, j] · factor[j], over the sum of shares[i, :] · factor.
    """
    factors = np.ones(len(target))
    while True:
        made = factors * ((demand / np.maximum(shares @ factors, TINY)) @ shares)
        ratio = np.where(held, made / np.maximum(target, TINY), 1.0)
        yield factors, float(np.abs(ratio - 1).max())
        factors = np.clip(factors / np.clip(ratio, 1e-6, 1e6), 1e-60, 1e60)
