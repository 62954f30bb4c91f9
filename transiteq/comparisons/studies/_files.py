"""The rows of a study, kept in its folder as they come so that it can resume."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._display import listing
from ..._errors import InputError, Problem
from ..._output import held_signals, require_free, staged_file
from ..._progress import report, warn
from ..._version import __version__
from ...results._files import FORMAT_VERSION, write_csv
from ...results._libraries import library_versions
from ...results._observed import SCORES
from ...results._performance import REPEAT, SCENARIO, study_summary, study_table
from ...scenario.transit._scenario import Scenario
from ...scenario.transit._schema import COLUMNS

Row = dict[str, Any]

ERROR = "error"
MEASURES = (
    *("in_vehicle", "wait", "walk", "delay", "transfers", "trips", "unserved", "unreachable"),
    *("overloaded_segments", "max_occupancy"),
)
_COUNTS = ("iterations", "overloaded_segments", "overloaded_legs")
_TABLE, _STATE = "study.csv", "study.json"
_PROFILES, _LATEX = "study-performance.svg", "study.tex"


class Journal:
    """study.json holds the rows exactly, and what they were run on; study.csv is for people."""

    def __init__(
        self,
        folder: Path | None,
        keys: list[str],
        inputs: Mapping[str, Callable[[], str]],
        panels: Mapping[str, str] | None = None,
    ) -> None:
        """``inputs`` gives each scenario's fingerprint, by its name; a lone one's name is "".

        ``panels`` labels the measures, if they are not transit's.
        """
        self._folder, self._varied, self._panels = folder, keys, panels
        self._keys = keys if "" in inputs else [SCENARIO, *keys]
        self._rows: dict[tuple[Any, ...], Row] = {}
        self._versions: dict[str, str] = {}
        self._next_save = 0.0
        if folder is not None:
            self._identity = {"format_version": _version_in(folder), "vary": sorted(self._keys)}
            self._inputs = {name: fingerprint() for name, fingerprint in inputs.items()}
            self._rows = {self._key(row): row for row in self._earlier_rows(folder)}

    def has(self, label: Row) -> bool:
        """Whether a run is done. One that ended in an error is worth another try."""
        return self._rows.get(self._key(label), {}).get("status", ERROR) != ERROR

    def add(self, row: Row) -> None:
        versions = {"transiteq": __version__, **(row.pop("versions", None) or library_versions())}
        if changed := [n for n, v in versions.items() if self._versions.get(n, v) != v]:
            warn(f"Other runs of this study used another version of {listing(changed)}.")
        self._versions |= versions
        self._rows[self._key(row)] = row
        if (now := time.monotonic()) >= self._next_save:
            self.save(())
            self._next_save = now + 5 * (time.monotonic() - now)  # keep saving a small cost

    def table(self, order: Sequence[Row], *, others: bool = False) -> pd.DataFrame:
        """The rows of these runs; with ``others``, followed by those of earlier grids."""
        keys = dict.fromkeys([*map(self._key, order), *(self._rows if others else ())])
        rows = [self._rows[key] for key in keys if key in self._rows]
        numbers = ["iterations", "residual", "seconds", *(self._panels or MEASURES)]
        numbers += [
            name for name in ("crowding", "hours", *SCORES) if any(name in row for row in rows)
        ]
        repeated = [REPEAT] if any(row.get(REPEAT, 1) > 1 for row in rows) else []
        columns = [*self._keys, *repeated, "model", "solver", "status", *numbers, "message"]
        steady = {"hours": 1.0, "crowding": 0.0}
        rows = [{REPEAT: 1} | (steady if "wait" in row else {}) | row for row in rows]
        table = pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(numbers, float))
        return table.astype({name: "Int64" for name in numbers if name in _COUNTS})

    def save(self, order: Sequence[Row]) -> None:
        if self._folder is None or not self._rows:
            return
        with held_signals():
            with staged_file(self._folder / _STATE) as path:
                state = {
                    "inputs": self._inputs.get("", self._inputs),
                    "versions": self._versions,
                    "rows": list(self._rows.values()),
                }
                path.write_text(json.dumps(self._identity | state), encoding="utf-8")
            with staged_file(self._folder / _TABLE) as path:
                write_csv(self.table(order, others=True), path)

    def draw(self, order: Sequence[Row]) -> None:
        if self._folder is None:
            return
        from ...report._latex_table import latex_table
        from ...report.figures._study import FIT_PANELS, TRANSIT_PANELS, overview, profiles

        report("Drawing the figures")
        table = study_table(self.table(order, others=True))
        panels = self._panels or TRANSIT_PANELS | (FIT_PANELS if "wape" in table else {})
        for name, key in self._figures().items():
            with staged_file(self._folder / name) as path:
                overview(table, key, panels, "").savefig(path)
        if SCENARIO in self._keys:
            with staged_file(self._folder / _PROFILES) as path:
                profiles(study_table(self.table(order))).savefig(path)
            with staged_file(self._folder / _LATEX) as path:
                path.write_text(latex_table(study_summary(self.table(order))) + "\n", "utf-8")

    def _figures(self) -> dict[str, str | None]:
        alone: dict[str, Any] = {"study.svg": SCENARIO if SCENARIO in self._keys else None}
        return {f"study-{key}.svg": key for key in self._varied} or alone

    def _key(self, row: Row) -> tuple[Any, ...]:
        return (*(row[name] for name in (*self._keys, "model", "solver")), row.get(REPEAT, 1))

    def _earlier_rows(self, folder: Path) -> list[Row]:
        path = folder / _STATE
        if not path.is_file():
            more = (_PROFILES, _LATEX) if SCENARIO in self._keys else ()
            require_free(folder, (_TABLE, _STATE, *self._figures(), *more))
            return []
        try:
            state = json.loads(path.read_text(encoding="utf-8"))
            same, rows = all(state[k] == v for k, v in self._identity.items()), state["rows"]
            inputs = state["inputs"] if isinstance(state["inputs"], dict) else {"": state["inputs"]}
            self._versions = dict(state.get("versions", {}))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                Problem("is not a study. Choose another folder.", str(path))
            ) from error
        changed = [name for name, now in self._inputs.items() if inputs.get(name, now) != now]
        if changed or not same:
            what = f"another {listing(changed)}" if any(changed) else "another scenario"
            message = (
                f"holds a study of {what}, other settings, counts or varied keys, which "
                "this one cannot resume. Choose another folder."
            )
            raise InputError(Problem(message, str(folder)))
        self._inputs = inputs | self._inputs
        return rows


def transit_journal(
    folder: Path | None,
    scenarios: Mapping[str, Scenario],
    keys: list[str],
    options: Mapping[str, Any],
) -> tuple[Journal, dict[str, Scenario]]:
    """With what the runs are on: a study goes on as the release that began it read its inputs."""
    version, older, as_read = _version_in(folder), False, {}
    for name, scenario in scenarios.items():
        older = version == 1 and scenario.settings.route_search == "reasonable"
        then = scenario.replace(route_search="cheapest") if older else scenario
        as_read[name] = then._in_version(version)
    inputs = {n: partial(_fingerprint, own, keys, options, version) for n, own in as_read.items()}
    journal = Journal(folder, keys, inputs)
    if older and "route_search" not in keys:
        warn(
            f'{folder} began under route_search = "cheapest", and goes on under it. For the '
            "default routes, choose another folder."
        )
    return journal, as_read


def frames_digest(source: Any, varied: Iterable[str], options: Mapping[str, Any]) -> str:
    """The fingerprint of a region or a road scenario."""
    settings = {k: v for k, v in source._changed_settings().items() if k not in varied}
    return digest_of([settings, options], source._frames.values())


def digest_of(facts: Any, tables: Iterable[pd.DataFrame | None]) -> str:
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode())
    for table in tables:
        if table is not None:
            digest.update(table.to_csv(index=False, lineterminator="\n").encode())
    return digest.hexdigest()


def _version_in(folder: Path | None) -> int:
    """That of the study already in the folder, which goes on in it."""
    if folder is not None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            state = json.loads((folder / _STATE).read_text(encoding="utf-8"))
            return min(int(state["format_version"]), FORMAT_VERSION)
    return FORMAT_VERSION


def _fingerprint(
    scenario: Scenario, varied: Sequence[str], options: Mapping[str, Any], version: int
) -> str:
    """Defaults are left out, so that a release with new settings still resumes an older study."""
    settings = {k: v for k, v in scenario._changed_settings().items() if k not in varied}
    if version == 1 and settings.get("route_search") == "cheapest":  # that version's default
        del settings["route_search"]
    return digest_of([settings, options], (getattr(scenario, name) for name in COLUMNS))
