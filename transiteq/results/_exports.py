"""Results for other programs: a workbook, map layers, and skims as Open Matrix."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, starmap
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from .._display import count, listing
from .._errors import InputError, unknown
from .._limits import require_within
from .._models import Kind, model_of
from .._progress import report, warn
from .._types import Floats
from ..scenario.road._scenario import RoadScenario
from ._files import REPORT, for_people
from ._geojson import placed_stops, write_layers
from ._record import Record
from ._view import arrives_full, has_line_delays

FORMATS = ("html", "xlsx", "geojson", "omx")
_SHEET_ROWS = 1_048_575  # under the header
_FIRST_SHEETS = ("segments", "links", "pairs", "routes", "sections")
_CELL_CHARACTERS = 32_767
_ENDS, _TRIPS = ("origin", "destination"), ("trips", "unserved", "unassigned")
_LEFT_OUT = {"trips": "unassigned"}
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def require_formats(formats: Iterable[str], scenario: Any) -> None:
    """Refuse what cannot be written, before the work of solving rather than after."""
    for name in _names(formats):
        if name == "geojson":
            placed_stops(getattr(scenario, "stops", None), scenario.name)
        elif name == "omx":
            from ..scenario.tables._omx import openmatrix

            openmatrix()


def require_workbook(formats: Iterable[str]) -> None:
    for name in set(_names(formats)) - {"xlsx"}:
        raise InputError(f"a region's results export only as xlsx. Leave out {name}.")


def write_exports(result: Record, formats: Iterable[str], folder: Path) -> None:
    writers = {
        "html": _write_report,
        "xlsx": _write_workbook,
        "geojson": _write_layers,
        "omx": _write_skims,
    }
    if model_of(result.model).kind is Kind.REGION:
        require_workbook(formats)
    for name in _names(formats):
        report(f"Writing {name}")
        writers[name](result, folder)


def report_of(result: Record) -> str:
    """The report lies in a later layer, and loads Matplotlib, so it is named and not imported."""
    return resolve_name("transiteq.report._planner:result_page")(result)


def _write_report(result: Record, folder: Path) -> None:
    (folder / REPORT).write_text(report_of(result), encoding="utf-8")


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

    book, cut = Workbook(write_only=True), Counter[str]()

    def cell(sheet: Any, value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        text = _NOT_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
        if len(text) > _CELL_CHARACTERS // 2 and (short := _fitted(text)) != text:
            text = short
            cut[sheet.title] += 1
        if not text.startswith(("=", "#", "+", "-", "@")):
            return text
        plain = WriteOnlyCell(sheet, text)
        plain.data_type, plain.quotePrefix = "s", True  # never a formula or an error code
        return plain

    summary = pd.DataFrame(_flat(result.summary), columns=["item", "value"], dtype=object)
    tables = dict.fromkeys(_FIRST_SHEETS) | for_people(result._tables)
    if tables["segments"] is not None:
        tables["segments"] = _segments_for_people(result)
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
            sheet.append([cell(sheet, title) for title in table.columns])
            rows = table.iloc[start : start + _SHEET_ROWS].itertuples(index=False, name=None)
            for i, row in enumerate(rows, start):
                sheet.append([cell(sheet, value) for value in row])
                if i % 10_000 == 0:
                    report(f"Writing result.xlsx: {name}, row {i:,} of {len(table):,}")
    book.save(folder / "result.xlsx")
    if cut:
        warn(
            f"result.xlsx cuts {count(cut.total(), 'text')} in {listing(list(cut))} to the "
            f"{_CELL_CHARACTERS:,} characters that a cell holds. The CSV files have them whole."
        )


def _fitted(text: str) -> str:
    """A spreadsheet counts characters in UTF-16."""
    coded = text.encode("utf-16-le")
    if len(coded) <= 2 * _CELL_CHARACTERS:
        return text
    return coded[: 2 * _CELL_CHARACTERS - 2].decode("utf-16-le", "ignore") + "…"


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", str(value) if isinstance(value, list | tuple) else value


def _segments_for_people(result: Record) -> pd.DataFrame:
    """With the delay that boarders pay as ``delay``, and none for a vehicle that arrives full."""
    segments = result.segments
    if not has_line_delays(result):
        return segments
    own = segments.filter(regex="^delay$|^multiplier").columns
    segments.loc[arrives_full(result), own] = np.nan
    segments[own] = segments[own].replace(np.inf, np.nan)  # a range that has no upper end
    paid = {"delay": segments["boarding_delay"]} if "boarding_delay" in segments else {}
    return segments.rename(columns={"delay": "line_delay"}).assign(**paid)


def _write_layers(result: Record, folder: Path) -> None:
    totals = result._tables.get("stop_totals")
    stops = totals if result.scenario is None else getattr(result.scenario, "stops", None)
    places = placed_stops(stops, result._summary["scenario"])
    if totals is None:
        raise InputError("this result has no segments to put on a map. Leave out geojson.")
    figures = totals.drop(columns=["name", "lat", "lon"], errors="ignore").set_index("stop")
    points = places.filter(["name"]).join(figures.reindex(places.index, fill_value=0.0))
    lines = {"segments": _segments_for_people(result)}
    if "link_loads" in result._tables:
        lines["link_loads"] = result._tables["link_loads"]
    write_layers(folder, places, lines, {"stops": points.reset_index()})


def _zones(result: Record) -> list[str]:
    """Every zone; where there are none, the places that the demand names."""
    named = [result._tables[name] for name in ("pairs", "unassigned") if name in result._tables]
    if "zone_totals" in result._tables:
        zones = set(result._tables["zone_totals"]["zone"])
    elif isinstance(result.scenario, RoadScenario):
        zones = set(road_zones(result.scenario))
    else:
        zones, named = set(), named if result.scenario is None else [*named, result.scenario.demand]
    zones = zones.union(*(table[end].unique() for table in named for end in _ENDS))
    ordered = sorted(zones)
    return sorted(ordered, key=int) if all(zone.isdecimal() for zone in zones) else ordered


def road_zones(scenario: RoadScenario) -> list[str]:
    """The nodes that the demand names, and those that nobody may pass through.

    A table of nodes that lists only some, as a TNTP file does, lists the zones.
    """
    demand, links, nodes = scenario.demand, scenario.links, scenario.nodes
    zones = set().union(*(demand[end].unique() for end in _ENDS))
    if nodes is not None:
        lists_all = {*links["from_node"], *links["to_node"]} <= set(nodes["node"])
        zones |= set(nodes["node"][~nodes["through"]] if lists_all else nodes["node"])
    return sorted(zones)


def _write_skims(result: Record, folder: Path) -> None:
    from ..scenario.tables._omx import write_omx

    pairs = result.pairs
    if pairs is None:
        raise InputError("this result has no table of pairs, so it has no skims. Leave out omx.")
    left_out, zones = result._tables["unassigned"], _zones(result)
    require_within("cells", len(zones) ** 2, "cells in a skim", "Use pairs.csv instead.")
    index, tables = pd.Index(zones, dtype=object), (pairs, left_out.rename(columns=_LEFT_OUT))
    classes = pd.concat([t["user_class"] for t in tables]).unique() if "user_class" in pairs else ()

    def skims(table: pd.DataFrame, suffix: str) -> Iterator[tuple[str, Floats]]:
        at = tuple(index.get_indexer(table[end]) for end in _ENDS)
        for name, column in table.select_dtypes("number").items():
            matrix = np.full((len(zones), len(zones)), 0.0 if name in _TRIPS else np.nan)
            matrix[at] = column.to_numpy(float)
            title = f"{name}{suffix}"
            yield title.replace("%", "%25").replace("/", "%2F"), matrix  # HDF5 splits at /

    parts = [(table, "") for table in tables]
    if len(classes) > 1:
        parts = [(t[t["user_class"] == name], f"_{name}") for t in tables for name in classes]
    write_omx(folder / "skims.omx", zones, chain.from_iterable(starmap(skims, parts)))
