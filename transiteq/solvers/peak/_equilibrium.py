"""The equilibrium of a peak: load forwards, cost backwards, and move the costs that riders act on.

Damped steps come first, and then Anderson's acceleration. Where that stalls, the search goes back
to its best point, and takes more damped steps before it accelerates again. Unlike the other
models' searches, it keeps its past steps in single precision and compares sketches of them, since
there is an unknown for every route and slice.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ..._display import count
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats, Ints
from ...network.peak._peak import Peak
from .._solution import History, columns
from ._choice import Chooser
from ._costs import Coster
from ._loading import Loader
from ._platform import Platforms, platforms_of
from ._queues import Queues, queues_at, section_excess
from ._solution import PeakIterate, PeakSolution

_PLAIN_STEPS = 5  # at least, and up to _MOST_PLAIN times as many while the error is over _NEAR
_NEAR, _MOST_PLAIN = 0.05, 16
_PATIENCE, _HEADWAY = 20, 0.7  # accelerated steps in which the gaps must shrink to this share
_UNCLEARED = 40  # iterations in a row that leave riders waiting, after which it stops
_WORK = 2e9  # iterations × routes × all slices, by default; but within these:
_ITERATIONS = 400, 5_000
_LARGE, _SELDOM = 200_000, 5  # past so many departures, the history keeps one iterate in so many


@dataclass(frozen=True, kw_only=True)
class Equilibrium(PeakSolution):
    """With what another run on larger choice sets starts from."""

    acted_on: Floats  # by route and slice
    source: Ints  # of each route
    boost: Floats  # of each pair's steps


def solve(
    peak: Peak,
    model: str,
    *,
    tol: float,
    max_iterations: int | None = None,
    start: Equilibrium | None = None,
) -> Equilibrium:
    began = time.perf_counter()
    platforms = platforms_of(peak, np.flatnonzero(peak.routes.uses))
    coster = Coster(peak, platforms)
    loader = Loader(peak, platforms, coster.routes)
    chooser = Chooser(peak, coster, *_carried_over(peak, platforms, coster, start))
    chance = np.empty((0, len(peak.places))) if start is None else start.chance
    place = np.argsort(coster.routes)
    built, search = time.perf_counter(), _Search(chooser)
    rows, error, stopped, uncleared = History(), 1.0, "", 0
    with serial_blas():
        while True:
            precision = min(max(1e-3 * error, 1e-13), 1e-5)
            loaded = loader.load(chooser.departures, chance, precision)
            chance, uncleared = loaded.chance, 0 if loaded.cleared else uncleared + 1
            queues = queues_at(platforms, chance, peak.crowding(loaded.load))
            error, gaps = chooser.step(queues, search.move)
            iterate, made = None, chooser.departures
            if made.size < _LARGE or len(rows) % _SELDOM == 0:
                iterate = PeakIterate(chance.copy(), loaded.load.copy(), made.copy().T, place)
            rows.append((len(rows), error, len(chance)), iterate)
            report(f"iteration {len(rows)}, error {error:.1e}")
            if error <= tol / 2 and precision <= max(tol / 2, 1e-13):
                break
            most = np.clip(_WORK / ((len(coster.routes) + 500) * len(chance)), *_ITERATIONS)
            if len(rows) > (most if max_iterations is None else max_iterations) or not np.isfinite(
                error
            ):
                stopped = f"it stopped after {count(len(rows) - 1, 'iteration')}"
                break
            if uncleared >= _UNCLEARED:
                break
            chooser.split(search.weights(gaps, error))
    return Equilibrium(
        departures=chooser.departures.T[place],
        chance=chance,
        load=loaded.load,
        acted_on=chooser.acted_on[place],
        boost=chooser.boost,
        source=peak.routes.source,
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "slices"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped="some queues never clear" if uncleared else stopped,
    )


class _Search:
    """Chooses the mixture of past steps whose gaps best cancel.

    Anderson's method is usually quickest if all pairs have much the same boost. After every other
    stall it gets the boosts that the plain steps have found.
    """

    def __init__(self, chooser: Chooser) -> None:
        self._chooser, self._stalls = chooser, 0
        self._changes, self._gaps = np.empty((0, 0)), np.empty(0)
        self._products, self._sizes = np.empty((chooser.memory,) * 2), np.empty(chooser.memory)
        self._best = np.empty_like(chooser.stepped)
        self._restart()

    def _restart(self) -> None:
        self._made, self._mark, self._waited = -1, np.inf, 0
        self._plain_taken = 0

    @property
    def move(self) -> int:
        """Where the next step is to be kept, or −1."""
        return self._made % self._chooser.memory if self._made >= 0 else -1

    def weights(self, gaps: Floats, error: float) -> Floats:
        k, before, size = self.move, self._gaps, float(np.linalg.norm(gaps))
        self._gaps = gaps
        if k < 0:
            self._plain_taken += 1
            if self._plain_taken >= 2**self._stalls * _PLAIN_STEPS * (
                1 if error < _NEAR else _MOST_PLAIN
            ):
                self._made = 0
                if self._stalls % 2 == 0:
                    self._chooser.even_out(0.5 ** (self._stalls // 2))
            return np.empty(0)
        self._made, self._waited = self._made + 1, self._waited + 1
        if size < _HEADWAY * self._mark:
            self._mark, self._waited = size, 0
            self._best[:] = self._chooser.stepped
        if self._waited > _PATIENCE:
            self._chooser.go_back(self._best)
            self._stalls += 1
            self._restart()
            return np.empty(0)
        if not self._changes.size:
            self._changes = np.empty((self._chooser.memory, len(gaps)))
        n, self._sizes[k] = min(self._made, self._chooser.memory), np.linalg.norm(gaps - before)
        self._sizes[k] = self._sizes[k] or np.inf
        self._changes[k] = (gaps - before) / self._sizes[k]
        self._products[k, :n] = self._products[:n, k] = self._changes[:n] @ self._changes[k]
        products = self._products[:n, :n] + 1e-10 * np.eye(n)
        return np.linalg.solve(products, self._changes[:n] @ gaps) / self._sizes[:n]


def _carried_over(
    peak: Peak, platforms: Platforms, coster: Coster, start: Equilibrium | None
) -> tuple[Floats, Floats]:
    """The costs that the old routes had, and for new ones those of the old queues; and boosts."""
    if start is None:
        return np.zeros((len(coster.routes), coster.slices)), np.ones(len(coster.pairs))
    excess = coster.excess(_queues_of(peak, platforms, start))
    source = peak.routes.source[coster.routes]
    old = np.full(max(source.max(), start.source.max()) + 2, -1)
    old[start.source] = np.arange(len(start.source))
    known = (old[source] >= 0) & (source >= 0)
    excess[known] = start.acted_on[old[source[known]]]
    return excess, start.boost.copy()


def _queues_of(peak: Peak, platforms: Platforms, run: PeakSolution) -> Queues:
    return queues_at(platforms, run.chance, peak.crowding(run.load))


def route_costs(peak: Peak, run: PeakSolution) -> Floats:
    """By route and slice of departure, at a run's queues. The routes need not be its own."""
    platforms = platforms_of(peak, np.flatnonzero(peak.routes.uses))
    coster = Coster(peak, platforms)
    excess = coster.excess(_queues_of(peak, platforms, run))
    return (excess + coster.open_cost[:, None])[np.argsort(coster.routes)]


def section_delays(peak: Peak, run: PeakSolution) -> tuple[Ints, Floats]:
    """The sections that a run's queues and crowding ever make dearer, and by how much, by slice."""
    sections, crowding = peak.network.sections, peak.crowding(run.load)
    touched = sections.total((run.chance.min(axis=0) < 1)[sections.first])
    if crowding is not None:
        touched += sections.total(sections.along(crowding.any(axis=0).astype(float)))
    platforms = platforms_of(peak, np.flatnonzero(touched))
    return platforms.sections, section_excess(queues_at(platforms, run.chance, crowding))
