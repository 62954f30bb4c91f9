"""Which of the usual slips explains a failed check. The simplest explanation is the one given."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._display import count, listing, number, small
from ..._models import model_of
from ..._types import Bools, Floats
from ...certificates._certificate import Certificate
from ...certificates._logit import route_costs, segment_loads
from ...network.transit._network import Network
from ...network.transit._service import logit_shares, service_under
from ...solvers._solution import Solution
from ._fit import Reading, fitted_delays
from ._slips import other_delays, other_flows, other_readings, rebuilt

_NEAR = 2e-3  # an error that an iteration which is on its way may leave
_MUCH_NEARER = 30  # times: what a slip must gain to be named, if it leaves such an error
_FEW_ROUTES = 50_000  # up to which slips are also tried in pairs, and with fitted multipliers
_NONE = (
    "No usual slip explains it: not another model, θ or cost, the lines' shares, the unit, sign or "
    "order of a column, rounding, or stopping early."
)

_Trial = tuple[str, float]  # a slip, and the error that it leaves


def suspects(
    network: Network, model: str, solution: Solution, column: str | None, tol: float
) -> list[str]:
    """Sentences on why a result fails. ``column`` held its delays; with None they were fitted."""
    result = _Result(
        Reading(model, network), solution.flows, solution.delays, column, max(tol, 1e-6)
    )
    if result.certificate:
        if tol < result.tol and not replace(result, tol=tol).certificate:
            return [result.near_miss()]
        return ["The flows and delays are a solution. Only what is stated beside them is wrong."]
    with np.errstate(all="ignore"):
        return next(filter(None, _explanations(result)))


def _explanations(whole: _Result) -> Iterator[list[str]]:
    yield whole.rounded()
    result, routes = whole, whole.asked.network.routes
    used = (whole.flows != 0) | routes.unserved
    if not used.all() and routes.total(used & ~routes.unserved).all():
        fewer = rebuilt(whole.asked.network, routes.sections, keep=used)
        result = replace(whole, asked=Reading(whole.asked.model, fewer), flows=whole.flows[used])
        if result.error(result.asked, result.flows, result.delays) <= result.tol:
            yield [
                f"It would pass on its own routes: it gives no flow to "
                f"{count(int((~used).sum()), 'route')} of the choice sets. Add --routes with its "
                "routes.csv."
            ]

    def passing(trials: Iterable[_Trial]) -> list[str]:
        found = dict.fromkeys(words for words, error in trials if error <= result.tol)
        return [f"It would pass {words}." for words in found]

    trials = [*whole.in_flows(), *result.single_slips()]
    yield passing(trials)
    yield whole.wrong_update()
    several = len(routes) <= _FEW_ROUTES and result.column is not None
    trials += result.double_slips() if several else []
    yield passing(trials)
    yield whole.only_multipliers_wrong()
    for words, error in sorted(trials, key=lambda trial: trial[1]):
        if error <= min(_NEAR, whole.certificate.residual / _MUCH_NEARER):
            # Of slips that do about as well, the first tried is the simplest.
            words, error = next(trial for trial in trials if trial[1] <= 2 * error)
            yield [f"It would nearly pass, with an error of {small(error)}, {words}."]
    yield whole.stopped_early()
    if several:
        fits = ((r.words, fitted_delays(r, result.flows, result.tol)[1]) for r in result.readings)
        yield passing((f"with other multipliers, and {words}", error) for words, error in fits)
    yield [_NONE]


@dataclass(frozen=True)
class _Result:
    asked: Reading
    flows: Floats
    delays: Floats
    column: str | None
    tol: float

    @cached_property
    def certificate(self) -> Certificate:
        return self.asked.certificate(self.flows, self.delays, self.tol)

    @cached_property
    def readings(self) -> list[Reading]:
        stated = self.delays if self.column else 0 * self.delays
        return list(other_readings(self.asked, self.flows, stated))

    @property
    def is_strict(self) -> bool:
        return model_of(self.asked.model).is_strict

    def error(self, reading: Reading, flows: Floats, delays: Floats) -> float:
        if self.column is None:
            return fitted_delays(reading, flows, self.tol)[1]
        return reading.certificate(flows, delays, self.tol).residual

    def in_flows(self) -> Iterator[_Trial]:
        if self.certificate.residuals["demand"] > self.tol:
            for words, flows in other_flows(self.asked.network, self.flows):
                yield words, self.error(self.asked, flows, self.delays)

    def single_slips(self) -> Iterator[_Trial]:
        for reading in self.readings:
            yield reading.words, self.error(reading, self.flows, self.delays)
        yield from self._in_column(self.asked)

    def double_slips(self) -> Iterator[_Trial]:
        for reading in self.readings:
            for words, error in self._in_column(reading):
                yield f"with two changes: {words}; and {reading.words}", error

    def _in_column(self, reading: Reading) -> Iterator[_Trial]:
        if self.column is None or not model_of(reading.model).is_strict:
            return
        tried = [self.delays]
        for words, delays in other_delays(reading, self.flows, self.delays, self.column):
            possible = np.isfinite(delays).all() and delays.min() >= -_NEAR
            if possible and not any(np.allclose(delays, d, rtol=1e-9, atol=0) for d in tried):
                tried.append(delays)
                yield words, self.error(reading, self.flows, delays)

    def rounded(self) -> list[str]:
        """Whether each number is that of the model's own solution, to the digits that it shows."""
        network = self.asked.network
        weight = network.settings.wait_weight if self.column == "multiplier" else 1.0
        flow_unit = _last_digit(self.flows)
        delay_unit = _last_digit(weight * self.delays) / weight if self.column else 0 * self.delays
        if not (flow_unit.any() or delay_unit.any()) or (right := self.asked.solution) is None:
            return []
        trips = network.routes.pairs.trips[network.routes.pair]
        if (np.abs(self.flows - right.flows) > flow_unit / 2 + self.tol * trips).any():
            return []
        if self.column and self.is_strict:  # multipliers need not be unique, but their sums are
            paid, routes = self.asked.charges, network.routes
            gap, slack = paid @ (self.delays - right.delays), paid @ delay_unit / 2
            gap, slack = (
                x + sign * routes.total(x * right.flows / trips)[routes.pair]
                for x, sign in ((gap, -1), (slack, 1))
            )
            beyond = (np.abs(gap) - slack) * network.pair_theta[routes.pair] * right.flows / trips
            if not beyond.max() <= 10 * self.tol or self.delays.min() < 0:
                return []
        elif self.column and np.abs(self.delays - right.delays).max() > delay_unit.max() + _NEAR:
            return []
        names = [
            n for n, unit in (("flows", flow_unit), (f"{self.column}s", delay_unit)) if unit.any()
        ]
        return [
            f"It is the right answer, rounded: its {listing(names)} are the solution's to the "
            f"digits that they show. Write more digits{self._looser()}."
        ]

    @cached_property
    def _running(self) -> Network:
        return self.asked.running(self.flows, self.delays).network

    @cached_property
    def _room(self) -> Floats:
        network = self._running
        share = service_under(self.asked.model, network, self.delays.clip(0)).share
        return 1 - segment_loads(network.routes, self.flows, share) / network.segments.capacity

    @cached_property
    def _split_error(self) -> float:
        """Of the logit formula at the delays as stated, be they negative."""
        network, routes = self._running, self._running.routes
        service = service_under(self.asked.model, network, self.delays)
        shares = logit_shares(network, route_costs(routes, service))[0]
        return float(np.abs(self.flows / routes.pairs.trips[routes.pair] - shares).max())

    def wrong_update(self) -> list[str]:
        """The flows follow from the multipliers, which no sound update would have left so."""
        if not (self.column and self.is_strict):
            return []
        has_room, delays = self._room > _NEAR, self.delays
        rule = "m ← max(0, m + step · ln(load/capacity))"
        negative, follows = delays < -_NEAR, self._split_error <= _NEAR
        if negative.any() and (follows or (negative & has_room).sum() == has_room.sum() > 0):
            return [
                f"Its multipliers go negative, on {self._named(negative)}, which pays riders to "
                f"fill empty places. An update must stop at 0: {rule}."
            ]
        if (
            follows
            and self._room.min() > -_NEAR / 10
            and (stuck := has_room & (delays > _NEAR)).any()
        ):
            return [
                "Its flows are the logit split at its multipliers and fit, but there is a "
                f"multiplier where there is room: on {self._named(stuck)}. It looks as if its "
                f"multipliers rise and never fall. An update must also lower them: {rule}."
            ]
        return []

    def only_multipliers_wrong(self) -> list[str]:
        if not (self.column and self.is_strict):
            return []
        fitted, error = fitted_delays(self.asked, self.flows, self.tol)
        if error > self.tol:
            return []
        network = self.asked.network
        load = (1 - self._room) * np.nan_to_num(network.segments.capacity, posinf=0)
        factor = (load @ fitted) / (load @ self.delays)
        if self.error(self.asked, self.flows, factor * self.delays) <= self.tol and factor:
            return [f"It would pass with its {self.column} column multiplied by {factor:.5g}."]
        weight = network.settings.wait_weight if self.column == "multiplier" else 1.0
        a = int(np.argmax(np.abs(fitted - self.delays)))
        return [
            f"Its flows are a solution, but its {self.column} column does not go with them. On "
            f"{network.segments.name(a)} it has {weight * self.delays[a]:.6g}, where "
            f"{weight * fitted[a]:.6g} would fit. Leave the column out to check the flows alone."
        ]

    def stopped_early(self) -> list[str]:
        errors = self.certificate.residuals
        if self.certificate.residual <= _NEAR:
            return [self.near_miss()]
        if not (self.is_strict and errors["demand"] <= _NEAR < errors["capacity"]):
            return []
        # Flows that were split before the last update miss by a part of that update.
        lag = min(errors["capacity"] / 2, 0.05) if self.column else _NEAR
        if not self._split_error <= lag:
            return []
        a, whose = int(self._room.argmin()), "its" if self.column else "some"
        return [
            "It looks stopped early, or caught in a cycle: its flows are the logit split at "
            f"{whose} multipliers, but {self.asked.network.segments.name(a)} is still overloaded "
            f"by {number(-100 * self._room[a])}%. Iterate for longer, or take smaller steps."
        ]

    def near_miss(self) -> str:
        return f"It is near a solution, and looks stopped early. Iterate longer{self._looser()}."

    def _looser(self) -> str:
        error = self.certificate.residual
        unit = 10.0 ** np.floor(np.log10(error))
        enough = (np.floor(error / unit) + 1) * unit
        return f", or check with a tolerance of {enough:g}" if enough <= 0.01 else ""

    def _named(self, chosen: Bools) -> str:
        segments = self.asked.network.segments
        order = np.flatnonzero(chosen)[np.argsort(-np.abs(self.delays[chosen]), kind="stable")]
        return listing([segments.name(a) for a in order], 3)


def _last_digit(values: Floats) -> Floats:
    """The unit of each number's last digit, if all have few decimals or few digits; else 0."""
    found = np.zeros(len(values))
    if not values.any() or not np.isfinite(values).all():
        return found
    size = 10.0 ** np.floor(np.log10(np.abs(np.where(values == 0, 1e-300, values)).clip(1e-290)))
    for first in (np.ones(len(values)), size):
        for unit in (first / 10**digits for digits in range(7)):
            if (
                np.abs(values / unit - np.round(values / unit)) <= 1e-13 * np.abs(values / unit)
            ).all():
                found = np.maximum(found, unit)
                break
    return found
