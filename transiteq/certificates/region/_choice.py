"""TRANUS's scaled logit, stated plainly, and relative errors."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Floats
from .._certificate import Condition


class Choice(NamedTuple):
    shares: Floats
    composite: Floats  # infinite where there is no option


def scaled_logit(
    costs: Floats,
    beta: float,
    theta: float,
    weights: Floats | float = 1.0,
    back: Floats | None = None,
    floor: Floats | float = 1e-200,
    listed: bool = False,
) -> Choice:
    """Over the first axis. An option that costs infinity is absent.

    The composite cost is −back·ln(Pg)/β. By default ``back`` is the unit,
    max(least, floor)^θ. A single option's composite cost is its cost. With ``listed``, that holds
    only if no other is listed, present or not.
    """
    present = np.isfinite(costs)
    options, least = present.sum(axis=0), costs.min(axis=0, initial=np.inf)
    with np.errstate(all="ignore"):
        low = np.maximum(least, floor) if theta else least
        unit = low**theta
        # Each G is taken over the best G, so that none underflows.
        relative = np.where(present, np.exp(-beta * (costs - least) / unit), 0.0)
        pull = relative * weights if beta else 1.0 * present
        shares = np.nan_to_num(pull / pull.sum(axis=0))
        best, series = np.exp(-beta * low / unit), np.zeros(least.shape)
        for option in relative:  # Pg = Σ G·Π(1 − G), also over the best G
            series += option * (1 - best * series)
        level = np.maximum(low / unit - np.log(series) / beta, 0.0) if beta else 0.0
        composite = np.where(
            options > (0 if listed and len(costs) > 1 else 1),
            level * (unit if back is None else back),
            least,
        )
    return Choice(shares, composite)


def equal(
    name: str, found: Floats, wanted: Floats, floor: Floats | float, row: Callable[[int], str]
) -> Condition:
    """The condition that two arrays agree, relative to the larger or to ``floor``."""
    with np.errstate(all="ignore"):
        size = np.maximum(np.maximum(np.abs(found), np.abs(wanted)), floor)
        errors = np.where(found == wanted, 0.0, np.abs(found - wanted) / size).ravel()

    def describe(i: int) -> tuple[str, str]:
        return row(i), f"{found.flat[i]:.9g}, where the model gives {wanted.flat[i]:.9g}"

    return Condition(name, errors, describe)
