"""Turn the last iterate of a peak's solver into conditions and tables."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ...certificates._certificate import certify
from ...certificates.peak._conditions import Outcome
from ...network.peak._peak import Peak
from ...network.transit._network import Network
from ...results.peak._slices import Queues, route_slices, segment_slices
from ...results.peak._tables import pair_table, total_tables
from ...results.peak._tally import Tally
from ...results.peak._view import overload_hint
from ...solvers.peak._solution import PeakIterate, PeakSolution
from ..peak._savings import savings_in
from ._judgement import Judgement


def judge(
    peak: Peak, model: str, run: PeakSolution, tol: float, *, by_route: bool = False
) -> Judgement:
    outcome = Outcome(peak, run.chance, run.load, run.departures)
    tally = Tally(outcome)
    followed = outcome.follow(tally.add)
    load = outcome.loads(followed)
    certificate = certify(outcome.conditions(followed, load), tol)
    queues = Queues(outcome.platforms, followed.queue)
    tables = total_tables(outcome, tally, followed.queue, load) | {
        "segment_slices": segment_slices(outcome.platforms, followed.queue, load, run.chance),
        "stop_slices": queues.table(),
    }
    if by_route:
        tables["route_slices"] = route_slices(outcome)
    facts: dict = {"peak": queues.facts()}
    if not certificate and (hint := overload_hint(facts["peak"])):
        facts["hint"] = hint
    return Judgement(certificate, tables, facts, skim=partial(_skim, peak, run))


def error_of(peak: Peak, iterate: PeakIterate) -> float:
    outcome = Outcome(peak, iterate.chance, iterate.load, iterate.departures[iterate.order])
    followed = outcome.follow()
    return certify(outcome.conditions(followed, outcome.loads(followed)), 1.0).residual


def _skim(peak: Peak, run: PeakSolution, network: Network) -> pd.DataFrame:
    """What trips too few to lengthen a queue would meet, if they set out as all others do."""
    idle = Peak(network, peak.departures)
    if network.may_grow:
        idle = Peak(network.with_routes(savings_in(idle, run).wanted), peak.departures)
    outcome = Outcome(idle, *idle.lengthened(run.chance, run.load))
    tally = Tally(outcome)
    outcome.follow(tally.add)
    return pair_table(outcome, tally, tally.rides())
