"""The location step of TRANUS: an entropy program whose multipliers are the shadow prices."""

from __future__ import annotations

from itertools import islice

import numpy as np
import sympy

from .._display import Block, Grid, count, listing, number, small
from .._errors import InputError, unknown
from .._progress import report
from .._types import Floats
from ..assignment._methods import REGION_METHODS
from ..assignment.region._chain import Chain
from ..certificates.region._land_use import implied
from ..formulations.region._location import location_program
from ..network.region._market import LandUse, Market
from ..scenario.region._region import Region
from ..scenario.region._rows import label
from ..solvers.ipopt._prepare import multipliers_of, prepare
from ..solvers.land_use._balancing import sweeps
from ._proof import Proof, Step
from ._symbolic import Program, equation, plain, solve_linear, together, with_named_parameters

_CONSUMERS, _PRODUCERS = 2, 3  # the zones that are written out
_LETTERS = {"demand_met": "u", "production": "mu"}
_MOST_SWEEPS = 100_000


class _Case:
    """One sector's calibrated flows, and a block of them in symbols."""

    def __init__(self, market: Market, point: LandUse, n: int) -> None:
        k, then = market.moving.tolist().index(n), implied(market, point)
        self.names, self.beta = market.zones.name, float(market.sectors.dispersion[n])
        self.weight, self.shadow = market.sectors.price_weight[n], point.shadow_price[n]
        self.cost = self.weight * point.price[n] + market.disutility[k]
        self.flows, self.attraction = then.flows[k], market.attraction[k]
        self.demand, self.production = then.demand[n], point.induced[n]

        busiest = np.argsort(-self.demand, kind="stable")
        self.j = np.argsort(-self.flows[busiest[0]], kind="stable")[:_PRODUCERS]
        self.j = self.j[self.flows[busiest[0], self.j] > 0]
        self.i = busiest[(self.flows[:, self.j] > 0).all(axis=1)[busiest]][:_CONSUMERS]
        self.x, cost = (table[np.ix_(self.i, self.j)] for table in (self.flows, self.cost))
        self.data = self.x.sum(axis=1), self.x.sum(axis=0), self.attraction[self.j], cost, self.beta
        self.program = Program(
            with_named_parameters(lambda: location_program(*self.data)), _LETTERS
        )

        self.mu = self.weight * (self.shadow[self.j] - self.shadow[self.j].min())
        least = (cost + self.mu).min(axis=1)
        pulls = np.exp(-self.beta * (cost + self.mu - least[:, None])) @ self.attraction[self.j]
        numbers = {
            "x": self.x.ravel(),
            "production": self.mu,
            "demand_met": least + np.log(self.x.sum(axis=1) / pulls) / self.beta,
        }
        self.values = {
            symbol: float(value)
            for name, values in numbers.items()
            for symbol, value in zip(self.program[name].values(), values, strict=True)
        }

    def against_shadow_prices(self, title: str, multipliers: Floats) -> tuple[Grid, float]:
        """The block's multipliers, from their least, beside λ·h; and β times the largest gap."""
        found = multipliers - multipliers.min()
        columns = self.shadow[self.j], self.mu, found
        rows = [
            (name, *(number(value, 6) for value in values))
            for name, *values in zip(self.names[self.j], *columns, strict=True)
        ]
        grid = Grid(("zone", "shadow price h", "λ·(h − least h)", title), rows)
        return grid, self.beta * float(np.abs(found - self.mu).max())


def location_proof(region: Region, sector: str | None) -> Proof:
    market, point = Chain(region, REGION_METHODS[0], {}).base_land_use()
    n = _chosen(market, point, sector)
    report("Deriving the proof")
    case = _Case(market, point, n)
    opening: list[Block] = [
        f"The claim: the flows of sector {label(market.sectors, n)} between zones minimize an "
        "entropy program, in which each zone's production in the base period is a constraint. Its "
        "multipliers are the shadow prices, and balancing finds them. It is the theorem of the "
        "transit proof again, with zones for segments and shadow prices for delays.",
        f"Of {count(len(market.zones), 'zone')}, the formulas follow what "
        f"{listing(list(case.names[case.i]))} take from {listing(list(case.names[case.j]))}. All "
        "other flows keep their values. SymPy derives the formulas from the Pyomo model. The "
        "numbers come from the calibration, which never sees it.",
    ]
    steps = [_program(case), _kkt(case), _logit(case), _ipopt(case), _balancing(case)]
    return Proof(f"The location step, on {region.name}", opening, steps)


def _chosen(market: Market, point: LandUse, sector: str | None) -> int:
    sectors, made = market.sectors, (point.induced > 0).sum(axis=1)
    suits = ~market.local & (sectors.scale == 0) & (sectors.price_weight > 0) & (made > 1)
    needs = (
        "The proof needs a transportable sector that is made in two zones or more, with a "
        "price_weight above 0 and a scale of 0: a scaled logit minimizes no such program."
    )
    if sector is None:
        if not suits.any():
            raise InputError(f"no sector suits. {needs}")
        return int(np.argmax(suits * point.induced.sum(axis=1)))
    if not (named := (sectors.id == sector) | (sectors.name == sector)).any():
        raise InputError(unknown("sector", sector, sectors.id))
    if not suits[n := int(named.argmax())]:
        raise InputError(f"sector {label(sectors, n)} does not suit. {needs}")
    return n


def _program(case: _Case) -> Step:
    program, cost = case.program, case.data[3]
    rows = [
        (plain(x), case.names[case.i[i]], case.names[case.j[j]], number(cost[i, j], 4), flow)
        for (i, j), x in program["x"].items()
        for flow in [number(case.x[i, j], 4)]
    ]
    blocks: list[Block] = [
        "Choose the flows x from producing to consuming zones. A flow costs c = λ·p + t: the "
        "producer's price p, with its weight λ, and the disutility t of transport. A is a zone's "
        "attractor, and β the dispersion. Each consumer's demand D is met, and no zone makes more "
        "than its production X. Each constraint's multiplier stands in brackets.",
        program.statement(),
        f"With β = {case.beta:.6g} and λ = {case.weight:.6g}, the calibration gives:",
        Grid(("", "consumer", "producer", "c", "x"), rows, 3),
    ]
    misses = case.flows.sum(axis=1) - case.demand, case.flows.sum(axis=0) - case.production
    measures = "the most by which any zone misses its demand or production, over the largest"
    return Step("The program", blocks, np.abs(misses).max() / case.production.max(), measures)


def _kkt(case: _Case) -> Step:
    program, flows = case.program, case.program["x"].values()
    blocks: list[Block] = [
        "Put a price on each constraint: u on a demand, and μ ≥ 0 on a production.",
        program.lagrangian_formula(),
        "Z is strictly convex and the constraints are linear, so the Karush-Kuhn-Tucker conditions "
        "are necessary and sufficient. The logarithm keeps every flow above 0, so:",
        program.gradient_formula(flows),
        "They hold with μ = λ·h, where h is the calibrated shadow price. The productions add up to "
        "the demands, so a constant added to every μ and u changes nothing: only differences "
        "between zones have meaning.",
    ]
    residual = case.beta * max(program.stationarity(x, case.values) for x in flows)
    return Step("The KKT conditions", blocks, residual, "the largest slope of L, times β")


def _logit(case: _Case) -> Step:
    program = case.program
    logs = {x: solve_linear(program.gradient[x], sympy.log(x)) for x in program["x"].values()}
    blocks: list[Block] = [
        "Solve each condition for its flow:",
        together(equation(sympy.log(x), "=", value) for x, value in logs.items()),
        "Divide by the sum over one consumer's flows, and u cancels. A producing zone's share is "
        "A·exp(−β·(c + μ)) over the sum of such terms. With μ = λ·h, that is TRANUS's location "
        "logit, whose disutility is λ·(p + h) + t.",
    ]
    found = (program.value(value - sympy.log(x), case.values) for x, value in logs.items())
    return Step("The logit", blocks, max(map(abs, found)), "the largest relative error of a flow")


def _ipopt(case: _Case) -> Step:
    model = location_program(*case.data)
    model.production[int(case.mu.argmin())].deactivate()
    prepare(model).solve()
    found = multipliers_of(model, "production", range(len(case.j)))
    grid, gap = case.against_shadow_prices("IPOPT's μ", found)
    text = (
        "IPOPT solves the program with no knowledge of shadow prices. One production follows from "
        "the others, so its constraint is left out, which sets its μ to 0."
    )
    return Step("The multipliers", [text, grid], gap, "the largest difference, times β")


def _balancing(case: _Case) -> Step:
    least = np.nan_to_num(case.cost.min(axis=1, keepdims=True), posinf=0.0)
    pulls, rows = case.attraction * np.exp(-case.beta * (case.cost - least)), []
    steps = sweeps(pulls, case.demand, case.production, case.production > 0)
    for sweep, (factors, miss) in enumerate(islice(steps, _MOST_SWEEPS)):
        multipliers = -np.log(factors[case.j]) / case.beta
        if miss <= 1e-9 or sweep & (sweep - 1) == 0:
            rows.append((str(sweep), small(miss)))
        if miss <= 1e-9:
            break
    grid, gap = case.against_shadow_prices("balancing's μ", multipliers)
    blocks: list[Block] = [
        "Now take all zones. Start from μ = 0 and spread each demand by the logit. Then divide "
        "each zone's factor exp(−β·μ) by the ratio of what it makes to its production X, and "
        "repeat.",
        Grid(("sweep", "largest relative miss"), rows),
        grid,
    ]
    return Step("Balancing", blocks, gap, "the largest difference, times β")
