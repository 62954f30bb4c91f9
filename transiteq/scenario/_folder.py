"""Read a scenario folder."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import InputError, Problem, suggest
from .._progress import report
from ._checks import COLUMNS, REQUIRED
from ._examples import example_folders
from ._scenario import FORMAT_VERSION, Scenario
from ._settings import parse_settings
from ._tables import as_table, read_table


def load(
    source: str | os.PathLike[str],
    /,
    *,
    routes: str | os.PathLike[str] | pd.DataFrame | None = None,
    **settings: Any,
) -> Scenario:
    """Read a scenario folder, or a packaged example by name.

    ``routes`` replaces the folder's routes.csv, and other keywords override its settings.
    Raises `InputError` with every fault found.
    """
    return read_scenario(source, routes, settings)


def read_scenario(
    source: str | os.PathLike[str],
    routes: str | os.PathLike[str] | pd.DataFrame | None,
    settings: Mapping[str, Any],
) -> Scenario:
    folder = _find(source)
    report(f"Reading {source}")
    problems: list[Problem] = []
    values = _read_settings(folder / "scenario.toml", problems)
    values |= parse_settings(settings, problems)

    paths = {name: folder / f"{name}.csv" for name in COLUMNS}
    wanted = {name: path for name, path in paths.items() if name in REQUIRED or path.exists()}
    tables = {}
    if isinstance(routes, pd.DataFrame):
        tables["routes"] = as_table(routes, "routes")
        wanted.pop("routes", None)
    elif routes is not None:
        wanted["routes"] = Path(routes)
    for name, path in wanted.items():
        if not path.exists():
            message = f"is missing. It needs the columns {', '.join(COLUMNS[name])}."
            problems.append(Problem(message, str(path)))
            continue
        try:
            tables[name] = read_table(path)
        except InputError as error:
            problems += error.problems
    return Scenario._from_tables(folder.resolve().name, tables, values, problems)


def _find(source: str | os.PathLike[str]) -> Path:
    path, name = Path(source), os.fspath(source)
    examples = {k: v for k, v in example_folders().items() if (v / "lines.csv").exists()}
    # A folder of results that happens to bear an example's name does not hide the example.
    if name in examples and not any(path.glob("line*")):
        return examples[name]
    if path.is_dir():
        return path
    if path.exists():
        raise InputError(Problem("is a file. Give the folder that holds lines.csv.", name))
    hint = suggest(name, examples, otherwise=f"The examples are: {', '.join(examples)}.")
    raise InputError(f"'{name}' is neither a folder nor a packaged example. {hint}")


def _read_settings(path: Path, problems: list[Problem]) -> dict[str, Any]:
    if not path.exists():
        return {}
    try:
        values = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
        problems.append(Problem(f"{error}. Write each setting as: theta = 0.2", str(path)))
        return {}
    if (version := values.pop("format_version", 1)) not in range(1, FORMAT_VERSION + 1):
        message = f"has format_version {version}, which this release cannot read. Upgrade it."
        problems.append(Problem(message, str(path)))
    return parse_settings(values, problems, str(path))
