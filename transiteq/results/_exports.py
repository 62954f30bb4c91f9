"""Results for other programs: a workbook, map layers, and skims as Open Matrix."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._display import count, listing
from .._errors import InputError, unknown
from .._limits import require_within
from .._models import Kind, model_of
from .._progress import report, warn
from .._types import Floats
from ._record import Record

FORMATS = ("xlsx", "geojson", "omx")
_SHEET_ROWS = 1_048_575  # under the header
_FIRST_SHEETS = ("segments", "links", "pairs", "routes", "sections")
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def require_formats(formats: Iterable[str], scenario: Any) -> None:
    """Refuse what cannot be written, before the work of solving rather than after."""
    for name in _names(formats):
        if name == "geojson":
            _places(scenario)
        elif name == "omx":
            from ..scenario.tables._omx import openmatrix

            openmatrix()


def require_workbook(formats: Iterable[str]) -> None:
    for name in set(_names(formats)) - {"xlsx"}:
        raise InputError(f"a region's results export only as xlsx. Leave out {name}.")


def write_exports(result: Record, formats: Iterable[str], folder: Path) -> None:
    writers = {"xlsx": _write_workbook, "geojson": _write_layers, "omx": _write_skims}
    if model_of(result.model).kind is Kind.REGION:
        require_workbook(formats)
    for name in _names(formats):
        report(f"Writing {name}")
        writers[name](result, folder)


def _names(formats: Iterable[str]) -> list[str]:
    names = [name.strip().lower() for item in formats for name in str(item).split(",")]
    for name in names:
        if name not in FORMATS:
            raise InputError(unknown("export format", name, FORMATS))
    return list(dict.fromkeys(names))


def _write_workbook(result: Record, folder: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        if not text.startswith(("=", "#", "+", "-", "@")):
            return text
        plain = WriteOnlyCell(sheet, text)
        plain.data_type, plain.quotePrefix = "s", True  # never a formula or an error code
        return plain

    summary = pd.DataFrame(_flat(result.summary), columns=["item", "value"], dtype=object)
    tables = dict.fromkeys(_FIRST_SHEETS) | result._tables
    for name, table in {"summary": summary, **tables}.items():
        if table is None or table.columns.empty:
            continue
        for part, start in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
            sheet = book.create_sheet(name if part == 1 else f"{name} ({part})")
            sheet.freeze_panes = "A2"
            for j, (title, column) in enumerate(table.head(200).items(), 1):
                texts = [title, *(value for value in column if isinstance(value, str))]
                width = min(max(10, *map(len, texts)) + 2, 60)
                sheet.column_dimensions[get_column_letter(j)].width = width
            sheet.append(list(table.columns))
            rows = table.iloc[start : start + _SHEET_ROWS].itertuples(index=False, name=None)
            for i, row in enumerate(rows, start):
                sheet.append([cell(sheet, value) for value in row])
                if i % 10_000 == 0:
                    report(f"Writing result.xlsx: {name}, row {i:,} of {len(table):,}")
    book.save(folder / "result.xlsx")


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value) if isinstance(value, list | tuple) else value


def _places(scenario: Any) -> pd.DataFrame:
    """The stops that have coordinates, indexed by id."""
    if scenario is None:
        raise InputError(
            "GeoJSON needs the stops' coordinates, which a result folder does not hold. Export "
            "it when solving."
        )
    stops = getattr(scenario, "stops", None)
    if stops is None or "lat" not in stops or stops["lat"].isna().all():
        raise InputError(
            f"GeoJSON needs coordinates, and '{scenario.name}' has none. A transit scenario gives "
            "them in stops.csv, as the columns stop, lat and lon."
        )
    return stops.dropna(subset="lat").set_index("stop")


def _write_layers(result: Record, folder: Path) -> None:
    places, segments = _places(result.scenario), result.segments
    if segments is None:
        raise InputError("this result has no segments to put on a map. Leave out geojson.")
    point = dict(zip(places.index, places[["lon", "lat"]].to_numpy().tolist(), strict=True))
    placed = segments[segments["from_stop"].isin(point) & segments["to_stop"].isin(point)]
    if len(placed) < len(segments):
        lacking = sorted({*segments["from_stop"], *segments["to_stop"]} - point.keys())
        warn(
            f"segments.geojson leaves out {count(len(segments) - len(placed), 'segment')}: "
            f"there are no coordinates for {listing(lacking)}."
        )
    ends = zip(placed["from_stop"], placed["to_stop"], strict=True)
    lines = [[point[start], point[end]] for start, end in ends]
    _write_layer(folder / "segments.geojson", placed, "LineString", lines)

    stops = places.filter(["name"])
    for column, end in (("boardings", "from_stop"), ("alightings", "to_stop")):
        if column in segments:
            stops[column] = segments.groupby(end)[column].sum().reindex(stops.index, fill_value=0.0)
    _write_layer(folder / "stops.geojson", stops.reset_index(), "Point", list(point.values()))


def _write_layer(path: Path, table: pd.DataFrame, kind: str, shapes: list[Any]) -> None:
    known = table.notna() & ~table.isin([np.inf, -np.inf])  # JSON has neither NaN nor infinity
    rows = table.astype(object).where(known, None).to_dict("records")
    features = [
        {"type": "Feature", "geometry": {"type": kind, "coordinates": shape}, "properties": row}
        for shape, row in zip(shapes, rows, strict=True)
    ]
    layer = {"type": "FeatureCollection", "features": features}
    path.write_text(json.dumps(layer, ensure_ascii=False, allow_nan=False), encoding="utf-8")


def _write_skims(result: Record, folder: Path) -> None:
    from ..scenario.tables._omx import write_omx

    pairs = result.pairs
    if pairs is None:
        raise InputError("this result has no table of pairs, so it has no skims. Leave out omx.")
    several = "user_class" in pairs and pairs["user_class"].nunique() > 1
    classes = pairs.groupby("user_class", sort=False).indices if several else {"": slice(None)}
    zones = sorted({*pairs["origin"], *pairs["destination"]})
    if all(zone.isdecimal() for zone in zones):
        zones.sort(key=int)
    require_within("cells", len(zones) ** 2, "cells in a skim", "Use pairs.csv instead.")
    index = pd.Index(zones, dtype=object)
    at = index.get_indexer(pairs["origin"]), index.get_indexer(pairs["destination"])

    def skims() -> Iterator[tuple[str, Floats]]:
        for name, column in pairs.select_dtypes("number").items():
            empty = 0.0 if name in ("trips", "unserved") else np.nan
            for user_class, rows in classes.items():
                matrix = np.full((len(zones), len(zones)), empty)
                matrix[at[0][rows], at[1][rows]] = column.to_numpy(float)[rows]
                title = f"{name}_{user_class}" if several else name
                yield title.replace("%", "%25").replace("/", "%2F"), matrix  # HDF5 splits at /

    write_omx(folder / "skims.omx", zones, skims())
