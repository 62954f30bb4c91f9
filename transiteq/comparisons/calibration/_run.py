"""``calibrate``: check what was asked, search, and solve the fitted scenario as anyone would."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._display import count
from ..._errors import InputError, NotConvergedError
from ..._progress import within
from ..._threads import serial_blas
from ..._types import Bools
from ...assignment._family import solution_or_raise
from ...assignment._methods import DEFAULT_MODEL, find_method
from ...assignment._transit import run_method, solve
from ...network.transit._counts import Counts, read_counts
from ...network.transit._matching import TableLike
from ...network.transit._network import network_of
from ...scenario._parsers import Parser, number, whole
from ...scenario.transit._folder import ScenarioLike, as_scenario
from ...solvers.derivatives._linearization import require_derivatives
from ._calibration import TransitCalibration
from ._demand import SPREAD, Demand, spreads
from ._findings import Estimates
from ._parameters import chosen_parameters
from ._problem import Problem
from ._search import Search

_HELD_OUT, _ENOUGH = 0.2, 20  # the share that is held out unasked, from so many counts


def calibrate(
    scenario: ScenarioLike,
    counts: TableLike,
    *,
    fit: Sequence[str] | str = ("theta", "wait_weight"),
    model: str = DEFAULT_MODEL,
    noise: float = 0.1,
    spread: float | Mapping[str, float] | None = None,
    hold_out: float | None = None,
    seed: int = 0,
    max_rounds: int = 60,
) -> TransitCalibration:
    """Fit a transit scenario's tastes, weights by mode or demand to counts.

    Parameters
    ----------
    scenario : Scenario, str or path
        Its values are where the search starts. It is never changed.
    counts : DataFrame, str or path
        Riders an hour, as for `compare`. A column ``held_out`` marks those to keep from the fit.
    fit : str or list of str
        Any of ``theta``, ``wait_weight``, ``walk_weight``, ``transfer_penalty``, ``give_up`` and
        ``value_of_time``, for all classes together or for one, as in ``"theta:work"``;
        ``time_weight`` and ``boarding_penalty``, for all modes but one or for one, as in
        ``"time_weight:bus"``; ``crowding_weight``; ``demand_factor``; and ``demand``, which is the
        trips of every pair.
    model : str
        A strict model, or ``logit``.
    noise : float
        The relative error of a count: 0.1 is 10%. Standard errors grow with it.
    spread : float or dict, optional
        With ``demand``, the relative error of a pair's trips before the fit; 0.4 by default. It
        has four independent parts, each half as large, which a dict sets one by one: ``pair``,
        ``origin``, ``destination`` and ``total``.
    hold_out : float, optional
        The share of the counts that is kept from the fit, to test it. By default those that the
        table marks, or else a fifth if there are 20 or more.
    seed : int
        Decides which counts are drawn for that.
    max_rounds : int
        The most rounds, each a short move and new routes.

    Returns
    -------
    TransitCalibration
        The fitted scenario, its parameters with their standard errors, and the fit.

    Raises
    ------
    InputError
        If a count matches nothing, or a parameter cannot be fitted.
    NoSolutionError, NotConvergedError
        If the scenario has no solution to start from, or the search does not settle.

    Examples
    --------
    >>> import transiteq as te
    >>> counts = te.solve(te.load("fictitious-2", theta=0.2), "logit").segments
    >>> fitted = te.calibrate("fictitious-2", counts, fit="theta", model="logit")
    >>> fitted.parameters[["parameter", "start", "value"]].round(2)
      parameter  start  value
    0     theta    1.0    0.2
    """
    noise = _checked("noise", noise, number(1e-6, high=1))
    max_rounds = _checked("max_rounds", max_rounds, whole(1, 10**6))
    method, loaded = find_method(model), as_scenario(scenario)
    model, network = method.model, network_of(loaded)
    require_derivatives(model, network)
    parameters, fits_demand, notes = chosen_parameters(fit, loaded, model)
    if spread is not None and not fits_demand:
        raise InputError("spread is that of the demand. Add demand to what is fitted.")
    prior = spreads(SPREAD if spread is None else spread)
    counted = read_counts(counts, loaded)
    held = _held_out(counted, hold_out, _checked("seed", seed, whole(0, 2**32)))
    counted = replace(counted, held_out=held)

    with within("Solving the scenario as it is"):
        before = solve(loaded, model)
    demand = Demand(loaded, network.routes.pairs, prior) if fits_demand else None
    problem = Problem(loaded, model, parameters, demand, counted, ~held, noise)
    with serial_blas():
        start = problem.afresh(*problem.start)
        if start is None:
            raise NotConvergedError("Newton's method found no equilibrium to start from.", before)
        outcome = Search(problem, start, max_rounds)
        outcome.run()
        estimates = Estimates(problem, outcome)
    with within("Solving the fitted scenario"):
        after = solution_or_raise(run_method(outcome.best.scenario, find_method(model), {}))

    history = pd.DataFrame(outcome.tried).drop(columns="x").rename_axis("round").reset_index()
    tables = {"parameters": estimates.parameters(), "history": history}
    facts: dict[str, Any] = {
        "scenario": loaded.name,
        "model": model,
        "noise": noise,
        "settled": outcome.settled,
        "misfit": outcome.best.misfit,
        "errors_widened_by": estimates.widening,
    }
    if estimates.pairs is not None:
        tables["pairs"], facts["demand"] = estimates.pairs, estimates.demand | {"spread": prior}
    findings = [*estimates.sentences(counted, ~held, after), *notes]
    calibration = TransitCalibration(before, after, counted, tables, facts, findings, scenario)
    if not outcome.settled:
        raise NotConvergedError(
            f"the calibration had not settled after {count(max_rounds, 'round')}, with its misfit "
            f"down from {start.misfit:,.1f} to {outcome.best.misfit:,.1f}. Raise max_rounds, or "
            "fit fewer parameters.",
            calibration,
        )
    return calibration


def _checked(name: str, value: object, parse: Parser) -> Any:
    try:
        return parse(value)
    except ValueError as error:
        raise InputError(f"{name} is '{value}'; it must be {error}.") from None


def _held_out(counts: Counts, share: float | None, seed: int) -> Bools:
    if share is None and counts.held_out is not None:
        held = counts.held_out
    else:
        usual = _HELD_OUT if len(counts) >= _ENOUGH else 0.0
        share = usual if share is None else _checked("hold_out", share, number(0, high=0.9))
        held = np.random.default_rng(seed).permutation(len(counts)) < round(share * len(counts))
    if held.all():
        raise InputError("every count is held out, which leaves none to fit. Hold out fewer.")
    return held
