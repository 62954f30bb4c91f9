"""The thesis's heuristic: balance under ``boarding``, turn delays into frequencies, and repeat."""

from __future__ import annotations

import time

import numpy as np

from ..._models import BOARDING, EFFECTIVE_FREQUENCY
from ..._progress import report
from ..._types import Bools, Floats
from ...network._ragged import total
from ...network.transit._network import Network
from ...network.transit._service import Service, clock_delay, effective_frequency
from .._solution import History, Iterate, Solution, columns
from ..logit._loading import Loader
from ._balancing import balance
from ._response import FixedShares, State

_INNER_ITERATIONS = 1000


def solve(
    network: Network,
    model: str,
    *,
    tol: float,
    exponent: float = 1.0,
    accumulate: bool = False,
    max_iterations: int = 30,
) -> Solution:
    """``max_iterations`` limits the rounds. ``accumulate`` adds each round's delays to the last."""
    began = time.perf_counter()
    sections, segments, loader = network.sections, network.segments, Loader(network)
    nominal, zero = segments.frequency, np.zeros(len(segments))
    FixedShares(loader, network, sections.cost, sections.share, False).at(zero)
    built = time.perf_counter()

    seen, delays, attractive = [nominal], zero, sections.share > 0
    rows = History()
    inner, outcome = [], ""
    while not outcome:
        report(f"Two-stage heuristic: round {len(seen)}")
        cost, share = _assignment_network(network, seen[-1], attractive, accumulate)
        attractive = share > 0
        crowding = sections.crowding(share)
        added = 0.0 if crowding is None else crowding
        response = FixedShares(loader, network, cost + added, share, through=False)
        steps = History()
        state = balance(response, response.at(zero), steps, tol, _INNER_ITERATIONS, exponent)
        waited = clock_delay(BOARDING, network, state.z)
        if accumulate:
            delays = delays + waited
        else:
            delays = np.where(_arrives_full(network, state, tol), np.inf, waited)
        frequency = effective_frequency(network, delays)
        change = [float(np.abs((frequency - earlier) / nominal).max()) for earlier in seen]
        rows += [(len(seen), *step, change[-1]) for step in steps]
        rows.seconds += [steps.began - rows.began + seconds for seconds in steps.seconds]
        rows.iterates[len(rows) - 1] = Iterate(state.split.flow, delays)
        inner.append(min(len(steps), _INNER_ITERATIONS))  # the thesis counts the first loading
        if change[-1] <= tol:
            outcome = "settled"
        elif min(change) <= tol * change[-1]:
            outcome = f"cycles with a period of {len(seen) - int(np.argmin(change))} rounds"
        elif len(seen) >= max_iterations:
            outcome = "reached its limit of rounds"
        seen.append(frequency)

    paid = sections.total(share * waited[sections.first])
    cost = cost + network.sections.wait_weight * paid
    fixed_wait = sections.wait_scale / sections.total(sections.frequency * attractive)
    extra = cost - sections.total(share * sections.minutes) - fixed_wait
    names = ("round", "iteration", "residual", "overload", "exponent", "frequency_change")
    return Solution(
        flows=state.split.flow,
        delays=delays,
        service=Service(
            cost + added, share, extra.clip(0) / sections.wait_weight, frequency, None, crowding
        ),
        iterations=len(inner),
        history=columns(rows, *names),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=f"the heuristic {outcome} and stopped after round {len(inner)}, away from the "
        f"equilibrium that {EFFECTIVE_FREQUENCY}:newton finds",
        details={
            "exponent": exponent,
            "accumulate": accumulate,
            "inner_iterations": inner,
            "outcome": outcome,
        },
    )


def _assignment_network(
    network: Network, frequency: Floats, before: Bools, accumulate: bool
) -> tuple[Floats, Floats]:
    """Stage one: section costs and shares at the last round's effective frequencies."""
    sections = network.sections
    seen = frequency[sections.first]
    # A section whose lines all arrive full keeps them, or its riders would vanish.
    seen = np.where((sections.total(seen) > 0)[sections.section], seen, sections.frequency)
    cost, share = sections.common_lines(seen)
    if accumulate:
        return cost, share
    nominal = sections.frequency * (share > 0)
    combined = sections.total(nominal)
    gained = sections.total((share > 0) & ~before) > 0
    share = np.where(gained[sections.section], nominal / combined[sections.section], share)
    return sections.total(share * sections.minutes) + sections.wait_scale / combined, share


def _arrives_full(network: Network, state: State, tol: float) -> Bools:
    """Where riders already on board fill the vehicle by themselves."""
    sections, capacity = network.sections, network.segments.capacity
    flow = state.share * state.split.section_flow[sections.section]
    return state.excess - total(sections.first, flow, len(capacity)) / capacity >= -tol
