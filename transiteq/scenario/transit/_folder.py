"""Read a scenario folder, and bring demand into one."""

from __future__ import annotations

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem, TransiteqWarning, suggest
from ..._progress import report, warn
from .._examples import example_folders, refuse_region
from .._frozen import FORMAT_VERSION, Frozen, as_loaded, read_note
from .._parsers import parse_settings
from ..tables._columns import warn_of_unused_tables
from ..tables._dialect import (
    AS_SETTING,
    OPTIONS,
    PLAIN,
    Dialect,
    decode,
    fold,
    take_options,
)
from ..tables._sheets import reading
from ..tables._similar_ids import id_key, settle_similar_ids
from ..tables._tables import WORKBOOKS, Table, as_table, only_table, read_table, table_paths
from ._demand_files import DemandFile
from ._given_routes import respell_routes
from ._polygons import GIS_FILES, read_zones
from ._scenario import Scenario
from ._schema import (
    COLUMNS,
    PLANNING_TABLES,
    REQUIRED,
    STOP_PLACES,
    ZONE_PLACES,
    id_places,
)
from ._schemes import KEYS
from ._settings import Settings
from ._slips import without_totals
from ._versions import (
    drop_foreign_columns,
    drop_foreign_tables,
    ids_in,
    is_meant,
    warn_of_new_meanings,
    with_way_back,
)

Source = str | os.PathLike[str]
_OF_A_SCENARIO = ("[Ll][Ii][Nn][Ee][Ss.]*", "[Ll][Ii][Nn][Ee]?[Ss]*", "demand*", "scenario.toml")
_BASE_AS = 'Write it as in base = "../today", with forward slashes.'
ScenarioLike = Scenario | str | os.PathLike[str]


def load(
    source: Source, /, *, routes: Source | pd.DataFrame | None = None, **settings: Any
) -> Scenario:
    """Read a transit scenario or scheme.

    Parameters
    ----------
    source : str or path
        A folder of tables, a workbook with a sheet for each, or the name of a packaged example.
    routes : str, path or DataFrame, optional
        Choice sets (``origin, destination, route``) to use in place of the folder's routes.csv.
    **settings
        Any of `Settings`, which win over scenario.toml. Also the reader's options for a file that
        can be read in two ways: ``encoding``, ``decimal`` ("point" or "comma"), ``similar_ids``
        ("merge" or "distinct"), ``omx_zones`` ("position") and ``zone_id``.

    Returns
    -------
    Scenario
        Checked. A scheme comes whole, with all that it inherits.

    Raises
    ------
    InputError
        With every fault that was found, each with its file, row and remedy.

    Examples
    --------
    >>> import transiteq as te
    >>> metro = te.load("santiago-metro", theta=0.2)
    >>> metro
    <Scenario 'santiago-metro': 26 lines, 100 stops, 274,729 trips/h>
    >>> metro.settings.theta
    0.2
    """
    return read_scenario(source, routes, settings)


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return as_loaded(scenario, Scenario, load)


def read_scenario(
    source: Source,
    routes: Source | pd.DataFrame | None,
    settings: Mapping[str, Any],
    demand: pd.DataFrame | None = None,
    heirs: tuple[Path, ...] = (),
) -> Scenario:
    """``heirs`` are the schemes that are waiting for this scenario as their base."""
    folder = _find(source)
    report(f"Reading {source}")
    problems: list[Problem] = []
    toml = settings_file(folder)
    version, values = versioned_toml(toml, problems)
    base_folder = _base_folder(values.pop("base"), toml, heirs) if "base" in values else None
    if base_folder is None:
        _refuse_misspelt_base(toml, problems)
    options, values = take_options(values, problems, str(toml))
    overrides, settings = take_options(settings, problems)
    values = parse_settings(values, problems, str(toml), kind=Settings) | parse_settings(
        settings, problems, kind=Settings
    )
    dialect = Dialect(**options | overrides, syntax=AS_SETTING)

    given, tables = {"routes": routes, "demand": demand}, dict[str, Table]()
    title = folder.resolve().name if folder.is_dir() else folder.stem
    version = version if base_folder is None else FORMAT_VERSION
    newer = [name for name in COLUMNS if any(folder.glob(f"{name}.*"))]
    used = [
        p
        for name in newer
        for p in table_files(folder, name, dialect, version)
        if p.suffix not in WORKBOOKS
    ]
    used += [Path(routes)] if isinstance(routes, str | Path) else []
    warn_of_unused_tables(folder, COLUMNS, used)
    if base_folder is not None:
        base = read_scenario(base_folder, None, options | overrides, heirs=(*heirs, folder))
        edits = _read_edits(folder, given, dialect, base, problems)
        scheme = base._edited(title, edits, values, dialect, problems)
        scheme._base_folder, scheme._cache["dialect"] = str(base_folder.resolve()), dialect
        scheme._note = "\n\n".join(filter(None, (read_note(folder), base.note)))
        return scheme
    for name in sorted(COLUMNS, key=lambda name: name == "demand"):  # demand needs the stops
        try:
            table = _read(folder, name, given.get(name), dialect, tables, version)
        except InputError as error:
            if name in PLANNING_TABLES and _is_foreign(folder, name, version):
                warn(f"{error.problems[0]} The file is not used.")
                continue
            problems += error.problems
            table = Table(name, pd.DataFrame())  # keeps the checks from raising false alarms
        if table is not None:
            tables[name] = table
    tables = without_totals(tables)
    drop_foreign_tables(tables, version)
    drop_foreign_columns(tables, version, values)
    if version is None:
        warn_of_new_meanings(tables)
    # Version 1 keeps 2 and 2.0 apart without being told to.
    key = fold if version == 1 else id_key
    usual = settle_similar_ids(tables, id_places(tables), dialect, problems, key)
    if dialect.similar_ids == "merge" and "routes" in tables:
        respelt = respell_routes(tables["routes"].text("route"), usual["stop"], usual["zone"], key)
        tables["routes"] = tables["routes"].assign(route=np.array(respelt, dtype=object))
    try:
        scenario = Scenario._from_tables(title, tables, values, problems)
    except InputError as error:
        if version is not None:
            raise
        raise InputError(with_way_back(error.problems, tables)) from None
    scenario._cache["dialect"], scenario._note = dialect, read_note(folder)
    return scenario


def _refuse_misspelt_base(toml: Path, problems: list[Problem]) -> None:
    """A scheme whose base cannot be made out would be faulted for all that it inherits."""
    with suppress(OSError):
        if re.search(rb"(?im)^(\xef\xbb\xbf)?\s*base\s*[=:]", toml.read_bytes()):
            message = f"names a base that cannot be read. {_BASE_AS}"
            raise InputError([*problems, Problem(message, str(toml))])


def _base_folder(base: object, toml: Path, heirs: tuple[Path, ...]) -> Path:
    """A scheme's base: a path from the scheme's folder, or else an example's name."""
    if not isinstance(base, str) or not base.strip() or re.search("[\0-\x1f]", base):
        message = f"base is {base!r}; it must be a folder in quotes. {_BASE_AS}"
        raise InputError(Problem(message, str(toml)))
    path = toml.parent / base.replace("\\", "/")
    if not os.path.exists(path):
        if base in example_folders():
            return example_folders()[base]
        beside = [
            f"../{other.parent.name}" for other in toml.resolve().parent.parent.glob("*/[Ll]ines.*")
        ]
        hint = suggest(base, beside, otherwise="The path counts from the scheme's own folder.")
        raise InputError(Problem(f"the base '{base}' does not exist. {hint}", str(toml)))
    chain = [folder.resolve() for folder in (*heirs, toml.parent)]
    if path.resolve() in chain:
        circle = " → ".join(p.name for p in (*chain[chain.index(path.resolve()) :], path.resolve()))
        message = f"the bases form a circle: {circle}. One of them must be a whole scenario."
        raise InputError(Problem(message, str(toml)))
    short = Path(os.path.normpath(path))
    return short if short.resolve() == path.resolve() else path


def _read_edits(
    folder: Path,
    given: Mapping[str, Source | pd.DataFrame | None],
    dialect: Dialect,
    base: Scenario,
    problems: list[Problem],
) -> dict[str, Table]:
    """A scheme's tables, which need only the columns that name a row."""
    edits: dict[str, Table] = {}
    for name in sorted(COLUMNS, key=lambda name: name == "demand"):
        known = {name: Table(name, frame) for name, frame in base._frames.items()}
        try:
            table = _read(
                folder,
                name,
                given.get(name),
                dialect,
                known,
                FORMAT_VERSION,
                KEYS.get(name, COLUMNS[name]),
            )
            if name == "lines" and table is not None and "line" not in table:
                table = _read(folder, name, None, dialect, known, FORMAT_VERSION, ("group",))
        except InputError as error:
            problems += error.problems
            continue
        if table is not None:
            edits[name] = table
    return edits


def is_scheme(folder: Path) -> bool:
    return folder.is_dir() and "base" in versioned_toml(settings_file(folder), [])[1]


def with_way_to_base(summary: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """For a result that goes into ``folder``: the way to its base, should both be moved."""
    if isinstance(base := summary.get("base"), dict):
        with suppress(ValueError):  # on another drive
            way = Path(os.path.relpath(base["folder"], folder.resolve())).as_posix()
            return {**summary, "base": base | {"from_result": way}}
    return dict(summary)


def find_base(summary: Mapping[str, Any], folder: Path) -> None:
    """Point the summary of the result in ``folder`` to a base that has moved along with it."""
    if isinstance(base := summary.get("base"), dict) and (way := base.pop("from_result", None)):
        path = Path(os.path.normpath(folder.resolve() / str(way)))
        with suppress(OSError, InputError):
            if path.is_file() or table_paths(path, "lines") or is_scheme(path):
                base["folder"] = str(path)


def warn_if_base_changed(summary: Mapping[str, Any], place: str) -> None:
    """For the summary of a scheme's result. A base that is no longer there says nothing."""
    stored = summary.get("base")
    if not isinstance(stored, dict) or not os.path.exists(folder := str(stored.get("folder"))):
        return
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", TransiteqWarning)
        if load(folder, **stored.get("options", {}))._digest() == stored.get("inputs"):
            return
    warn(f"{place} is out of date: its scheme's base, {folder}, has changed since. Solve again.")


def inputs_of(scenario: object) -> dict[str, Any]:
    """What a result keeps in order to notice that its scenario, or a scheme's base, has changed."""
    facts: dict[str, Any] = {"inputs": scenario._digest()} if isinstance(scenario, Frozen) else {}
    if isinstance(scenario, Scenario) and scenario.base is not None and scenario._base_folder:
        dialect = dialect_of(scenario.base)
        facts["base"] = {
            "folder": scenario._base_folder,
            "options": {key: value for key in OPTIONS if (value := getattr(dialect, key))},
            "inputs": scenario.base._digest(),
        }
    return facts


def _is_foreign(folder: Path, name: str, version: int | None) -> bool:
    """Whether a planning table that cannot be read was never meant as one."""
    paths = [path for path in table_paths(folder, name) if os.access(path, os.R_OK)]
    starts = (path.read_bytes()[:1000].lower() for path in paths if path.is_file())
    ours = (all(column.encode() in start for column in COLUMNS[name]) for start in starts)
    return not any(ours) if version is None else not is_meant(version, name)


def dialect_of(scenario: Scenario) -> Dialect:
    """The options that a scenario was read with, for other tables that come with it."""
    return scenario._cache.get("dialect", PLAIN)


def _read(
    folder: Path,
    name: str,
    given: Source | pd.DataFrame | None,
    dialect: Dialect,
    others: Mapping[str, Table],
    version: int | None,
    keys: tuple[str, ...] = (),
) -> Table | None:
    """A scheme's table has only its ``keys`` for certain, and may be missing."""
    if isinstance(given, pd.DataFrame):
        return as_table(given, name)
    paths = [Path(given)] if given is not None else table_files(folder, name, dialect, version)
    if not paths and name in REQUIRED and not keys:
        message = f"is missing. It needs the columns {', '.join(COLUMNS[name])}."
        place = folder / f"{name}.csv" if folder.is_dir() else f"{folder}#{name}"
        raise InputError(Problem(message, str(place)))
    if name == "zones":
        return only_table([read_zones(path, dialect) for path in paths])
    if name != "demand":
        return only_table([read_table(path, keys or COLUMNS[name], dialect) for path in paths])
    stops = ids_in(without_totals(others), (*STOP_PLACES, *ZONE_PLACES))
    return only_table([DemandFile(path, dialect).table(stops) for path in paths])


def table_files(folder: Path, name: str, dialect: Dialect, version: int | None) -> list[Path]:
    """Parquet and GIS files count if there is no other, in a folder that may mean them."""
    if paths := table_paths(folder, name, (".omx",) if name == "demand" else ()):
        return paths
    if (version or 0) >= 3 or name in REQUIRED or (name == "zones" and dialect.zone_id):
        return table_paths(folder, name, (".parquet", *(GIS_FILES if name == "zones" else ())))
    return []


def _find(source: Source) -> Path:
    path, name, every = Path(source), os.fspath(source), example_folders()
    # A folder of results that happens to bear an example's name does not hide the example.
    if name in every and not any(any(path.glob(own)) for own in _OF_A_SCENARIO):
        path = every[name]
    refuse_region(path, name)
    if path.is_dir() and not table_paths(path, "lines"):
        if table_paths(path, "links") or any(path.glob("*.tntp")):
            if (path / "summary.json").exists():
                raise InputError(Problem("holds a result. Give the scenario's folder.", name))
            raise InputError(
                f"'{name}' is a road scenario, and this is for transit. Run it with: "
                f"transiteq road {name}"
            )
        if (path / "stop_times.txt").exists():
            raise InputError(Problem("is a GTFS feed. Run transiteq import-gtfs on it.", name))
    if path.is_dir() or (path.is_file() and path.suffix.lower() in WORKBOOKS):
        return path
    if path.exists():
        hint = " For a GTFS feed, run import-gtfs." if path.suffix.lower() == ".zip" else ""
        raise InputError(Problem(f"is a file. Give the folder that holds lines.csv.{hint}", name))
    examples = [key for key, folder in every.items() if (folder / "lines.csv").exists()]
    hint = suggest(name, examples, otherwise=f"The examples are: {', '.join(examples)}.")
    raise InputError(f"'{name}' is neither a folder nor a packaged example. {hint}")


def settings_file(folder: Path) -> Path:
    """Whatever its letter case. A workbook has none."""
    usual = folder / "scenario.toml"
    others = (path for path in folder.glob("*") if path.name.lower() == usual.name)
    return usual if usual.exists() else next(others, usual)


def versioned_toml(path: Path, problems: list[Problem]) -> tuple[int | None, dict[str, Any]]:
    """The format version that it declares, if any, and its other values."""
    if not path.exists():
        return None, {}
    try:
        with reading(path):
            text = decode(path.read_bytes(), str(path), Dialect(encoding="latin-1"))
        values = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "))
    except InputError as error:
        problems += error.problems
        return None, {}
    except tomllib.TOMLDecodeError as error:
        remedy = 'Write each setting as theta = 0.2, with text in quotes: give_up = "off"'
        problems.append(Problem(f"{error}. {remedy}", str(path)))
        return None, {}
    version = values.pop("format_version", None)
    if version is not None and version not in range(1, FORMAT_VERSION + 1):
        message = f"has format_version {version}, which this release cannot read. Upgrade it."
        problems.append(Problem(message, str(path)))
        version = FORMAT_VERSION
    return version, values
