"""A TRANUS project: its control file, where its other files lie, and its scenarios as periods."""

from __future__ import annotations

from collections.abc import Container
from pathlib import Path

from ...._errors import InputError, Problem
from ...._progress import report
from ...tables._dialect import Dialect
from ...tables._sheets import reading
from .._periods import changes_between
from .._rows import Rows, stacked
from .._tables import SCHEMAS
from . import _land_use, _transport
from ._blocks import BlockFile, rows_of
from ._builder import Builder
from ._costs import read_costs


def control_file(folder: Path) -> Path | None:
    return _find(folder, "TRANUS.CTL")


def _find(folder: Path, name: str) -> Path | None:
    """``name`` or else ``W_name``, in any letter case."""
    if not folder.is_dir():
        return None
    with reading(folder):
        present = {path.name.upper(): path for path in sorted(folder.iterdir(), reverse=True)}
    return present.get(name.upper()) or present.get(f"W_{name}".upper())


class _Files:
    def __init__(self, folder: Path, study: str, dialect: Dialect) -> None:
        self.folder, self.study, self.dialect = folder, study, dialect

    def path(self, kind: str, code: str = "") -> Path | None:
        """The study's file of this kind, such as Z1E; or, with a ``code``, that scenario's."""
        name, inner = f"{self.study}{code}.{kind}", _find(self.folder, code) if code else None
        return _find(self.folder, name) or (inner and _find(inner, name))

    def open(self, kind: str, code: str = "") -> BlockFile:
        if (path := self.path(kind, code)) is None:
            raise InputError(self.missing(kind, code, "Have TRANUS write all its text files."))
        return BlockFile(path, self.dialect)

    def missing(self, kind: str, code: str, remedy: str) -> Problem:
        return Problem(
            f"is missing. {remedy}", str(self.folder / code / f"W_{self.study}{code}.{kind}")
        )


def read_project(
    folder: Path, dialect: Dialect, only: str | None, given: Container[str], problems: list[Problem]
) -> tuple[dict[str, Rows], dict[str, float]]:
    """Our tables, in which a later scenario holds only what changes, and the project's settings."""
    control = BlockFile(control_file(folder) or folder, dialect)
    study, scenarios = control.rows(2, 2), control.rows(2, 3)
    if not study or not scenarios:
        message = "needs a study and at least one scenario, each with its 'code' and 'name'."
        raise InputError(Problem(message, control.source))
    files = _Files(folder, study[0].text(0), dialect)
    listed = [{"period": r.text(0), "name": r.text(1), "previous": r.text(2)} for r in scenarios]
    codes = [entry["period"] for entry in listed]
    for entry in listed:  # TRANUS reads a code in either case
        same = (code for code in codes if code.upper() == entry["previous"].upper())
        entry["previous"] = next(same, entry["previous"])
    land_use = any(files.path(kind, code) for kind, code in [("L0E", ""), ("L1E", codes[0])])
    land_use &= only != "transport"
    transport = only != "land-use" and any(files.path(k, c) for k in ("P0E", "P1E") for c in codes)

    common = Builder(problems)
    _land_use.read_zones(files.open("Z1E"), common)
    if land_use:
        _land_use.read_observations(files.open("L0E"), common)
    whole: dict[str, dict[str, Rows]] = {}
    parts: dict[str, list[Rows]] = {name: [] for name in SCHEMAS}
    settings: dict[str, float] = {}
    waiting: dict[str, _land_use.Waiting] = {}
    bases = sum(not entry["previous"] for entry in listed)
    for code, previous in ((entry["period"], entry["previous"]) for entry in listed):
        report(f"Reading scenario {code}")
        own = Builder(problems, common.tables)
        if land_use:
            settings = _land_use.read_parameters(files.open("L1E", code), own) | settings
        if land_use and previous:
            waiting[code] = dict(waiting.get(previous, {}))
            _land_use.read_increments(files.open("L2E", code), own, waiting[code])
            if files.path("L3E", code):
                _land_use.read_allocations(files.open("L3E", code), own)
        if transport:
            _transport.read_supply(files.open("P0E", code), own)
            _transport.read_network(files.open("P1E", code), own)
            settings = _transport.read_assignment(files.open("T1E", code), own) | settings
            _transport.read_interface(files.open("F1E", code), own, land_use)
        if land_use and not transport and "costs" not in given:
            own.tables["costs"] = _costs(files, previous or code, own, whole.get(previous))
        whole[code], period = own.tables, code if previous or bases > 1 else ""
        for name, schema in SCHEMAS.items():
            before = whole[previous][name] if previous in whole else None
            parts[name].append(changes_between(before, own.tables[name], schema, period))
    tables = {name: stacked(rows) for name, rows in parts.items()}
    periods = rows_of("periods", zip(scenarios, listed, strict=True), problems)
    return tables | {"periods": periods}, settings


def _costs(files: _Files, code: str, own: Builder, before: dict[str, Rows] | None) -> Rows:
    """A base scenario has its own cost file, and a later one has that of the scenario before."""
    if path := files.path("C1S", code):
        return read_costs(path, own.tables["zones"]["zone"])
    if before is None and (own.tables["sectors"]["dispersion"] > 0).any():
        remedy = "Land use alone needs this file of costs, or a table of them (--costs FILE)."
        raise InputError(files.missing("C1S", code, remedy))
    return (before or own.tables)["costs"]
