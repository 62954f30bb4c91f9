"""The km between the stops of each pattern: along its shape, or as stop_times.txt has them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._types import Floats
from .._sphere import points, surface_metres
from ._feed import Account, Feed
from ._stops import Stations
from ._trips import Trips

_COLUMNS = ("shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence")
_OFF_SHAPE = 200.0  # metres from its shape, past which a stop is not on it
_UNITS = (1.0, 1000.0, 1609.344, 0.3048)  # the metres in a unit of shape_dist_traveled
_WINDING = 0.98, 1.55  # a line's length over the straight lines between its stops


def segment_km(
    feed: Feed, patterns: pd.DataFrame, trips: Trips, stations: Stations, account: Account
) -> Floats:
    """``patterns`` has the ``trip``, ``platform`` and ``distance`` of each stop of each."""
    shape_of, km = trips.shape[patterns["trip"]], np.zeros(len(patterns))
    shapes, counted = _read_shapes(feed, set(shape_of) - {""}, account), patterns["distance"]
    places = stations.stop_points[patterns["platform"]]
    for rows in patterns.groupby("pattern").indices.values():
        stops = places[rows]
        straight = surface_metres(stops[:-1], stops[1:])
        metres = _in_metres(np.diff(counted.to_numpy(float)[rows]), straight)
        if shape_of[rows[0]] in shapes:
            along = np.diff(_along(shapes[shape_of[rows[0]]], stops))
            metres = np.where(np.isnan(along), metres, along)
        km[rows[1:]] = np.where(metres > straight / 2, metres, straight) / 1000
    return km.round(3)


def _in_metres(steps: Floats, straight: Floats) -> Floats:
    """The reference leaves the unit open, so take the one that fits the coordinates."""
    known = np.isfinite(steps + straight)
    least, most = (straight[known].sum() * factor for factor in _WINDING)
    unit = next((unit for unit in _UNITS if least < steps[known].sum() * unit < most), np.nan)
    return steps * unit


def _along(shape: Floats, stops: Floats) -> Floats:
    """The metres along a shape of each stop: as near to it as can be, and in order, for loops."""
    tail, step = shape[:-1], np.diff(shape, axis=0)
    length = np.linalg.norm(step, axis=1)
    share, gap = np.zeros((2, len(stops), len(step)))
    total, best = np.zeros(len(step)), []
    for i, stop in enumerate(stops):
        if not np.isnan(stop[0]):
            share[i] = (((stop - tail) * step).sum(axis=1) / np.maximum(length**2, 1e-9)).clip(0, 1)
            gap[i] = np.linalg.norm(tail + share[i, :, None] * step - stop, axis=1)
        # On the same piece as the stop before it, a stop pays for lying behind that one.
        behind = (share[i - 1] - share[i]).clip(0) * length if i else 0
        earlier = np.append(np.inf, np.minimum.accumulate(total)[:-1])
        best.append((total, total + behind <= earlier))
        total = np.minimum(total + behind, earlier) + gap[i]
    piece, along = int(np.argmin(total)), np.full(len(stops), np.nan)
    begins = np.cumsum(length) - length
    for i in reversed(range(len(stops))):
        if gap[i, piece] <= _OFF_SHAPE and not np.isnan(stops[i, 0]):
            along[i] = begins[piece] + share[i, piece] * length[piece]
        before, stays = best[i]
        piece = piece if stays[piece] else int(np.argmin(before[:piece]))
    return along


def _read_shapes(feed: Feed, wanted: set[str], account: Account) -> dict[str, Floats]:
    if not wanted or not feed.has("shapes.txt"):
        return {}
    parts, faults = [], list[Problem]()
    try:
        for whole in feed.parts("shapes.txt", _COLUMNS, ()):
            codes, ids = whole.distinct("shape_id")
            table = whole.take(pd.Index(ids, dtype=object).isin(wanted)[codes])
            columns = {
                "shape": table.text("shape_id"),
                "lat": table.numbers("shape_pt_lat", faults, low=-90, high=90),
                "lon": table.numbers("shape_pt_lon", faults, low=-180, high=180),
                "sequence": table.numbers("shape_pt_sequence", faults),
            }
            parts.append(pd.DataFrame(columns).dropna())
    except InputError as error:
        account.notes.append(f"Distances are not taken from {error.problems[0]}")
        return {}
    rows = dict.fromkeys(f"shapes.txt, row {fault.row}" for fault in faults)
    account.leave(list(rows), "point", "its place on its shape cannot be read")
    shapes = pd.concat(parts).sort_values("sequence").groupby("shape") if parts else ()
    return {str(name): points(own["lat"], own["lon"]) for name, own in shapes if len(own) > 1}
