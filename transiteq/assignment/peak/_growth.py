"""Grow a peak's choice sets: solve, add the routes that its queues have made cheap, and repeat."""

from __future__ import annotations

import time
from typing import NamedTuple

from ..._models import PEAK
from ..._progress import within
from ...network.peak._peak import Peak
from ...solvers.peak._equilibrium import Equilibrium, solve
from ._savings import FEW_WINDOWS, WINDOWS, Savings, is_large, is_swamped, savings_in

_FEW = 0.05  # of the routes added so far: a rough round that adds fewer is the last
_ROUNDS_IF_SWAMPED = 2
_MOST_FAILURES = 3  # close rounds that may miss their tolerance


class Stage(NamedTuple):
    rounds: int  # at most
    tol: float
    iterations: int
    windows: int  # of time, in each search


_ROUGH = Stage(10, 2e-2, 12, FEW_WINDOWS)
_CLOSE, _CLOSE_IF_LARGE = Stage(50, 1e-4, 200, WINDOWS), Stage(2, 1e-2, 25, 10)


class Grown(NamedTuple):
    peak: Peak
    rounds: int  # that added routes
    seconds: float
    run: Equilibrium  # the last, to start from
    savings: Savings | None  # at that run, if it was close and found nothing to add


def grow(peak: Peak) -> Grown:
    """On a large network, the last few routes are not worth their rounds."""
    run, rounds, failures, began = None, 0, 0, time.perf_counter()
    for stage in (_ROUGH, _CLOSE_IF_LARGE if is_large(peak) else _CLOSE):
        for _ in range(stage.rounds):
            with within(f"Growing the choice sets: round {rounds + 1}"):
                run = solve(peak, PEAK, tol=stage.tol, max_iterations=stage.iterations, start=run)
                if rounds >= _ROUNDS_IF_SWAMPED and is_swamped(peak, run):
                    return Grown(peak, rounds, time.perf_counter() - began, run, None)
                savings = savings_in(peak, run, stage.windows, rounds)
            network, more = peak.network, len(savings.wanted.pair)
            if more:
                peak, rounds = (
                    Peak(network.with_routes(savings.wanted), peak.departures),
                    rounds + 1,
                )
            if more <= (_FEW * network.added.sum() if stage is _ROUGH else 0):
                break
            if stage is _CLOSE and (failures := failures + bool(run.stopped)) > _MOST_FAILURES:
                break
    assert run is not None
    settled = stage is _CLOSE and not more and not run.stopped
    return Grown(peak, rounds, time.perf_counter() - began, run, savings if settled else None)
