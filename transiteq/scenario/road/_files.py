"""Find and read the files of a road scenario."""

from __future__ import annotations

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..._errors import InputError, Problem, suggest
from ..._progress import report, warn
from .._examples import example_folders, is_region, refuse_region
from .._parsers import parse_settings
from ..tables._columns import warn_of_unused_tables
from ..tables._dialect import AS_SETTING, Dialect, take_options
from ..tables._matrices import without_footer
from ..tables._similar_ids import id_key, number_key, settle_similar_ids
from ..tables._tables import WORKBOOKS, Table, only_table, read_table, table_paths
from ..transit._demand_files import DemandFile
from ..transit._folder import versioned_toml
from . import _tntp
from ._checks import COLUMNS, NODE_PLACES, REQUIRED
from ._scenario import RoadScenario
from ._settings import RoadSettings

_TNTP_ENDINGS = {"links": "_net.tntp", "demand": "_trips.tntp"}

Source = str | os.PathLike[str]


def road_examples() -> dict[str, Path]:
    return {
        k: v
        for k, v in example_folders().items()
        if (v / "links.csv").exists() and not is_region(v)
    }


def load_road(
    source: str | os.PathLike[str],
    trips: str | os.PathLike[str] | None = None,
    /,
    **settings: Any,
) -> RoadScenario:
    """Read a road scenario.

    Parameters
    ----------
    source : str or path
        A folder or workbook with links and demand, the name of a packaged example, or a network
        file: TNTP or a table of links.
    trips : str or path, optional
        The demand: TNTP, a long table or a matrix. A network file needs it, and it replaces a
        folder's own.
    **settings
        Any of `RoadSettings`, which win over the files' own, and the reader's options of `load`.

    Returns
    -------
    RoadScenario

    Raises
    ------
    InputError
        With every fault that was found, each with its file, row and remedy.

    Examples
    --------
    >>> import transiteq as te
    >>> len(te.load_road("braess").links)
    5
    """
    return read_road(source, trips, settings)


def read_road(source: Source, trips: Source | None, settings: Mapping[str, Any]) -> RoadScenario:
    path, problems = _find(source), list[Problem]()
    report(f"Reading {source}")
    files = {} if trips is None else {"demand": [Path(trips)]}
    if path.is_dir() or (trips is None and path.suffix.lower() in WORKBOOKS):
        name = path.resolve().name if path.is_dir() else path.stem
        files = {key: files.get(key) or _files_of(path, key, problems) for key in COLUMNS}
        warn_of_unused_tables(path, COLUMNS, files["demand"])
    elif trips is None:
        message = "is a network without its trips. Name the trips file after it."
        raise InputError(Problem(message, str(path)))
    else:
        name, files = re.sub(r"(?i)[_-]net$", "", path.stem), {"links": [path], **files}
    toml = path / "scenario.toml"
    version, values = versioned_toml(toml, problems)
    options, values = take_options(values, problems, str(toml))
    overrides, settings = take_options(settings, problems)
    values = parse_settings(values, problems, str(toml), kind=RoadSettings) | dict(settings)
    dialect = Dialect(**options | overrides, syntax=AS_SETTING)

    tables: dict[str, Table] = {}
    for key, paths in files.items():
        try:
            if key == "links" and paths and _tntp.is_tntp(paths[0]):
                net = _tntp.read_net(paths[0], problems)
                tables |= {"links": net.links, "nodes": net.nodes}
                values = net.settings | values
                if "toll_weight" not in values:
                    values["toll_weight"] = _no_toll_weight(net.links, bool(files.get("classes")))
            elif paths:
                read = [_read(file, key, dialect, tables, problems) for file in paths]
                tables[key] = only_table(read) or read[0]
        except InputError as error:
            problems += error.problems
    if dialect.similar_ids == "merge" or version != 1:  # which keeps 2 and 2.0 apart unasked
        key_of = id_key if dialect.similar_ids == "merge" else number_key
        settle_similar_ids(tables, {"node": NODE_PLACES}, dialect, problems, key_of)
    if version == 1 and "pce" in tables.get("classes", ()):
        classes = tables["classes"]
        tables["classes"] = dataclasses.replace(classes, cells=classes.cells.drop(columns="pce"))
        warn(
            f"{classes.source}: the column 'pce' is not used. To use it, write format_version = 2 "
            "in scenario.toml."
        )
    scenario = RoadScenario.__new__(RoadScenario)._check(name, tables, values, problems)
    scenario._cache["dialect"] = dialect
    return scenario


def _files_of(folder: Path, key: str, problems: list[Problem]) -> list[Path]:
    """The files of a folder that hold one table, or the TNTP file that stands in for it."""
    paths = table_paths(folder, key, (".omx",) if key == "demand" else ())
    if paths or key not in REQUIRED:
        return paths
    ending = _TNTP_ENDINGS[key]
    paths = [path for path in folder.glob("*") if path.name.lower().endswith(ending)]
    if not paths:  # named otherwise, they are told apart by what they hold
        paths = [
            p
            for p in sorted(folder.glob("*"))
            if p.suffix.lower() == ".tntp" and _tntp.holds(p) == key
        ]
    if len(paths) == 1:
        return paths
    message = (
        f"is missing. It needs the columns {', '.join(COLUMNS[key])}, or exactly one *{ending}."
    )
    problems.append(Problem(message, str(folder / f"{key}.csv")))
    return []


def _read(
    file: Path, key: str, dialect: Dialect, others: Mapping[str, Table], problems: list[Problem]
) -> Table:
    if key != "demand":
        return read_table(file, COLUMNS[key], dialect)
    if _tntp.is_tntp(file):
        return _tntp.read_trips(file, problems)
    ends = ("from_node", "to_node") if "links" in others else ()
    links = without_footer(others["links"], ends) if ends else Table("links", pd.DataFrame())
    nodes = {node for end in ends for node in links.distinct(end)[1] if node}
    return DemandFile(file, dialect).table(nodes)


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
    refuse_region(path if path.exists() else example_folders().get(name, path), name)
    if (name in example_folders() and not path.exists()) or any(path.glob("lines.*")):
        raise InputError(f"'{name}' is a transit scenario. Use `transiteq solve` for it.")
    if (path / "summary.json").exists() and not table_paths(path, "demand"):
        raise InputError(Problem("holds a result. Give the scenario's folder.", name))
    if path.exists() or Path(name.rpartition("#")[0]).is_file():
        return path
    hint = suggest(name, examples, otherwise=f"The road examples are: {', '.join(examples)}.")
    raise InputError(f"'{name}' is neither a file, a folder nor a packaged example. {hint}")
