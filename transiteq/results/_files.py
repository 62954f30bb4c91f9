"""Result folders: a CSV file for each table, and summary.json."""

from __future__ import annotations

import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from .._display import listing
from .._errors import InputError, Problem
from .._output import require_free, require_whole, staged_folder
from .._progress import report, warn
from .._version import __version__
from ..certificates._certificate import Certificate
from ..scenario._examples import is_region
from ..scenario.tables._tables import table_paths
from ..scenario.transit._folder import find_base, is_scheme, warn_if_base_changed
from ._csv import read_csv, text_columns, write_csv
from ._libraries import library_versions
from ._record import CONVERGED, Summary, Tables

FORMAT_VERSION = 3
REPORT, REPORT_MARK = "report.html", '<meta name="generator" content="transiteq">'
SOLVE, CALIBRATION = "solve", "road --counts"  # their summaries have no made_by
ARRAYS = "strategies.npz"
"""Holds the tables whose names start with _, which are for the package and not for people."""

_TEXT_OF_VERSION_1 = (
    *("origin", "destination", "route", "line", "from_stop", "to_stop", "reason"),
    *("from_node", "to_node", "user_class", "link_type"),
)


def write_folder(
    summary: Summary, tables: Tables, certificate: Certificate | None, folder: Path
) -> None:
    """Write into an empty folder. Files already in it are listed as part of the result."""
    folder.mkdir(exist_ok=True)
    shown, formulas = for_people(tables), set[str]()
    for name, table in shown.items():
        report(f"Writing {name}.csv")
        formulas |= write_csv(table, folder / f"{name}.csv")
    if hidden := [name for name in tables if name not in shown]:
        arrays = {
            f"{name}.{key}": v.to_numpy() for name in hidden for key, v in tables[name].items()
        }
        np.savez(folder / ARRAYS, **arrays)
    whole = dict(summary)
    if certificate is not None:
        worst = certificate.worst.to_dict("records")
        whole["certificate"] = {
            "tol": certificate.tol,
            "residuals": certificate.residuals,
            "worst": worst,
        }
    whole["files"] = sorted(path.name for path in folder.iterdir() if path.is_file())
    whole["text_columns"] = {name: text_columns(table) for name, table in shown.items()}
    text = json.dumps(_finite(whole), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    if formulas:
        books = [name for name in whole["files"] if name.endswith(".xlsx")]
        warn(
            "The CSV files hold ids that a spreadsheet would run as formulas: "
            f"{listing([repr(cell) for cell in sorted(formulas)], 3)}. They stay text in "
            + (f"{books[0]}: open that." if books else "the workbook of --export xlsx: open that.")
        )


def write_derived(
    folder: Path, command: str, summary: Summary, tables: Tables, page: str = ""
) -> None:
    if page:
        (folder / REPORT).write_text(page, encoding="utf-8")
    versions = {"format_version": FORMAT_VERSION, "transiteq": __version__, "made_by": command}
    write_folder(versions | {"versions": library_versions(), **summary}, tables, None, folder)


def for_people(tables: Tables) -> dict[str, pd.DataFrame]:
    return {name: table for name, table in tables.items() if not name.startswith("_")}


def read_folder(
    folder: Path, without: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, pd.DataFrame], Certificate]:
    """A result's summary, tables and certificate. The tables named in ``without`` are not read."""
    summary, path = summary_in(folder), folder / "summary.json"
    if summary is None:
        message = "is missing or was not written by transiteq. Give a folder made with --out."
        raise InputError(Problem(message, str(path)))
    if summary["format_version"] not in range(1, FORMAT_VERSION + 1):
        message = f"has format_version {summary['format_version']}. Upgrade transiteq to read it."
        raise InputError(Problem(message, str(path)))
    if periods := summary.get("made_by") == "region" and summary.get("folders"):
        message = f"holds a region's periods. Give one of them, such as {folder / periods[0]}."
        raise InputError(Problem(message, str(folder)))
    if "made_by" in summary:
        message = f"was written by {summary['made_by']}, and is not a result. Give one of solve."
        raise InputError(Problem(message, str(folder)))
    try:
        stored, text = summary.pop("certificate"), summary.pop("text_columns", {})
        certificate = Certificate(
            stored["tol"],
            {name: _or_inf(value) for name, value in stored["residuals"].items()},
            [{**row, "error": _or_inf(row["error"])} for row in stored["worst"]],
        )
        tables = {}
        for path in listed(folder, summary.pop("files")):
            if path.stem in without:
                continue
            report(f"Reading {path}")
            if path.suffix == ".csv":
                tables[path.stem] = read_csv(path, text.get(path.stem, _TEXT_OF_VERSION_1))
            elif path.name == ARRAYS:
                tables |= _read_arrays(path)
    except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile) as error:
        message = f"is damaged or missing ({error}). Solve again to rewrite the folder."
        raise InputError(Problem(message, str(path))) from error
    find_base(summary, folder)
    warn_if_base_changed(summary, str(folder))
    return summary | {"residual": certificate.residual}, tables, certificate


def require_room(folder: Path, command: str = SOLVE, names: Iterable[str] = ()) -> None:
    """Refuse a folder that cannot take this command's output. Call it before the work.

    ``command`` is the summary's ``made_by``, and ``names`` are files that it is sure to write.
    """
    require_no_scenario(folder)
    whole = summary_in(folder.resolve().parent) or {}
    if folder.resolve().name in whole.get("folders", ()):
        message = f"is part of what {whole.get('made_by')} wrote. Choose another folder."
        raise InputError(Problem(message, str(folder)))
    maker = _maker(summary_in(folder))
    if maker and not _replaces(command, maker):
        message = f"holds what {maker} wrote, which would be overwritten. Choose another folder."
        raise InputError(Problem(message, str(folder)))
    require_free(folder, ("summary.json", *names), partial(earlier_output, command=command))


@contextmanager
def staged_output(folder: Path, command: str = SOLVE) -> Iterator[Path]:
    """An empty folder, whose files replace all that this command wrote there, and nothing else."""
    require_room(folder, command)
    with staged_folder(folder, partial(earlier_output, command=command)) as stage:
        yield stage


def holds_solution(folder: Path) -> bool:
    """Whether a folder, or one that its summary lists, holds a converged result."""
    summary = summary_in(folder) or {}
    return summary.get("status") == CONVERGED or any(map(holds_solution, _inner(folder, summary)))


def earlier_output(folder: Path, command: str = SOLVE) -> Iterator[Path]:
    """The files that an earlier run of this command left in ``folder``, and in those it lists."""
    summary = summary_in(folder)
    if summary is not None and _replaces(command, _maker(summary)):
        yield folder / "summary.json"
        yield from listed(folder, summary.get("files", ()))
        fitted = summary.get("calibration", {}) if _maker(summary) == CALIBRATION else summary
        yield from listed(folder / "scenario", fitted.get("scenario_files", ()))
        for inner in _inner(folder, summary):
            yield from earlier_output(inner, _maker(summary_in(inner)))


def _inner(folder: Path, summary: Summary) -> list[Path]:
    names = summary.get("folders", ())
    return [p for p in folder.iterdir() if p.name in names and not p.is_symlink()] if names else []


def _maker(summary: Summary | None) -> str:
    if summary is None:
        return ""
    fitted = "scenario_files" in (summary.get("calibration") or ())
    return str(summary.get("made_by", CALIBRATION if fitted else SOLVE))


def _replaces(command: str, maker: str) -> bool:
    """A command replaces its own output, whatever its flags. A calibration is also a result."""
    return command.split()[:1] == maker.split()[:1] or (command, maker) == (CALIBRATION, SOLVE)


def require_no_scenario(folder: Path) -> None:
    """In a scenario's folder, a result's routes.csv or links.csv would be read as input."""
    require_free(folder, ())
    if folder.is_dir() and (
        set(table_paths(folder, "lines")) - set(earlier_output(folder, "sensitivity"))
        or is_scheme(folder)
        or is_region(folder)
        or (table_paths(folder, "links") and table_paths(folder, "demand", (".omx",)))
        or any(path.name.lower().endswith("_net.tntp") for path in folder.iterdir())
    ):
        raise InputError(
            Problem("holds a scenario. Give results a folder of their own.", str(folder))
        )


def earlier_comparison(folder: Path, results: Iterable[str] = ()) -> Iterator[Path]:
    """An earlier report, and the files of earlier results in the named folders beside it."""
    page = folder / REPORT
    taken = REPORT in (summary_in(folder) or {}).get("files", ())  # by another command
    if not taken and page.is_file() and REPORT_MARK.encode() in page.read_bytes()[:1000]:
        yield page
    for name in results:
        yield from earlier_output(folder / name)


def listed(folder: Path, names: Iterable[object]) -> list[Path]:
    return [folder / Path(str(name)).name for name in names]


def summary_in(folder: Path) -> dict[str, Any] | None:
    """None if transiteq wrote none there. A folder whose writing did not end is refused."""
    require_whole(folder / "summary.json")
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return None
    ours = isinstance(summary, dict) and {"transiteq", "format_version"} <= summary.keys()
    return summary if ours else None


def _read_arrays(path: Path) -> dict[str, pd.DataFrame]:
    columns: dict[str, dict[str, np.ndarray]] = {}
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        for key in arrays:
            name, _, column = key.partition(".")
            columns.setdefault(name, {})[column] = arrays[key]
    return {name: pd.DataFrame(table, copy=False) for name, table in columns.items()}


def _finite(value: object) -> object:
    """JSON has no infinity: write null."""
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _or_inf(value: float | None) -> float:
    return math.inf if value is None else value
