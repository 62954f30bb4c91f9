"""The rows of two tables, matched by their ids."""

from __future__ import annotations

import numpy as np
import pandas as pd

SIDES = ("_before", "_after")


def joined(before: pd.DataFrame, after: pd.DataFrame, *, key: list[str]) -> pd.DataFrame:
    """The rows of both, in the first's order and then the second's."""
    sides = [side.set_index(key) for side in (before, after)]
    rows = sides[0].index.append(sides[1].index).unique()
    parts = [
        side.reindex(rows).add_suffix(suffix) for side, suffix in zip(sides, SIDES, strict=True)
    ]
    return pd.concat(parts, axis=1).reset_index()


def side_by_side(
    before: pd.DataFrame, after: pd.DataFrame, key: list[str], column: str
) -> pd.DataFrame:
    sides = [
        side[[*key, column]].assign(turn=side.groupby(key).cumcount()) for side in (before, after)
    ]
    table = joined(*sides, key=[*key, "turn"]).drop(columns="turn").fillna(0.0)
    return table.assign(change=np.subtract(*(table[column + side] for side in SIDES[::-1])))
