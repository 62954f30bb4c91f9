"""Zones as a GIS has them: each polygon becomes a zone at its centroid."""

from __future__ import annotations

import dataclasses
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._display import listing
from ..._errors import InputError, Problem, suggest
from ..tables._dialect import Dialect, decode
from ..tables._formats import optional
from ..tables._sheets import as_text, header_name, reading, require_table_size
from ..tables._tables import Table, as_table, read_table

_GEOJSON = (".geojson", ".json")
_OTHERS = {
    ".shp": "a shapefile",
    ".zip": "a zipped GIS file",
    ".gpkg": "a GeoPackage",
    ".fgb": "a FlatGeobuf file",
    ".kml": "a KML file",
    ".gml": "a GML file",
    ".tab": "a MapInfo file",
    ".mif": "a MapInfo file",
    ".geoparquet": "a GeoParquet file",
}
GIS_FILES = (".geojson", ".gpkg", ".shp", ".fgb", ".geoparquet")
"""The kinds that a scenario's folder may have its zones in."""

Feature = dict[str, Any]


def read_zones(source: Path | pd.DataFrame, dialect: Dialect) -> Table:
    """From polygons, points or a table. ``dialect.zone_id`` names the property with the ids."""
    if isinstance(source, pd.DataFrame):
        if hasattr(source, "__geo_interface__"):
            return _centroids(_in_degrees(source, "zones"), "zones", dialect)
        return _with_ids(as_table(source, "zones"), dialect)
    kind = source.suffix.lower()
    if kind in _GEOJSON:
        return _centroids(_geojson(source, dialect), str(source), dialect)
    if kind not in _OTHERS:
        table = read_table(source, (header_name(dialect.zone_id or "zone"),), dialect)
        if kind != ".parquet" or "geometry" not in table or "lat" in table:
            return _with_ids(table, dialect)
    return _centroids(
        _by_geopandas(source, _OTHERS.get(kind, "a GeoParquet file")), str(source), dialect
    )


def _with_ids(table: Table, dialect: Dialect) -> Table:
    column = header_name(dialect.zone_id or "zone")
    if column == "zone" or column not in table:
        return table
    cells = table.cells.drop(columns="zone", errors="ignore").rename(columns={column: "zone"})
    return dataclasses.replace(table, cells=cells)


def _geojson(path: Path, dialect: Dialect) -> list[Feature]:
    with reading(path):
        require_table_size(path.stat().st_size, str(path))
        text = decode(path.read_bytes(), str(path), dialect)
    try:
        whole = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(f"is not JSON ({error}). Export it again.", str(path))) from None
    kind = whole.get("type") if isinstance(whole, dict) else None
    features = [whole] if kind == "Feature" else whole.get("features") if kind else None
    if not isinstance(features, list) or not all(isinstance(each, dict) for each in features):
        found = "TopoJSON" if kind == "Topology" else "JSON without features"
        raise InputError(Problem(f"is {found}. Export the zones as GeoJSON.", str(path)))
    if (crs := json.dumps(whole.get("crs"))) != "null" and not ("CRS84" in crs or "4326" in crs):
        return _by_geopandas(path, "GeoJSON in other coordinates than WGS 84")
    return features


def _by_geopandas(path: Path, kind: str) -> list[Feature]:
    with reading(path):
        require_table_size(path.stat().st_size, str(path))
    geopandas = optional("geopandas", "gis", kind, str(path))
    try:
        if path.suffix.lower().endswith("parquet"):
            optional("pyarrow", "parquet", kind, str(path))
            frame = geopandas.read_parquet(path)
        elif len(layers := geopandas.list_layers(path).dropna()["name"].tolist()) > 1:
            if "zones" not in layers:
                message = f"has the layers {listing(layers)}. Name one of them 'zones'."
                raise InputError(Problem(message, str(path)))
            frame = geopandas.read_file(path, layer="zones")
        else:
            frame = geopandas.read_file(path, layer=next(iter(layers), None))
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        message = f"cannot be read as {kind} ({error}). Export the zones as GeoJSON."
        raise InputError(Problem(message, str(path))) from error
    return _in_degrees(frame, str(path))


def _in_degrees(frame: Any, source: str) -> list[Feature]:
    if not hasattr(frame, "crs"):
        raise InputError(Problem("has no shapes. Give a layer of polygons or points.", source))
    return list((frame if frame.crs is None else frame.to_crs(4326)).iterfeatures(drop_id=True))


def _centroids(features: list[Feature], source: str, dialect: Dialect) -> Table:
    """Features with one id are the parts of one zone. Rows count the features from 1."""
    wanted, problems, rows = header_name(dialect.zone_id or "zone"), list[Problem](), []
    names: dict[str, str] = {}
    for row, feature in enumerate(features, 1):
        own = feature.get("properties")
        own = {"id": feature.get("id"), **(own if isinstance(own, dict) else {})}
        own = {key: value for key, value in own.items() if value is not None}
        names |= {header_name(key): key for key in own}
        cells = {header_name(key): as_text(value) for key, value in own.items()}
        if (exact := dialect.zone_id or "zone") in own:  # beside another in other letters
            cells[wanted] = as_text(own[exact])
        try:
            parts = _parts(feature.get("geometry")) or [(0.0, np.nan, np.nan)]
        except ValueError as error:
            problems.append(Problem(f"this feature {error}", source, row))
            continue
        rows += [(row, cells.get(wanted, ""), cells.get("name", ""), *part) for part in parts]
    if wanted not in names:
        have = f"Its features have: {listing(list(names.values()), 12) or 'none'}."
        hint = suggest(wanted, names.values(), otherwise=have)
        message = (
            f"has no property '{dialect.zone_id or 'zone'}'. {hint} "
            f"Call the one with the zones' ids 'zone'{dialect.advise('zone_id', 'NAME')}."
        )
        raise InputError(Problem(message.replace("--zone_id", "--zone-id"), source))
    if problems:
        raise InputError(problems)
    parts_ = pd.DataFrame(rows, columns=["row", "zone", "name", "area", "lon", "lat"])
    key = parts_["zone"].where(parts_["zone"] != "", "\n" + parts_["row"].astype(str))
    first = parts_["lon"].groupby(key).transform("first")
    weight = (parts_["area"] + 1e-30).where(parts_["lon"].notna())
    moments = pd.DataFrame({"lat": parts_["lat"], "lon": first + _wrapped(parts_["lon"] - first)})
    centre = moments.mul(weight, axis=0).groupby(key, sort=False).sum(min_count=1)
    centre = centre.div(weight.groupby(key, sort=False).sum(), axis=0)
    zones = parts_.groupby(key, sort=False)[["row", "zone", "name"]].first()
    zones = zones.assign(lat=centre["lat"].round(7), lon=_wrapped(centre["lon"]).round(7))
    zones = zones if "name" in names else zones.drop(columns="name")
    return Table(source, zones.set_index("row"))


def _wrapped(degrees: Any) -> Any:
    return (degrees + 180) % 360 - 180


def _parts(geometry: Any) -> list[tuple[float, float, float]]:
    """The area, longitude and latitude of each ring or point. A hole's area is below 0."""
    if geometry is None:
        return []
    try:
        kind = geometry["type"]
        if kind == "GeometryCollection":
            return [part for each in geometry["geometries"] for part in _parts(each)]
        places = geometry["coordinates"]
        polygons = {"Point": [[[places]]], "Polygon": [places], "MultiPolygon": places}.get(kind)
        rings = [
            (np.array([point[:2] for point in ring], float).reshape(len(ring), 2), hole > 0)
            for polygon in polygons or ()
            for hole, ring in enumerate(polygon)
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise ValueError("has a geometry that cannot be read. Export it again.") from None
    if polygons is None:
        raise ValueError(f"is a {kind}. A zone is a polygon or a point.")
    if not all((np.abs(ring) <= (360, 90)).all() for ring, _ in rings):
        raise ValueError("is not in degrees of longitude and latitude. Export it in WGS 84.")
    return [_ring(ring, hole) for ring, hole in rings if len(ring)]


def _ring(ring: np.ndarray, hole: bool) -> tuple[float, float, float]:
    x, y = _wrapped(ring[:, 0] - ring[0, 0]), ring[:, 1] - ring[0, 1]
    cross = x * np.roll(y, -1) - np.roll(x, -1) * y
    area = cross.sum() / 2
    lon, lat = (
        start + (((v + np.roll(v, -1)) * cross).sum() / (6 * area) if area else v.mean())
        for start, v in zip(ring[0], (x, y), strict=True)
    )
    return -abs(area) if hole else abs(area), lon, lat
