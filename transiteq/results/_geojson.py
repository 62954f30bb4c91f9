"""Tables as map layers in GeoJSON (RFC 7946): longitude first, and cut at the antimeridian."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._display import count, listing
from .._errors import InputError
from .._progress import warn

_Point = list[float]


def placed_stops(stops: pd.DataFrame | None, scenario: str) -> pd.DataFrame:
    """The stops of a table that have coordinates, indexed by id. There must be some."""
    if stops is None or "lat" not in stops or stops["lat"].isna().all():
        raise InputError(
            f"GeoJSON needs coordinates, and '{scenario}' has none. A transit scenario gives "
            "them in stops.csv, as the columns stop, lat and lon."
        )
    return stops.dropna(subset="lat").drop_duplicates("stop").set_index("stop")


def write_layers(
    folder: Path,
    places: pd.DataFrame,
    lines: Mapping[str, pd.DataFrame],
    points: Mapping[str, pd.DataFrame],
) -> None:
    """Write NAME.geojson for each table, with every column as a property.

    ``places`` comes from `placed_stops`. The tables of ``lines`` have ``from_stop`` and
    ``to_stop``, and those of ``points`` have ``stop``. Rows that have no place are left out.
    """
    point = dict(zip(places.index, places[["lon", "lat"]].to_numpy().tolist(), strict=True))
    for i, (name, table) in enumerate(lines.items()):
        placed = table[table["from_stop"].isin(point) & table["to_stop"].isin(point)].copy()
        if len(placed) < len(table) and i == 0:
            lacking = sorted({*table["from_stop"], *table["to_stop"]} - point.keys())
            warn(
                f"{name}.geojson leaves out {count(len(table) - len(placed), 'segment')}: "
                f"there are no coordinates for {listing(lacking)}."
            )
        for end in ("from", "to") if "name" in places else ():
            stop = placed[f"{end}_stop"]
            placed[f"{end}_name"] = stop.map(places["name"]).replace("", None).fillna(stop)
        ends = zip(placed["from_stop"], placed["to_stop"], strict=True)
        _write(folder / f"{name}.geojson", placed, [_line(point[a], point[b]) for a, b in ends])
    for name, table in points.items():
        placed = table[table["stop"].isin(point)]
        shapes = [{"type": "Point", "coordinates": point[stop]} for stop in placed["stop"]]
        _write(folder / f"{name}.geojson", placed, shapes)


def _line(start: _Point, end: _Point) -> dict[str, object]:
    """The short way round. A stop on the antimeridian itself takes the other's side."""
    (x, y), (to_x, to_y) = start, end
    if abs(to_x - x) > 180 and abs(to_x) == 180:
        to_x = -to_x
    elif abs(to_x - x) > 180 and abs(x) == 180:
        x = -x
    if abs(to_x - x) <= 180:
        return {"type": "LineString", "coordinates": [[x, y], [to_x, to_y]]}
    edge = math.copysign(180.0, x)
    at = y + (to_y - y) * (edge - x) / (to_x + 2 * edge - x)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, at]], [[-edge, at], end]]}


def _write(path: Path, table: pd.DataFrame, shapes: Sequence[Mapping[str, object]]) -> None:
    known = table.notna() & ~table.isin([np.inf, -np.inf])  # JSON has neither NaN nor infinity
    rows = table.astype(object).where(known, None).to_dict("records")
    features = [
        {"type": "Feature", "geometry": shape, "properties": row}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    layer = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(layer, ensure_ascii=False, allow_nan=False), encoding="utf-8")
