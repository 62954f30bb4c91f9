"""The lengths of a scenario's segments."""

from __future__ import annotations

import numpy as np

from ..._types import Floats
from .._sphere import surface_metres
from ._on_foot import Frames, points_of


def segment_km(frames: Frames) -> Floats:
    """By row of line_stops, the km from the previous stop: listed, else straight, else NaN."""
    calls = frames["line_stops"]
    at = points_of(frames, calls["stop"])
    km = surface_metres(at, np.roll(at, 1, axis=0)) / 1000
    if "km" in calls:
        km = np.where(calls["km"].isna(), km, calls["km"])
    return np.where(calls["line"].duplicated(), km, 0.0)
