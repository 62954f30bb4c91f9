"""Solve a period's land use, and judge it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._display import count, listing
from ..._progress import report
from ...certificates._certificate import certify
from ...certificates.region._land_use import Implied, conditions, implied
from ...network.region._market import LandUse, Market
from ...results.region._land_use import land_use_tables
from ...scenario.region._rows import label
from ...solvers.land_use._economy import LandUseRun
from ._step import Step


def land_use_step(
    market: Market, solve: Callable[[Market], LandUseRun], tol: float, name: str, followed: bool
) -> tuple[Step, LandUse, Implied]:
    """``followed``: a later period will keep its shadow prices."""
    run = solve(market)
    report("Checking the result")
    with np.errstate(all="ignore"):
        then = implied(market, point := run.land_use)
        listed = conditions(market, point, then)
    if certify(listed, tol).holds:
        tables = land_use_tables(market, point, then, tol)
        rent = {"rent": float(tables["land_use"]["rent"] @ tables["land_use"]["production"])}
        notes = _notes(market, point, followed)
        return Step(name, run, listed, True, tables, rent, notes), point, then

    from ._imbalance import imbalance

    if found := imbalance(market, point, then):
        why, table = found
        return Step(name, run, listed, False, {"bottlenecks": table}, impossible=why), point, then
    hint = (
        "Check that no sector needs more of itself than it makes, through its inputs and theirs, "
        "and that the limits leave room. Or try another solver."
    )
    return Step(name, run, listed, False, hint=hint), point, then


def _notes(market: Market, point: LandUse, followed: bool) -> list[str]:
    notes, signal = [], point.price + point.shadow_price
    scaled = np.flatnonzero(market.free_level & (market.sectors.scale > 0))
    if followed and len(scaled):
        notes.append(
            "The observations do not fix the level of the shadow prices of sector "
            f"{listing([label(market.sectors, n) for n in scaled.tolist()])}, yet with a scale "
            "above 0 that level sways the forecasts. It is set so that their mean is 0. For "
            "another, give your own (--shadow-prices FILE)."
        )
    total, mean = market.given.exogenous + point.induced, signal.mean(axis=1, keepdims=True)
    at_floor = ~market.calibrated & (signal - market.floor <= 1e-9 * mean) & (mean > 0)
    if len(idle := np.flatnonzero(at_floor & (total < market.low * (1 - 1e-6)))):
        notes.append(
            f"Production stays under its minimum in {count(len(idle), 'place')}, such as "
            f"{market.cell_name(int(idle[0]))}, though the price there is as low as it can go."
        )
    held = at_floor & (point.shadow_price < 0) & ~market.local[:, None]
    if len(cells := np.flatnonzero(held)):
        notes.append(
            f"The price plus the shadow price is held at 0 for {market.cell_name(int(cells[0]))}, "
            "so the level of that sector's shadow prices sways this forecast. For another level, "
            "give your own (--shadow-prices FILE)."
        )
    return notes
