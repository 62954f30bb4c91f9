"""Solve a period's land use, and judge it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._progress import report
from ...certificates._certificate import certify
from ...certificates.region._land_use import Implied, conditions, implied
from ...network.region._market import LandUse, Market
from ...results.region._land_use import land_use_tables
from ...solvers.land_use._economy import LandUseRun
from ._notes import land_use_notes
from ._step import Step


def land_use_step(
    market: Market, solve: Callable[[Market], LandUseRun], tol: float, name: str
) -> tuple[Step, LandUse, Implied]:
    run = solve(market)
    report("Checking the result")
    with np.errstate(all="ignore"):
        then = implied(market, point := run.land_use)
        listed = conditions(market, point, then)
    if certify(listed, tol).holds:
        tables = land_use_tables(market, point, then, tol)
        rent = {"total_rent": float(tables["land_use"]["rent"] @ tables["land_use"]["production"])}
        notes = land_use_notes(market, point, then)
        return Step(name, run, listed, True, tables, rent, notes), point, then

    from ._imbalance import imbalance

    if found := imbalance(market, point, then):
        why, table = found
        return Step(name, run, listed, False, {"bottlenecks": table}, impossible=why), point, then
    hint = (
        "Try another solver: ipopt suits a small region. If all fail, check that the limits leave "
        "room, and that no sector, through its inputs, needs more of itself than it makes."
    )
    return Step(name, run, listed, False, hint=hint), point, then
