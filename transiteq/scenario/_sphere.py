"""Places on the Earth as points, between which straight lines measure short distances."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._limits import require_within
from .._types import Bools, Floats, Ints

_EARTH_RADIUS = 6_371_000.0
_RUNNING = 12.0  # km/h


def points(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """x, y and z in metres, from degrees."""
    north, east = np.radians(np.asarray(lat, float)), np.radians(np.asarray(lon, float))
    ring = np.cos(north)
    return _EARTH_RADIUS * np.column_stack(
        (ring * np.cos(east), ring * np.sin(east), np.sin(north))
    )


def walking_minutes(metres: Floats, km_per_hour: float) -> Floats:
    return metres * 0.06 / km_per_hour


def too_far_to_walk(metres: Floats, minutes: Floats, slack: float) -> Bools:
    """Even at a run, and with coordinates that are ``slack`` metres out."""
    return walking_minutes(metres - slack, _RUNNING) > minutes


def pairs_within(places: Floats, radius: float) -> tuple[Ints, Ints, Floats]:
    """Each two of some points that are this near, in both orders, and the metres between them."""
    from scipy.spatial import KDTree

    placed, pairs = np.flatnonzero(~np.isnan(places[:, 0])), np.empty((0, 2), np.int64)
    if radius > 0 and len(placed):
        tree = KDTree(places[placed])
        walks = tree.count_neighbors(tree, radius) - len(placed)
        require_within("rows", walks, "walks", "Give a smaller walk_radius (--walk-radius).")
        pairs = placed[tree.query_pairs(radius, output_type="ndarray")]
    a, b = pairs.ravel(), pairs[:, ::-1].ravel()
    return a, b, np.linalg.norm(places[a] - places[b], axis=1)


def surface_metres(start: Floats, end: Floats) -> Floats:
    """Along the great circle between points."""
    half_chord = np.linalg.norm(start - end, axis=1) / (2 * _EARTH_RADIUS)
    return 2 * _EARTH_RADIUS * np.arcsin(np.minimum(half_chord, 1))
