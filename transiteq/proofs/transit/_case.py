"""The part of a solved scenario that the transit proof follows, in symbols and in numbers."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy

from ..._errors import InputError, suggest
from ..._models import STORE_AND_FORWARD
from ..._types import Floats
from ...certificates._logit import route_costs, segment_loads
from ...formulations._complementarity import boarding_problem
from ...formulations._entropy import entropy_program
from ...formulations._lookups import Lookups
from ...network.transit._network import Network, network_of
from ...network.transit._responsive import held, running_in
from ...network.transit._service import logit_shares, service_under
from ...results._on_board import charged_on_board
from ...results._result import Result
from ...results._view import route_names
from ...scenario._notation import UNSERVED
from .._symbolic import Expr, Program, plain, solve_linear

LETTERS = {"demand": "u", "section_flow": "lambda", "capacity": "m"}
LETTERS |= {"seating": "e", "standing": "rho", "e_full": "E"}
LEAST_FLOW = 1e-290  # stands for a flow that is too small for the computer
_FEW_ROUTES, _FEW_SEGMENTS = 12, 12


class Case:
    """The whole of a small scenario, or one pair of a large one with the other flows held fixed.

    Holding them fixed only takes their riders off each capacity, so the pair's flows and the
    multipliers of the whole solution also solve the smaller program. ``whole`` and ``network`` are
    held at the frequencies and crowding costs of the solution. ``data`` is held at its frequencies.
    """

    def __init__(self, result: Result, pair: tuple[str, str] | None) -> None:
        running = running_in(result.segments)
        self.result, self.whole = result, held(result._network, running)
        self.segments, routes = result.segments, result.routes
        self.multipliers = self.segments["multiplier"].to_numpy()
        self.crowded = running.crowding is not None
        key = [*self.whole.routes.pairs.label_names, "route"]
        if pair is None and len(routes) > _FEW_ROUTES:
            pair = _congested_pair(result)
        self.pair, network = pair, result._network
        if pair is not None:
            routes = _routes_of(pair, routes, result)
            demand = result.scenario.demand
            demand = demand[(demand["origin"] == pair[0]) & (demand["destination"] == pair[1])]
            given = routes[[*key, "extra_minutes"]]
            network = network_of(result.scenario.replace(demand=demand, routes=given))
        self.network = held(network, running)
        self.data = Lookups(held(network, running._replace(crowding=None)))
        self.routes = routes.set_index(key).loc[self.data.routes].reset_index()
        self.flows = self.routes["flow"].to_numpy()
        self.crossing = self._most_unequal()
        self.asymmetric = False
        """Whether step 7 has found that boarding's loads are no gradient."""

        model = entropy_program(self.data)
        own = segment_loads(self.network.routes, self.flows, self.network.sections.share)
        self.index = dict(zip(self.data.segments, self.data.segment_index.tolist(), strict=True))
        """Where each segment of the program is in the result's table."""
        for name, a in self.index.items():
            if pair is not None:
                others = self.segments["load"][a] - own[a]
                model.k[name] = self.data.capacity[name] - others
                if name in self.data.crowded:
                    model.S[name] = self.whole.segments.seats[a] - others
        kept = [key for key, a in self.index.items() if self._matters(a)]
        self.left_out = len(self.index) - len(kept)
        for name in self.index.keys() - set(kept):
            if name in self.data.crowded:  # and so nobody stands there
                model.standing[name].set_value(0)
                del model.seating[name], model.standing[name], model.S[name], model.e_full[name]
            del model.capacity[name], model.k[name]
        self.program = Program(model, LETTERS)
        self.crowding = self.program["seating"] if self.data.crowded else {}
        """The symbol e of each segment on which riders may stand."""
        self.kappa = next(iter(self.program["kappa"].values())) if self.data.classes else 1
        """With crowding, all classes have this one."""
        self.values = self._values()
        prices = [*self.program["capacity"].items(), *self.crowding.items()]
        self.sizes = {price: self.data.capacity[key] for key, price in prices}
        """By multiplier, the whole capacity of a segment, which its errors are relative to."""

    def _matters(self, segment: int) -> bool:
        few = len(self.index) <= _FEW_SEGMENTS
        crowded = self.crowded and self.segments["crowding"][segment] > 0
        return few or crowded or self.multipliers[segment] > 0 or segment in self.crossing

    def _values(self) -> dict[Expr, float]:
        """Flows and capacity multipliers are the solver's. The rest follow from them in NumPy."""
        program, network = self.program, self.network
        delays = self.multipliers / network.settings.wait_weight
        service = service_under(STORE_AND_FORWARD, network, delays)
        logsum = logit_shares(network, route_costs(network.routes, service))[1]
        used, weight = self.data.section_index, network.settings.wait_weight
        level = logsum + np.log(network.routes.pairs.trips) / network.pair_theta
        numbers = {
            "h": np.maximum(self.flows, LEAST_FLOW),
            "v": (self.flows @ network.routes.incidence)[used],
            "section_flow": (service.cost * weight / network.sections.wait_weight)[used],
            "demand": level * weight / network.pair_wait_weight,
            "capacity": self.multipliers[[self.index[key] for key in program["capacity"]]],
        }
        if self.crowding:
            rows, load = (
                [self.index[key] for key in self.crowding],
                self.segments["load"].to_numpy(),
            )
            numbers["standing"] = self.whole.segments.standing_at(load)[rows]
            unit = weight / network.pair_wait_weight[0]
            numbers["seating"] = unit * self.segments["crowding"].to_numpy()[rows]
        return {
            symbol: float(value)
            for name, values in numbers.items()
            for symbol, value in zip(program[name].values(), values, strict=True)
        }

    def value(self, expression: Expr) -> float:
        return self.program.value(expression, self.values)

    def theta(self, key: Any) -> Expr:
        """θ for a pair or a route."""
        return self.program["theta"][key[2] if self.data.classes else None]

    def level(self, pair: Any) -> Expr:
        """u, in the minutes of the pair's own class."""
        u = self.program["demand"][pair]
        return u / self.program["kappa"][pair[2]] if self.data.classes else u

    @cached_property
    def section_prices(self) -> dict[Expr, Expr]:
        """λ for each section, from ∂L/∂v = 0."""
        prices, flows = self.program["section_flow"], self.program["v"]
        return {
            prices[s]: solve_linear(self.program.gradient[v], prices[s]) for s, v in flows.items()
        }

    @cached_property
    def log_flows(self) -> dict[Any, Expr]:
        """ln h for each route, from ∂L/∂h = 0 with λ put in."""
        return {
            r: solve_linear(self.program.gradient[h].xreplace(self.section_prices), sympy.log(h))
            for r, h in self.program["h"].items()
        }

    @cached_property
    def costs(self) -> dict[Any, Expr]:
        """g for each route, such that ln h = θ (u − g)."""
        return {
            r: sympy.expand(self.level(r[:-1]) - y / self.theta(r))
            for r, y in self.log_flows.items()
        }

    @cached_property
    def cost_symbols(self) -> dict[Any, Expr]:
        return {r: sympy.Symbol(f"g_{i}") for i, r in enumerate(self.costs, 1)}

    @cached_property
    def logit(self) -> dict[Any, Expr]:
        """h for each route in terms of the costs g, once the demand constraint has fixed u."""
        program, flows = self.program, dict[Any, Expr]()
        scale = sympy.Dummy()  # exp(θ u), which the routes of a pair share
        for w, row in program.rows["demand"].items():
            weights = {r: sympy.Dummy() for r in self.data.routes_of[w]}  # each exp(−θ g)
            demand = (row.lhs - row.rhs).xreplace(
                {program["h"][r]: scale * e for r, e in weights.items()}
            )
            solved = solve_linear(demand, scale)
            spelled = {
                e: sympy.exp(-self.theta(r) * self.cost_symbols[r]) for r, e in weights.items()
            }
            flows |= {r: (solved * e).xreplace(spelled) for r, e in weights.items()}
        return flows

    @cached_property
    def boarding_costs(self) -> dict[Any, Expr]:
        """g for each route when riders pay only where they board, read off that Pyomo model."""
        model = boarding_problem(self.data)
        transit, prices = Program(model, {}), self.program["capacity"]
        paid, theta = {}, self.data.theta if self.data.classes else self.theta(None)
        for s in self.data.sections:
            cost = transit.convert(model.section_cost[s].expr.args[1])  # in z, which is θ m
            paid[s] = sum(cost.diff(transit["z"][a]) * theta * m for a, m in prices.items())
            if self.crowding:
                cost = transit.convert(model.section_crowding[s].expr.args[1])
                each = (cost.diff(transit["e"][a]) * e for a, e in self.crowding.items())
                paid[s] += sum(each) / self.kappa
        return {
            r: cost.xreplace(dict.fromkeys([*prices.values(), *self.crowding.values()], 0))
            + sum(paid[s] for s in self.data.sections_of[r])
            for r, cost in self.costs.items()
        }

    @property
    def held_note(self) -> str:
        """For a step that works on ``whole`` or ``network``."""
        words = "In this step each crowding cost e keeps its optimal value, as a part of C."
        return words if self.crowded else ""

    def route_labels(self) -> list[tuple[str, str]]:
        """Each route's symbol and name."""
        symbols = map(plain, self.program["h"].values())
        return list(zip(symbols, route_names(self.routes), strict=True))

    def segment_name(self, key: Any) -> str:
        return self.whole.segments.name(self.index[key])

    def _most_unequal(self) -> tuple[int, ...]:
        """The two segments whose cross-derivatives differ most under boarding; full ones first."""
        routes, sections, index = (
            self.network.routes,
            self.network.sections,
            self.data.segment_index,
        )
        if len(index) < 2:
            return ()
        rides, boards = (
            routes.incidence @ sections.usage(sections.share, boarding=boarding)[:, index].toarray()
            for boarding in (False, True)
        )
        gap = np.zeros((len(index), len(index)))
        for multipliers in (np.zeros(len(self.multipliers)), self.multipliers):
            flows = logit_flows("boarding", self.network, multipliers)
            mean = np.add.reduceat(flows[:, None] * boards, routes.pair_ptr[:-1])
            mean = (mean / routes.pairs.trips[:, None])[routes.pair]
            slopes = rides.T @ (flows[:, None] * (boards - mean))
            gap = np.maximum(gap, np.abs(slopes - slopes.T))
        full = (self.multipliers[index] > 0).astype(float)
        score = gap * 10 ** (full[:, None] + full)
        if gap.max() <= 1e-9 * routes.pairs.trips.sum():
            return ()
        return tuple(sorted(int(index[i]) for i in np.unravel_index(score.argmax(), gap.shape)))


def logit_flows(model: str, network: Network, multipliers: Floats) -> Floats:
    """The route flows that multipliers lead to, whether or not they fit the capacities."""
    service = service_under(model, network, multipliers / network.settings.wait_weight)
    shares = logit_shares(network, route_costs(network.routes, service))[0]
    return shares * network.routes.pairs.trips[network.routes.pair]


def _congested_pair(result: Result) -> tuple[str, str]:
    """The pair that pays most on board, or else in all, preferring one with a real choice."""
    routes = result.routes
    routes["on_board"] = charged_on_board(result)["passenger_minutes"]
    routes["paid"] = routes["flow"] * routes["delay"]
    routes["served"] = routes["flow"].where(routes["route"] != UNSERVED, 0)
    pairs = routes.groupby(["origin", "destination"], sort=False).agg(
        on_board=("on_board", "sum"),
        paid=("paid", "sum"),
        trips=("served", "sum"),
        most=("served", "max"),
    )
    choice = 1.001 - (pairs["most"] / pairs["trips"]).fillna(1)
    size = next((pairs[c] for c in ("on_board", "paid") if pairs[c].max() > 0), pairs["trips"])
    return (size * choice).idxmax()


def _routes_of(pair: tuple[str, str], routes: pd.DataFrame, result: Result) -> pd.DataFrame:
    found = routes[(routes["origin"] == pair[0]) & (routes["destination"] == pair[1])]
    if len(found):
        return found
    stops = list(result._network.stops.ids)
    for stop in pair:
        if stop not in stops:
            hint = suggest(stop, stops, otherwise="Name it as demand.csv does.")
            raise InputError(f"the pair has the unknown stop '{stop}'. {hint}")
    raise InputError(
        "no trips are assigned from '{}' to '{}'. ".format(*pair)
        + "Choose a pair that has trips and a route, such as '{}' to '{}'.".format(
            *_congested_pair(result)
        )
    )
