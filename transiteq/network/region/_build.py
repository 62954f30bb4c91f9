"""From a period's tables to its market: a calibration, or a forecast."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..._types import Bools, Floats
from ...scenario.region._checks import transportable
from ...scenario.region._periods import Period
from ...scenario.region._rows import label, named, positions
from ...scenario.region._settings import RegionSettings
from ...scenario.region._tables import Sectors, Substitutes, Zones
from ._increments import grown
from ._market import Given, LandUse, Market, SectorCosts, Uses

ROUNDING = 1e-2
"""Observations that demand fixes are rescaled to it, if they miss it by less than this share."""
NOISE = 1e-5
"""A miss by less than this share is not worth a word."""


def given_costs(period: Period) -> SectorCosts:
    rows, zones = period.costs, period.zones.zone
    at = (
        positions(period.sectors.sector, rows.sector),
        positions(zones, rows.consumer_zone),
        positions(zones, rows.producer_zone),
    )
    costs = np.full((2, len(period.sectors), len(zones), len(zones)), np.inf)
    costs[0][at], costs[1][at] = rows.disutility, rows.money
    return SectorCosts(*costs)


def calibration(period: Period, costs: SectorCosts, settings: RegionSettings) -> Market:
    def cells(name: str, missing: float = 0.0, table: str = "activities") -> Floats:
        rows, sectors, zones = period[table], period.sectors.sector, period.zones.zone
        values = np.full((len(sectors), len(zones)), missing)
        values[positions(sectors, rows["sector"]), positions(zones, rows["zone"])] = rows[name]
        return values

    limit = cells("max", np.inf)
    limit[np.isinf(limit) & period.zones.external] = 0.0  # no imports
    names = ("exogenous", "exogenous_demand", "min", "attractor", "value_added")
    given = Given(max=limit, **{name: cells(name) for name in names})
    induced, shadow = cells("induced"), cells("shadow_price", np.nan, "shadow_prices")
    start = LandUse(induced, cells("price"), np.nan_to_num(shadow))
    calibrated = np.isnan(shadow)
    observed = calibrated & (induced > 0)
    # An observation overrides the limits, which act from the first forecast on.
    lifted = replace(given, max=np.where(observed & ~period.zones.external, np.inf, limit))

    def pinned(shut: Bools) -> tuple[Market, Floats]:
        market = _market(period, lifted, given.exogenous + induced, costs, start, settings, shut)
        market = replace(market, calibrated=calibrated, observed=observed, stated=induced)
        return _pinned(replace(market, given=given, base=True))

    # An unobserved zone takes what demand the observed ones leave. Where they leave none, only an
    # infinite shadow price would keep it empty, so it is shut.
    unseen = calibrated & ~observed & (given.attractor > 0) & ~period.zones.external
    unseen &= (transportable(period) & observed.any(axis=1))[:, None]
    shut = unseen & (given.exogenous > 0) & settings.tranus_quirks
    if (unseen & ~shut).any():
        trial, demand = pinned(unseen)
        whole = np.where(observed, induced, trial.start.induced).sum(axis=1) >= (1 - NOISE) * demand
        shut |= unseen & (trial.free_level & whole)[:, None]
    return pinned(shut)[0]


def forecast(
    period: Period, before: Market, last: LandUse, costs: SectorCosts, settings: RegionSettings
) -> Market:
    given, size = grown(period, before.given, last, costs, settings.growth_factor)
    return _market(period, given, size, costs, last, settings, before.shut)


def _market(
    period: Period,
    given: Given,
    size: Floats,
    costs: SectorCosts,
    start: LandUse,
    settings: RegionSettings,
    shut: Bools,
) -> Market:
    sectors, zones = named(period.sectors, "sector"), named(period.zones, "zone")
    inputs, groups = _inputs(period)
    demanded = np.isin(np.arange(len(sectors)), inputs.input) | given.exogenous_demand.any(axis=1)
    moves = transportable(period) | (demanded & (sectors.dispersion > 0))
    moving, room = np.flatnonzero(moves), (given.max > given.exogenous) & ~shut
    attraction = (_attraction(period, sectors, zones, given, size) * room)[moving]
    option = (attraction > 0)[:, None, :] & ~np.outer(zones.external, zones.external)
    option &= np.isfinite(costs.disutility[moving]) & np.isfinite(costs.money[moving])
    priced = demanded[:, None] & (given.attractor > 0)
    nowhere = np.zeros(size.shape, bool)
    return Market(
        sectors,
        zones,
        inputs,
        groups,
        moving,
        attraction,
        np.where(option, costs.disutility[moving], np.inf),
        np.where(option, costs.money[moving], 0.0),
        given,
        open=np.where(moves[:, None], True, (given.attractor > 0) & room),
        calibrated=nowhere,
        observed=nowhere,
        low=np.where(priced & (given.min > given.exogenous), given.min, -np.inf),
        high=np.where(priced, given.max, np.inf),
        free_level=np.zeros(len(sectors), bool),
        start=start,
        composite=settings.composite,
        shut=shut,
    )


def _inputs(period: Period) -> tuple[Uses, Substitutes]:
    rows, rivals, ids = period.inputs, period.substitutes, period.sectors.sector
    keys = rivals.keys("consumer", "group")
    distinct = list(dict.fromkeys(keys))
    rival = positions(rivals.keys("consumer", "input"), rows.keys("consumer", "input"))
    most = np.maximum(rows.max, rows.min)
    inputs = Uses(
        consumer=positions(ids, rows.consumer),
        input=positions(ids, rows.input),
        min=np.where(rows.elasticity > 0, rows.min, most),
        max=most,
        elasticity=rows.elasticity,
        group=np.append(positions(distinct, keys), -1)[rival],
        penalty=np.append(rivals.penalty, 1.0)[rival],
    )
    return inputs, rivals.take(positions(keys, distinct))


def _attraction(
    period: Period, sectors: Sectors, zones: Zones, given: Given, size: Floats
) -> Floats:
    """A = W·(Σ b·size)^α; just W for a sector that lists no attractors."""
    rows, weights = period.attractors, np.zeros((len(sectors), len(sectors)))
    sector = positions(sectors.id, rows.sector)
    weights[sector, positions(sectors.id, rows.attracting)] = rows.weight
    pull = np.where(weights.any(axis=1, keepdims=True), weights @ size, 1.0)
    pull = np.where(zones.external, np.where(np.isinf(given.max), 0.0, given.max), pull)
    for n, zone in np.argwhere(pull < 0)[:1]:
        message = (
            f"the attractor of sector {label(sectors, n)} is negative in zone "
            f"{label(zones, zone)}. Raise its weights."
        )
        raise InputError(rows.problem(int(np.argmax(sector == n)), message))
    return given.attractor * pull ** sectors.attractor_power[:, None]


def _pinned(market: Market) -> tuple[Market, Floats]:
    """Hold the observed cells at their observations, and find the sectors whose level is free.

    Also returns the total demand for each such sector.
    """
    given, inputs, inside = market.given, market.inputs, ~market.zones.external
    observed, first = market.observed, market.start.induced
    fixed = observed | (market.calibrated & (market.low == market.high))
    target = np.where(observed, first, np.where(fixed, market.high - given.exogenous, 0.0))
    located = np.ones(first.shape, bool)
    located[market.moving] = market.attraction > 0
    rigid = _rigid(market, fixed | ~located)
    free = rigid & ~market.local & fixed.any(axis=1) & (fixed | ~located).all(axis=1)
    exact = (rigid & market.local)[:, None] & observed  # prices cannot move these

    coefficients = np.zeros((len(first), len(first)))
    coefficients[inputs.input, inputs.consumer] = inputs.max
    pinned = (fixed | ~located | ~inside).all(axis=1)
    scaled, made, imports = target, target.sum(axis=1), target[:, ~inside].sum(axis=1)
    movable = observed & (free[:, None] | exact)
    for _ in range(1000 if movable.any() else 0):  # the totals of a Leontief system
        before = made
        own = np.where(pinned, scaled[:, inside].sum(axis=1), made - imports)
        made = given.exogenous_demand.sum(axis=1) + coefficients @ (
            given.exogenous.sum(axis=1) + own
        )
        share = (made - (target * ~observed).sum(axis=1)) / np.maximum(
            (target * observed).sum(axis=1), 1e-300
        )
        local = given.exogenous_demand + coefficients @ ((given.exogenous + scaled) * inside)
        wanted = np.where(exact, local, target * share[:, None])
        new = np.where(movable & (np.abs(wanted - target) <= ROUNDING * target), wanted, target)
        settled = np.abs(new - scaled) <= 1e-15 * scaled
        scaled = new
        if settled.all() and (np.abs(made - before) <= 1e-15 * made).all():
            break

    total = given.exogenous + scaled
    return replace(
        market,
        low=np.where(exact, -np.inf, np.where(observed, total, market.low)),
        high=np.where(exact, np.inf, np.where(observed, total, market.high)),
        free_level=free,
        start=replace(market.start, induced=np.where(fixed, scaled, first)),
    ), made


def _rigid(market: Market, fixed: Bools) -> Bools:
    """Of each sector: no price can change the demand for it, in all or (if local) in any zone."""
    inputs, inside = market.inputs, ~market.zones.external
    unused = ~np.isin(np.arange(len(fixed)), inputs.input) & market.local
    by_zone = (fixed | ~inside).all(axis=1) | unused
    no_trade = fixed[:, ~inside].all(axis=1) | market.local

    def all_consumers(are: Bools) -> Bools:
        return ~np.isin(np.arange(len(fixed)), inputs.input[~are[inputs.consumer]])

    in_all = exactly = ~market.responsive
    for _ in fixed:  # drop the sectors that depend, at any remove, on one that varies
        in_all = in_all & all_consumers(by_zone | (in_all & no_trade))
        exactly = exactly & all_consumers(by_zone)
    return np.where(market.local, exactly, in_all)
