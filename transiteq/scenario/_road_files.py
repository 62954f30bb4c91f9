"""Find and read the files of a road scenario."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._errors import InputError, Problem, suggest
from .._progress import report, warn
from . import _tntp
from ._examples import example_folders
from ._road import RoadScenario
from ._road_checks import COLUMNS
from ._road_settings import RoadSettings
from ._scenario import FORMAT_VERSION
from ._settings import parse_settings
from ._tables import Table, find_table, read_table

Source = str | os.PathLike[str]


def road_examples() -> dict[str, Path]:
    return {k: v for k, v in example_folders().items() if (v / "links.csv").exists()}


def read_road(source: Source, trips: Source | None, settings: Mapping[str, Any]) -> RoadScenario:
    path, problems = _find(source), list[Problem]()
    report(f"Reading {source}")
    tables: dict[str, Table] = {}
    values: dict[str, Any] = {}
    files = {} if trips is None else {"demand": Path(trips)}
    if path.is_dir():
        name = path.resolve().name
        values = _read_settings(path / "scenario.toml", problems)
        for key in [key for key in COLUMNS if key not in files]:
            _from_folder(path, key, tables, files, problems)
    elif trips is None:
        message = "is a network without its trips. Name the trips file after it."
        raise InputError(Problem(message, str(path)))
    else:
        name, files["links"] = re.sub(r"(?i)[_-]net$", "", path.stem), path

    for key, file in files.items():
        try:
            if not _tntp.is_tntp(file):
                tables[key] = (
                    _read_demand(file) if key == "demand" else read_table(file, COLUMNS[key])
                )
            elif key == "demand":
                tables[key] = _tntp.read_trips(file, problems)
            else:
                net = _tntp.read_net(file, problems)
                tables = {"links": net.links, "nodes": net.nodes} | tables
                values = net.settings | values
                if "toll_weight" not in {*values, *settings}:
                    values["toll_weight"] = _no_toll_weight(net.links, "classes" in tables)
        except InputError as error:
            problems += error.problems
    return RoadScenario.__new__(RoadScenario)._check(
        name, tables, values | dict(settings), problems
    )


def _from_folder(
    folder: Path,
    key: str,
    tables: dict[str, Table],
    files: dict[str, Path],
    problems: list[Problem],
) -> None:
    """Read one table of a folder, or note the TNTP file that stands in for it."""
    try:
        table = find_table(folder, key, COLUMNS[key])
    except InputError as error:
        problems += error.problems
        return
    if table is not None:
        tables[key] = table
    elif ending := {"links": "_net.tntp", "demand": "_trips.tntp"}.get(key):
        found = [path for path in folder.iterdir() if path.name.lower().endswith(ending)]
        if len(found) == 1:
            files[key] = found[0]
        else:
            message = (
                f"is missing. It needs the columns {', '.join(COLUMNS[key])}; one file "
                f"*{ending} will do instead."
            )
            problems.append(Problem(message, str(folder / f"{key}.csv")))


def _read_settings(path: Path, problems: list[Problem]) -> dict[str, Any]:
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig")) if path.exists() else {}
        if values.pop("format_version", 1) not in range(1, FORMAT_VERSION + 1):
            problems.append(Problem("is from a later release. Upgrade transiteq.", str(path)))
    except (OSError, ValueError) as error:
        problems.append(Problem(f"{error}. Write each setting as: theta = 0.2", str(path)))
        return {}
    return parse_settings(values, problems, str(path), RoadSettings)


def _read_demand(file: Path) -> Table:
    return read_table(file, COLUMNS["demand"])


def _no_toll_weight(links: Table, has_classes: bool) -> float:
    """TNTP tolls are money, and count for nothing until they are given a weight."""
    if not (links.numbers("toll", [], blank=0.0) > 0).any():
        return RoadSettings().toll_weight
    if not has_classes:
        warn(
            f"{links.source} has tolls but no <TOLL FACTOR>, so they are ignored. To charge "
            "them, set toll_weight to the time that one unit of toll is worth."
        )
    return 0.0


def _find(source: Source) -> Path:
    path, name, examples = Path(source), os.fspath(source), road_examples()
    # A folder of results that bears an example's name has links, but no demand.
    if name in examples and not any(path.glob("demand*")) and not any(path.glob("*.tntp")):
        return examples[name]
    if (name in example_folders() and not path.exists()) or any(path.glob("lines.*")):
        raise InputError(f"'{name}' is a transit scenario. Use `transiteq solve` for it.")
    if path.exists():
        return path
    hint = suggest(name, examples, otherwise=f"The road examples are: {', '.join(examples)}.")
    raise InputError(f"'{name}' is neither a file, a folder nor a packaged example. {hint}")
