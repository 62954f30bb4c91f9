"""Tables whose rows are named by a region's own ids."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._types import Floats, Ints
from ...scenario.region._rows import Rows

Keys = Mapping[str, tuple[Rows, Ints]]
"""Each column of ids: the table that it refers to, and the positions there (−1 for none)."""


def frame(keys: Keys, names: tuple[str, ...] | None = None, **values: Any) -> pd.DataFrame:
    """The ids, the values, and then the names of the ids in ``names`` (by default, of all)."""

    def text(key: str, column: str) -> Any:
        rows, at = keys[key]
        return pd.Series(np.append(rows[column], "")).array.take(at)

    ids = {key: text(key, "id") for key in keys}
    named = {f"{key}_name": text(key, "name") for key in (keys if names is None else names)}
    return pd.DataFrame(ids | values | named, copy=False)


def ratio(amount: Floats, among: Floats | float) -> Floats:
    """Blank where there is nothing to divide by."""
    return amount / np.where(among > 0, among, np.nan)
