"""Solve a peak on its choice sets, and judge it."""

from __future__ import annotations

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..._progress import report, warn
from ...network.peak._peak import peak_of
from ...scenario.transit._scenario import Scenario
from ...solvers._solution import Run
from .._growth import Sets
from .._history import measured_by
from .._methods import Method, judge_of
from ..judges._judgement import Judgement
from ._savings import savings_in


def run_peak(
    scenario: Scenario, sets: Sets, method: Method, options: Mapping[str, Any]
) -> tuple[Sets, Run, Judgement]:
    """The sets come back, since a profile may give trips to pairs that the demand gives none."""
    grown, options = sets.peak, dict(options)
    peak = grown.peak if grown else peak_of(scenario, sets.network)
    if left_out := peak.departures.left_out:
        warn(
            f"profile.csv names only some pairs, so the other {left_out:,.6g} trips/h of the "
            "demand are not in the peak. Add rows with a factor alone to include them."
        )
    by_route = options.pop("route_slices", False)
    warm = grown is not None and method.solver == "anderson" and "max_iterations" not in options
    run = method.run(peak, **options, **({"start": grown.run} if grown and warm else {}))
    run = measured_by(run, partial(judge_of(method.model).error_of, peak))
    report("Checking the result")
    judgement = judge_of(method.model).judge(
        peak, method.model, run, options["tol"], by_route=by_route
    )
    began = time.perf_counter()
    if judgement.certificate:
        known = grown.savings if grown and warm else None
        judgement.facts["outside_saving"] = (known or savings_in(peak, run)).facts
    seconds = sets.seconds + time.perf_counter() - began
    return Sets(peak.network, sets.rounds, seconds), run, judgement
