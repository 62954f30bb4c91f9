"""Find and read a region: a folder of our tables, a TRANUS project, or a packaged example."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._errors import InputError, Problem, suggest
from ..._progress import report, warn
from .._examples import example_folders, is_region
from .._frozen import as_loaded, read_note
from .._parsers import parse_settings
from ..tables._columns import warn_of_unused_tables
from ..tables._dialect import AS_SETTING, Dialect, take_options
from ..tables._tables import WORKBOOKS, Table, as_table, find_table, read_table, table_paths
from ..transit._folder import settings_file, versioned_toml
from ._checks import halves
from ._ids import settle_ids
from ._region import Region, read_rows
from ._rows import Rows
from ._settings import AS_THE_PROGRAM, UP_TO_VERSION_2, RegionSettings
from ._tables import EVERY
from .tranus._project import control_file, read_project

Source = str | os.PathLike[str]
RegionLike = Region | Source


def load_region(source: str | os.PathLike[str], /, **changes: Any) -> Region:
    """Read a region: a model of land use and transport over one or more periods.

    Parameters
    ----------
    source : str or path
        A folder or workbook of tables, the folder of a TRANUS project's text files, or the name of
        a packaged example.
    **changes
        A field of `RegionSettings`; or a table to use in place of the folder's, as a file or a
        DataFrame, such as ``costs="costs.csv"``. ``encoding``, ``decimal`` and ``similar_ids``
        settle what a file leaves ambiguous.

    Returns
    -------
    Region

    Raises
    ------
    InputError
        With every fault that is found, each by its file and row.

    Examples
    --------
    >>> import transiteq as te
    >>> te.load_region("riverside", wait="strict").periods
    ['2025', '2030', '2035', '2030-metro', '2035-metro']
    """
    path, problems = _find(source), list[Problem]()
    report(f"Reading {source}")
    toml = settings_file(path)
    version, values = versioned_toml(toml, problems)
    options, values = take_options(values, problems, str(toml))
    overrides, given = take_options({k: v for k, v in changes.items() if k not in EVERY}, problems)
    if "trips" in given:
        raise InputError("the table of trips is named given_trips. Pass given_trips=... instead.")
    settings = parse_settings(values, problems, str(toml), kind=RegionSettings) | given
    dialect = Dialect(**options | overrides, syntax=AS_SETTING)

    replaced = {key: value for key, value in changes.items() if key in EVERY and value is not None}
    tables, found, old = dict[str, Rows](), dict[str, Table](), version in (1, 2)
    if control_file(path):
        tables, smoothing = read_project(path, dialect, settings.get("only"), replaced, problems)
        settings = AS_THE_PROGRAM | smoothing | settings
    else:
        found = _read_folder(path, dialect, replaced, old, problems)
        settings = UP_TO_VERSION_2 | settings if old else settings
    for key, value in replaced.items():
        if isinstance(value, str | os.PathLike):
            found[key] = read_table(Path(value), EVERY[key].required, dialect)
        else:
            found[key] = as_table(value, key)
    doubts = list[Problem]()  # an older release saved such ids as distinct, and did not say so
    settle_ids(found, dialect, doubts if old else problems)
    for doubt in doubts:
        warn(f"{doubt} They are kept apart.")
    tables |= {key: read_rows(key, table, problems) for key, table in found.items()}
    name, note = (path.resolve().name, read_note(path)) if path.is_dir() else (path.stem, "")
    if name.lower() in ("input", "inputs"):  # which names nothing
        name = path.resolve().parent.name or name
    region = Region.__new__(Region)._check(name, tables, settings, problems, note)
    _warn_of_trips(region, "given_trips" in replaced)
    return region


def import_tranus(
    project: str | os.PathLike[str], folder: str | os.PathLike[str], /, **changes: Any
) -> Region:
    """Write a TRANUS project as a folder of tables, which gives the same results.

    Parameters
    ----------
    project : str or path
        The folder of the project's text files, with ``W_TRANUS.CTL``.
    folder : str or path
        Where to write the tables. No existing file is overwritten.
    **changes
        As for `load_region`.

    Returns
    -------
    Region
        The project, with a period for each of its scenarios.

    Raises
    ------
    InputError
        If the project is faulty, or uses a part of TRANUS that is not supported.

    Examples
    --------
    >>> import transiteq as te
    >>> region = te.import_tranus("my-project", "my-region")  # doctest: +SKIP

    A folder that is not a project is refused:

    >>> te.import_tranus(".", "my-region")
    Traceback (most recent call last):
    transiteq._errors.InputError: .: has no W_TRANUS.CTL. Give the folder of ...
    """
    if not control_file(Path(project)):
        message = "has no W_TRANUS.CTL. Give the folder of a TRANUS project's text files."
        raise InputError(Problem(message, os.fspath(project)))
    region = load_region(project, **changes)
    region.save(folder)
    return region


def as_region(region: RegionLike) -> Region:
    return as_loaded(region, Region, load_region)


def names_a_region(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Region)
    example = example_folders().get(os.fspath(source))
    if example and not any(Path(source).glob("[Ll]ine*")) and is_region(example):
        return True
    return is_region(Path(source))


def _warn_of_trips(region: Region, replaced: bool) -> None:
    period = next(iter(region._periods().values()))
    land_use, transport = halves(period, region.settings)
    if replaced and land_use and transport and len(period.category_sectors):
        warn("The given trips are added to those of land use. For them alone: --only transport.")
    elif not replaced and region.settings.only == "transport":
        warn("Without land use, only the region's given trips travel. Give others: --trips FILE.")


def _read_folder(
    folder: Path, dialect: Dialect, replaced: Mapping[str, Any], old: bool, problems: list[Problem]
) -> dict[str, Table]:
    """``old``: of a format that had no table of nodes, so a file of that name is the user's own."""
    tables, known = {}, {key: s for key, s in EVERY.items() if not (old and key == "nodes")}
    for key, schema in known.items():
        try:
            table = None if key in replaced else find_table(folder, key, schema.required, dialect)
        except InputError as error:
            problems += error.problems
            continue
        if table is not None:
            tables[key] = table
        elif key == "zones" and key not in replaced:
            problems.append(
                Problem("is missing. It needs a column zone.", str(folder / "zones.csv"))
            )
    used = [Path(value) for value in replaced.values() if isinstance(value, str | os.PathLike)]
    warn_of_unused_tables(folder, known, used)
    return tables


def _find(source: Source) -> Path:
    path, name = Path(source), os.fspath(source)
    examples = {key: folder for key, folder in example_folders().items() if is_region(folder)}
    if name in examples and not is_region(path):  # a folder of results may bear its name
        return examples[name]
    if path.is_file() and path.suffix.upper() == ".CTL":
        return path.parent
    if is_region(path):
        return path
    if (path / "summary.json").exists():
        raise InputError(Problem("holds a result. Give the region's folder.", name))
    if (name in example_folders() and not path.exists()) or table_paths(path, "demand"):
        raise InputError(
            f"'{name}' is not a region. Run it with transiteq solve or transiteq road."
        )
    if path.is_dir() or (path.is_file() and path.suffix.lower() in WORKBOOKS):
        if table_paths(path, "zones"):
            return path
        inner = [folder for folder in sorted(path.glob("*")) if is_region(folder)]
        hint = f"Did you mean {inner[0]}?" if inner else "Give the folder that holds one of them."
        raise InputError(Problem(f"has neither zones.csv nor W_TRANUS.CTL. {hint}", name))
    if path.exists():
        first = " Have TRANUS write its text files first." if path.suffix.lower() == ".tuz" else ""
        raise InputError(Problem(f"is a file. Give the project's folder.{first}", name))
    hint = suggest(name, examples, otherwise=f"The packaged regions are: {', '.join(examples)}.")
    raise InputError(f"'{name}' is neither a folder nor a packaged region. {hint}")
