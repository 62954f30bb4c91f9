"""Grow a peak's choice sets: solve, add the routes that its queues have made cheap, and repeat."""

from __future__ import annotations

import time
from typing import NamedTuple

from ..._models import PEAK
from ..._progress import within
from ...network.peak._peak import Peak
from ...solvers.peak._equilibrium import Equilibrium, solve
from ._savings import Savings, savings_in

_LARGE = 2_000_000  # routes × slices, past which the last few routes are not worth another round
_ROUGH, _CLOSE = (2e-2, 15), (1e-4, 150)  # a round's tolerance, and its most iterations
_FEW = 0.03  # of the routes added so far: a round that adds fewer is the last rough one
_MOST_ROUGH, _MOST_CLOSE, _MOST_CLOSE_IF_LARGE = 12, 50, 1


class Grown(NamedTuple):
    peak: Peak
    rounds: int  # that added routes
    seconds: float
    run: Equilibrium  # the last, to start from
    savings: Savings | None  # at that run, if it was on these sets and met its tolerance


def grow(peak: Peak) -> Grown:
    large = len(peak.routes) * peak.departures.slices > _LARGE
    rough, close = _MOST_ROUGH, _MOST_CLOSE_IF_LARGE if large else _MOST_CLOSE
    run, rounds, began = None, 0, time.perf_counter()
    while True:
        tol, most = _ROUGH if rough else _CLOSE
        with within(f"Growing the choice sets: round {rounds + 1}"):
            run = solve(peak, PEAK, tol=tol, max_iterations=most, start=run)
            savings = savings_in(peak, run, rounds)
        network, more = peak.network, len(savings.wanted.pair)
        if not rough and not (more and close):
            seconds = time.perf_counter() - began
            return Grown(peak, rounds, seconds, run, None if run.stopped else savings)
        if more:
            peak, rounds = Peak(network.with_routes(savings.wanted), peak.departures), rounds + 1
        close -= not rough
        rough = max(rough - 1, 0) if more > _FEW * network.added.sum() else 0
