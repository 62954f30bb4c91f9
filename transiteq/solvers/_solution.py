"""What a solver hands back. It claims nothing: the certificate decides whether it is a solution."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats
from ..network.routes._routes import Routes
from ..network.transit._responsive import Running
from ..network.transit._service import Service

_MOST_ITERATES, _MOST_NUMBERS = 4_000, 4_000_000  # that one history keeps


@dataclass(frozen=True, kw_only=True)
class Run:
    """How a solver's run went."""

    iterations: int
    history: dict[str, Any]  # columns of equal length
    build_seconds: float = 0.0
    solve_seconds: float
    stopped: str = ""  # why it stopped, if not by reaching its tolerance
    details: dict[str, Any] = field(default_factory=dict)  # for summary.json


NO_RUN = Run(iterations=0, history={}, solve_seconds=0.0)  # of an iterate in a solution's form


@dataclass(frozen=True, kw_only=True)
class Solution(Run):
    """The last iterate of a method that splits trips over the choice sets."""

    flows: Floats  # of each route
    delays: Floats  # of each segment, in clock minutes
    service: Service | None = None  # the solver's own, if it is not the one that `delays` imply
    running: Running = field(default_factory=Running)  # the supply, where it responds to riders

    @property
    def iterate(self) -> Iterate:
        return Iterate(self.flows, self.delays)


@dataclass(frozen=True, kw_only=True)
class OwnRoutes(Run):
    """The last iterate of a method that finds its routes as it goes."""

    routes: Routes
    flows: Floats


class Iterate(NamedTuple):
    """A point on the way to a `Solution`."""

    flows: Floats
    delays: Floats


class Loading(NamedTuple):
    """An iterate of a strict model whose flows are the logit split at its delays."""

    z: Floats  # the delays, without dimension


class History(list[tuple[Any, ...]]):
    """A row for each iteration, and when it was reached. Make it as the solver's clock starts.

    Iterates that are kept go to the certificate after the run, which gives the column ``error``.
    A solver whose ``residual`` is already the certificate's measure says that it is ``exact``.
    """

    def __init__(self, *, exact: bool = False) -> None:
        self.began, self.exact = time.perf_counter(), exact
        self.seconds: list[float] = []
        self.iterates: dict[int, Any] = {}
        self._stride = 1

    def append(self, row: tuple[Any, ...], iterate: tuple[Any, ...] | None = None) -> None:
        """The arrays of ``iterate`` must not change afterwards. A long run keeps ever fewer."""
        self.seconds.append(time.perf_counter() - self.began)
        if iterate is not None and len(self) % self._stride == 0:
            self.iterates[len(self)] = iterate
            numbers = len(self.iterates) * sum(np.size(part) for part in iterate)
            if len(self.iterates) > (_MOST_ITERATES if numbers < _MOST_NUMBERS else 8):
                self._stride *= 2
                self.iterates = {i: x for i, x in self.iterates.items() if i % self._stride == 0}
        super().append(row)


def columns(rows: list[tuple[Any, ...]], *names: str) -> dict[str, Any]:
    """A run's history, from one tuple per iteration."""
    history = {name: [row[i] for row in rows] for i, name in enumerate(names)}
    if isinstance(rows, History):
        history["seconds"] = rows.seconds
        if rows.exact:
            history["error"] = history["residual"]
        if rows.iterates:
            history["iterate"] = [rows.iterates.get(i) for i in range(len(rows))]
    return history


def joined(runs: Sequence[Run]) -> dict[str, Any]:
    """The history of runs that follow one another, with its iterations and seconds counted on."""
    history: dict[str, Any] = {name: [] for run in runs for name in run.history}
    before = 0.0
    for run in runs:
        size = len(run.history["residual"])
        for name, column in history.items():
            part = run.history.get(name, [None if name == "iterate" else np.nan] * size)
            column += [before + seconds for seconds in part] if name == "seconds" else list(part)
        before += run.solve_seconds
    return history | {"iteration": list(range(len(history["residual"])))}
