"""What studies of any model share: the grid of values, and the loop that fills in its rows."""

from __future__ import annotations

import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import pandas as pd

from ..._errors import InputError, Problem
from ..._progress import within
from ..._threads import threads
from ...assignment._methods import Method
from ...results._performance import REPEAT, SCENARIO
from ...results._result import Result
from ...scenario._parsers import parse_settings
from .._tuned import shared_options
from ._executors import run_all
from ._files import ERROR, Journal, Row

VARIABLE_OPTIONS = ("tol", "exponent", "max_iterations")
_MOST_RUNS = 100_000
_latest = threading.local()


class Point(NamedTuple):
    """One run. It has a row for each of its ``parts``, such as the periods of a region."""

    scenario: Any
    values: dict[str, Any]
    method: Any
    parts: Sequence[Row]

    def variant(self) -> Any:
        """The scenario with this run's settings. The next method finds its choice sets made."""
        settings = {key: v for key, v in self.values.items() if key not in VARIABLE_OPTIONS}
        source, known, made = getattr(_latest, "variant", (None,) * 3)
        if known != (wanted := (settings, self.parts[0][REPEAT])) or source is not self.scenario:
            made = self.scenario.replace(**settings)
            _latest.variant = self.scenario, wanted, made
        return made

    @property
    def options(self) -> dict[str, Any]:
        return {k: v for k, v in self.values.items() if k in VARIABLE_OPTIONS and v is not None}

    def labels(self) -> list[Row]:
        values = {key: "off" if value is None else value for key, value in self.values.items()}
        names = {"model": self.method.model, "solver": self.method.solver}
        return [values | part | names for part in self.parts]


def points(
    scenarios: Mapping[str, Any],
    grid: Mapping[str, list[Any]],
    methods: Sequence[Any],
    repeats: int,
    parts: Sequence[Row] = ({},),
) -> list[Point]:
    """Repeats come last, so that a busy moment does not spoil all the times of one run."""
    if isinstance(repeats, bool) or not isinstance(repeats, Integral) or repeats < 1:
        raise InputError(f"repeats is '{repeats}'; it must be a whole number of 1 or more.")
    size = repeats * len(scenarios) * len(methods) * math.prod(map(len, grid.values()))
    if size > _MOST_RUNS:
        raise InputError(f"{size:,} runs is past the limit of {_MOST_RUNS:,}. Vary less.")
    return [
        Point(
            scenario,
            dict(zip(grid, values, strict=True)),
            method,
            [{SCENARIO: name, REPEAT: repeat, **part} for part in parts],
        )
        for repeat in range(1, repeats + 1)
        for name, scenario in scenarios.items()
        for values in itertools.product(*grid.values())
        for method in methods
    ]


def outcome(result: Result) -> Row:
    return {
        "status": result.status,
        "iterations": result.iterations,
        "residual": result.residual,
        "seconds": result.seconds["solve"],
        "message": result.message,
        "versions": result._summary["versions"],
    }


def fill(
    journal: Journal,
    runs: Sequence[Point],
    task: Callable[[Point], list[Row]],
    workers: Sequence[Any],
) -> pd.DataFrame:
    """Do the runs that the journal lacks. ``workers`` are the jobs, executor and scheduler."""
    # A function of the user's may have been edited since.
    missing = [
        run
        for run in runs
        if not isinstance(run.method, Method) or not all(map(journal.has, run.labels()))
    ]
    guarded = partial(_guarded, task, serial=len(missing) > 1 and workers[0] != 1)
    order = [label for run in runs for label in run.labels()]
    try:
        with contextlib.closing(run_all(guarded, missing, *workers)) as finished:
            for done in range(len(runs) - len(missing), len(runs)):
                with within(f"Study: {done:,} of {len(runs):,} runs done"):
                    run, rows = next(finished)
                rows = [_failure(rows)] if isinstance(rows, BaseException) else rows
                for label, row in zip(run.labels(), itertools.cycle(rows)):
                    journal.add(label | row)
            next(finished, None)  # which checks the workers even if nothing was missing
    finally:
        vars(_latest).clear()
        journal.save(order)
    journal.draw(order)
    return journal.table(order)


def checked_grid(
    vary: Mapping[str, Any], methods: Sequence[Any], kind: Any, table: Sequence[Method]
) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    problems: list[Problem] = []
    for key, given in vary.items():
        values = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not values:
            problems.append(Problem(f"{key} has no values. Give at least one."))
        if key in VARIABLE_OPTIONS:
            parsed = [shared_options({key: value}, methods, table).get(key) for value in values]
        else:
            parsed = [
                parse_settings({key: value}, problems, kind=kind).get(key) for value in values
            ]
        grid[key] = list(dict.fromkeys(parsed))
    if problems:
        raise InputError(dict.fromkeys(problems))
    return grid


def _guarded(task: Callable[[Point], list[Row]], run: Point, *, serial: bool) -> list[Row]:
    """One run. It may be on another process or machine."""
    try:
        with threads(1) if serial else contextlib.nullcontext():
            return task(run)
    except Exception as error:  # a failed run is a row, whatever the cause
        return [_failure(error)]


def _failure(error: BaseException) -> Row:
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return {"status": ERROR, "message": kind + " ".join(str(error).split())}
