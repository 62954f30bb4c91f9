"""The delays that fit somebody's route flows best, for a result that states none.

They are only a witness: the certificate then judges flows and delays as if both had been given.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import scipy  # which loads its slow `optimize` only on first use
from scipy import linalg, sparse

from ..._models import model_of
from ..._types import Bools, Floats, Ints
from ...certificates._certificate import Certificate, certify
from ...certificates._logit import route_costs, segment_loads
from ...certificates._supply import supply_at
from ...network._ragged import total
from ...network.transit._network import Network
from ...network.transit._service import clock_delay, logit_shares, service_under, unit_delay
from ...solvers._solution import Solution
from .._methods import find_method, judge_of

_NEARLY_FULL = (1e-4, 1e-3, 1e-2)  # the room, over capacity, that rough flows may leave by mistake
_STEPS = 40  # of a fit
_NEWTON_STEPS = 150  # of the model's own solution
_SEARCHABLE = 400_000  # routes × segments, up to which slopes are taken by differences


@dataclass(frozen=True)
class Reading:
    """A model on a network: the one that was asked for, or what a slip makes of it."""

    model: str
    network: Network
    words: str = ""  # to follow "It would pass"
    charged: sparse.csr_array | None = None  # in place of `charges`

    @cached_property
    def charges(self) -> sparse.csr_array:
        """Routes by segments: what a clock minute of delay costs, at the nominal shares."""
        return charges(self.network, self.network.sections.share, self.model)

    def certificate(self, flows: Floats, delays: Floats, tol: float) -> Certificate:
        network, routes = self.network, self.network.routes
        if self.charged is not None:
            extra = (self.charged - self.charges) @ delays
            network = network.on_routes(replace(routes, fixed_cost=routes.fixed_cost + extra))
        with np.errstate(all="ignore"):
            return certify(judge_of(self.model).conditions(self.model, network, flows, delays), tol)

    def running(self, flows: Floats, delays: Floats | None = None) -> Reading:
        """Held at the frequencies and crowding costs that some flows cause."""
        if not (model_of(self.model).is_strict and self.network.segments.responds):
            return self
        delays = np.zeros(len(self.network.segments)) if delays is None else delays.clip(0)
        return replace(self, network=supply_at(self.model, self.network, flows, delays)[0])

    @cached_property
    def solution(self) -> Solution | None:
        """Newton's, if it finds one."""
        newton = find_method(self.model, "newton")
        run = newton.run(self.network, tol=newton.tol, max_iterations=_NEWTON_STEPS)
        return None if run.stopped else run


def charges(network: Network, share: Floats, model: str) -> sparse.csr_array:
    sections = network.sections
    weighted = share * sections.wait_weight[sections.section]
    paid = sections.usage(weighted, boarding=not model_of(model).queues_on_board)
    return sparse.csr_array(network.routes.incidence @ paid)


def fitted_delays(reading: Reading, flows: Floats, tol: float) -> tuple[Floats, float]:
    """Of the delays tried, those that leave the certificate the least error, and that error."""
    best: tuple[float, float, Floats] | None = None
    with np.errstate(all="ignore"):
        for delays in chain(
            [np.zeros(len(reading.network.segments))], _trials(reading, flows, tol)
        ):
            found = reading.certificate(flows, delays, tol)
            if found:
                return delays, found.residual
            # An overload is the same at any delays, so the other errors must count too.
            if (errors := sum(found.residuals.values())) < (
                best[0] if best else np.inf
            ) or not best:
                best = errors, found.residual, delays
    assert best is not None
    return best[2], best[1]


def _trials(reading: Reading, flows: Floats, tol: float) -> Iterator[Floats]:
    network, model = reading.network, model_of(reading.model)
    if not model.is_strict or not np.isfinite(flows).all():
        return
    running = reading.running(flows)
    network, routes, asked = running.network, network.routes, not reading.words
    shares = np.nan_to_num(flows.clip(0) / routes.total(flows.clip(0))[routes.pair])
    room = 1 - segment_loads(routes, flows, network.sections.share) / network.segments.capacity
    if model.queues_shift_shares:  # which segments are full then depends on the delays too
        if reading.solution is not None:
            yield reading.solution.delays
        if asked and running is reading and len(routes) * len(room) <= _SEARCHABLE:
            start = _most_likely(running, shares, np.flatnonzero(room <= _NEARLY_FULL[-1]))
            yield _searched(reading, flows, shares, start)
            if reading.solution is not None:
                yield _searched(reading, flows, shares, reading.solution.delays)
        return
    tried = 0
    for slack in (tol, *(_NEARLY_FULL if asked else ())):
        if len(full := np.flatnonzero(room <= slack)) > tried:
            tried = len(full)
            yield _most_likely(running, shares, full)


def _most_likely(reading: Reading, shares: Floats, full: Ints) -> Floats:
    """The delays ≥ 0 on the full segments under which the shares are likeliest: a convex problem.

    Least squares on the logarithms of the shares give the start for Newton's method.
    """
    network, routes = reading.network, reading.network.routes
    delays, theta = np.zeros(len(network.segments)), network.pair_theta[routes.pair]
    if not len(full):
        return delays
    paid = (reading.charges if reading.charged is None else reading.charged)[:, full]
    cost, slopes = _empty_costs(reading), sparse.csr_array(paid * theta[:, None])

    def split(delay: Floats) -> tuple[Floats, float]:
        costs = cost + paid @ delay
        logit, logsum = logit_shares(network, costs)
        return logit, float(shares @ (theta * (costs - logsum[routes.pair])))

    def step(weights: Floats, gradient: Floats, delay: Floats) -> Floats:
        """To the least of a quadratic, among delays ≥ 0."""
        curvature = _covariance(network, slopes, weights)
        curvature += 1e-13 * max(slopes.power(2).sum(axis=0).max(), 1) * np.eye(len(full))
        root = linalg.cholesky(curvature)
        target = root @ delay - linalg.solve_triangular(root, gradient, trans="T")
        return scipy.optimize.nnls(root, target, maxiter=30 * len(full))[0] - delay

    gaps = _centred(network, np.log(shares.clip(1e-300)) + theta * cost, shares)
    delay = step(shares, slopes.T @ (shares * gaps), delays[full])
    logit, loss = split(delay)
    for _ in range(_STEPS):
        if np.abs(logit - shares).max() < 1e-10:
            break
        move = step(logit, slopes.T @ (shares - logit), delay)
        trials = (delay + move / 2**k for k in range(40))
        if (better := next((d for d in trials if split(d)[1] < loss), None)) is None:
            break
        delay, (logit, loss) = better, split(better)
    delays[full] = delay.clip(0)
    return delays


def _searched(reading: Reading, flows: Floats, shares: Floats, start: Floats) -> Floats:
    """Least squares on the errors of the shares and of the capacities, from a start."""
    network, model, routes = reading.network, reading.model, reading.network.routes
    limited = np.flatnonzero(np.isfinite(network.segments.capacity))

    def delays(z: Floats) -> Floats:
        return clock_delay(model, network, total(limited, z, len(start)))

    def errors(z: Floats) -> Floats:
        service = service_under(model, network, delays(z))
        room = (1 - segment_loads(routes, flows, service.share) / network.segments.capacity)[
            limited
        ]
        logit = logit_shares(network, route_costs(routes, service))[0]
        return np.concatenate((logit - shares, z + room - np.hypot(z, room)))

    if not len(limited):
        return start
    z = unit_delay(model, network, start)[limited].clip(0, 50)
    found = scipy.optimize.least_squares(
        errors,
        z,
        bounds=(0, 50),
        method="dogbox",
        ftol=1e-4,
        xtol=1e-12,
        gtol=None,
        max_nfev=_STEPS,
    )
    return delays(found.x)


def theta_factors(reading: Reading, flows: Floats, delays: Floats) -> list[float]:
    """The multiples of θ that fit ln h best, by least squares within the pairs.

    One takes the delays as stated. The other fits them too, or leaves out the routes that pay them.
    """
    reading = reading.running(flows, delays)
    network, routes, model = reading.network, reading.network.routes, reading.model
    run = Solution(flows=flows, delays=delays, iterations=0, history={}, solve_seconds=0.0)
    theta = network.pair_theta[routes.pair]

    def first_slope(among: Bools, *costs: Floats) -> float:
        weight = np.where(among & (flows > 0), flows, 0.0)
        weight = np.nan_to_num(weight / routes.total(weight)[routes.pair])
        columns = [
            np.sqrt(weight) * _centred(network, np.where(weight > 0, v, 0), weight)
            for v in (-np.log(weight), *(theta * cost for cost in costs))
        ]
        table = np.nan_to_num(np.column_stack(columns), posinf=0, neginf=0)
        return float(np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=1e-9)[0][0])

    with np.errstate(all="ignore"):
        cost = route_costs(routes, judge_of(model).service_of(network, model, run))
        found = [first_slope(np.isfinite(cost), cost)]
        if model_of(model).is_strict:
            cost, load = _empty_costs(reading), segment_loads(routes, flows, network.sections.share)
            room = 1 - load / network.segments.capacity
            if model_of(model).queues_shift_shares:  # so these loads are only a guide
                found.append(first_slope(reading.charges @ (1.0 * (room < 0.3)) == 0, cost))
            else:
                paid = reading.charges[:, np.flatnonzero(room <= _NEARLY_FULL[0])]
                if len(routes) * paid.shape[1] <= 10 * _SEARCHABLE:
                    found.append(first_slope(np.isfinite(cost), cost, *paid.T.toarray()))
                else:
                    found.append(first_slope(paid.sum(axis=1) == 0, cost))
    return [factor for factor in found if 1e-9 < factor < 1e9 and abs(factor - 1) > 1e-5]


def _empty_costs(reading: Reading) -> Floats:
    """Each route's cost with no delay."""
    network = reading.network
    service = service_under(reading.model, network, np.zeros(len(network.segments)))
    return route_costs(network.routes, service)


def _centred(network: Network, values: Floats, shares: Floats) -> Floats:
    return values - network.routes.total(shares * values)[network.routes.pair]


def _covariance(network: Network, columns: sparse.csr_array, shares: Floats) -> Floats:
    """Of the columns within each pair, summed over the pairs."""
    routes = network.routes
    means = sparse.csr_array((shares, np.arange(len(routes)), routes.pair_ptr)) @ columns
    return (columns.T @ (columns * shares[:, None]) - means.T @ means).toarray()
