"""Grow the choice sets: solve, add the routes that the delays have made cheapest, and repeat."""

from __future__ import annotations

import time
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .._models import Payers, model_of
from .._progress import within
from .._types import Floats
from ..network.peak._peak import peak_of
from ..network.routes._search import NO_ROUTES, Found
from ..network.transit._network import Network, network_of
from ..scenario.transit._scenario import Scenario
from ..solvers._solution import Run, Solution
from ..solvers.strict._balancing import roughly
from ..solvers.strict._existence import Impossibility, prove_none_exists
from ._methods import find_method, judge_of
from ._savings import Savings, routes_with_room, savings_at
from .peak._growth import Grown, grow

_MOST_ROUNDS = 1_000
_MOST_FAILURES = 5  # rounds that may take their costs from a run that did not converge
_TRIAL_STEPS = 80
_TRIAL_WORK = 6_000_000  # steps × routes: on a city, looking for a proof is the quicker test
_LARGE = 150_000  # routes, past which early rounds are rough, and none is repeated from cold
_MANY_SEGMENTS = 5_000  # past which one step of Newton's method costs as much as 50 of balancing
_SCANS = 4  # rounds, of which one always searches for all pairs
# Of the routes added so far: rough rounds end on finding fewer, and follow a solve that finds more.
_FEW, _STIRRING = 0.002, 0.0002


class Stage(NamedTuple):
    """How closely a round solves its model."""

    tol: float | None = None  # None is the solver's own
    steps: int | None = None  # of a warm run, as the next routes would undo any further ones


# A large network goes through these in turn. The routes that an exact solve finds lead to more,
# which rough rounds follow up much sooner. Growth ends with an exact solve that finds none.
_ROUGH, _EXACT, _FOLLOW_UP = Stage(2e-2, 15), Stage(), Stage(1e-3, 8)


@dataclass
class Round:
    """The latest run of one model."""

    network: Network
    run: Solution
    cold: bool
    stage: Stage
    solved: bool
    failures: int  # of this run and earlier ones
    proof: Impossibility | None = None
    savings: Savings | None = None
    taken: bool = False
    then: Stage = _EXACT  # the stage of the next round


@dataclass
class Sets:
    """A network whose choice sets suit some models, and how they came about."""

    network: Network
    rounds: int = 0  # that added routes
    seconds: float = 0.0
    last: dict[str, Round] = field(default_factory=dict)
    peak: Grown | None = None  # where a peak's queues shaped them

    def take_run(self, model: str) -> Solution | None:
        """Newton's run on the final sets, which saves one result the work of repeating it."""
        last = self.last[model]
        taken, last.taken = last.taken, True
        return None if last.stage.tol or (taken and last.cold) else last.run

    def savings_after(self, model: str, run: Run) -> Savings | None:
        return self.last[model].savings if self._holds(model, run) else None

    def seconds_of(self, model: str, run: Run) -> float:
        """The part of ``seconds`` that a run also counts as its own."""
        return run.build_seconds + run.solve_seconds if self._holds(model, run) else 0.0

    def _holds(self, model: str, run: Run) -> bool:
        return model in self.last and self.last[model].run is run


# Growth is slow, so its outcome is kept for as long as the network is.
_GROWN: WeakKeyDictionary[Network, dict[tuple[str, ...], Sets]] = WeakKeyDictionary()


def has_congestion(model: str, network: Network) -> bool:
    """Whether a model splits trips over choice sets at costs that depend on the loads."""
    congested = model_of(model).who_pays is not Payers.NOBODY
    return model_of(model).sets_grow and (congested or network.settings.effective_frequencies)


def may_not_exist(model: str, network: Network) -> bool:
    """Whether the choice sets may hold no solution."""
    return (
        model_of(model).has_choice_sets
        and model_of(model).may_not_exist
        and not network.all_may_give_up
    )


def trial_steps(network: Network) -> int:
    """A short run of Newton's method shows in moments what others would learn at their limits."""
    return min(_TRIAL_STEPS, _TRIAL_WORK // max(len(network.routes), 1) + 1)


def sets_for(scenario: Scenario, models: Iterable[str]) -> Sets:
    """One choice set for each pair, in which none of the models lacks a much cheaper route."""
    network = network_of(scenario)
    growing = tuple(sorted({model for model in models if has_congestion(model, network)}))
    if not growing or not network.may_grow:
        return Sets(network)
    known = _GROWN.setdefault(network, {})
    if growing not in known and model_of(growing[0]).has_slices:
        grown = grow(peak_of(scenario, replace(network)))
        known[growing] = Sets(grown.peak.network, grown.rounds, grown.seconds, peak=grown)
    elif growing not in known:
        known[growing] = _grown(replace(network), growing)  # the key itself would never be freed
    return known[growing]


def shared_sets(scenario: Scenario, models: Iterable[str]) -> dict[str, Sets]:
    """The sets of each model of a comparison. A peak, or one with no solution, has its own."""
    network, models = network_of(scenario), list(dict.fromkeys(models))
    alone = {m: sets_for(scenario, [m]) for m in models if may_not_exist(m, network)}
    alone = {m: sets for m, sets in alone.items() if m in sets.last and not sets.last[m].solved}
    alone |= {m: sets_for(scenario, [m]) for m in models if model_of(m).has_slices}
    common = sets_for(scenario, [model for model in models if model not in alone])
    return {model: alone.get(model, common) for model in models}


def _grown(network: Network, models: tuple[str, ...]) -> Sets:
    began, sets = time.perf_counter(), Sets(network)
    while model := _next_model(sets, models):
        before, large = sets.last.get(model), len(sets.network.routes) > _LARGE
        repeat = before is not None and before.network is sets.network
        stage = (before.then if before else _ROUGH) if large else _EXACT
        with within(f"Growing the choice sets: round {sets.rounds + 1}"):
            last = _solve(sets.network, model, before, stage, cold=repeat and not large)
            sets.last[model], more = last, _wanted(model, last, before, sets.rounds)
        if len(more.pair) and sets.rounds < _MOST_ROUNDS:
            sets.network, sets.rounds = sets.network.with_routes(more), sets.rounds + 1
    sets.seconds = time.perf_counter() - began
    return sets


def _next_model(sets: Sets, models: tuple[str, ...]) -> str | None:
    """One that has not been solved on the present sets; else one to be solved on them again.

    From no delay a solver may reach another equilibrium, which the sets must suit as well.
    """
    last, small = sets.last, len(sets.network.routes) <= _LARGE
    stale = [m for m in models if m not in last or last[m].network is not sets.network]
    again = [m for m, r in last.items() if r.solved and (r.stage.tol or (small and not r.cold))]
    return next(iter(stale + again), None)


def _solve(
    network: Network, model: str, before: Round | None, stage: Stage, *, cold: bool
) -> Round:
    method, start = find_method(model, "newton"), dict[str, Any]()
    if before is not None and before.solved and not cold:
        start = (
            {"warm_start": before.run.delays, "running": before.run.running}
            if model_of(model).is_strict
            else {"start": before.run}
        )
    tol, failures = stage.tol or method.tol, before.failures if before else 0
    newton = partial(method.run, network, tol=tol, **start)

    proof, doubtful = None, may_not_exist(model, network)
    if stage.steps and not doubtful and _may_balance(network, model):
        with np.errstate(all="ignore"):
            run = roughly(network, model, start.get("warm_start"))
        return Round(network, run, False, stage, True, failures)
    if stage.steps and start and not doubtful:
        return Round(network, newton(max_iterations=stage.steps), False, stage, True, failures)
    trial = doubtful and not (before and before.solved)
    run = newton(max_iterations=trial_steps(network)) if trial else newton()
    if run.stopped and doubtful:
        proof = prove_none_exists(model, network)
        if trial and proof is None:
            run = newton()
    solved = proof is None and run.history["residual"][-1] <= max(tol, 1e-6)
    return Round(network, run, not start, stage, solved, failures + (not solved), proof)


def _may_balance(network: Network, model: str) -> bool:
    segments = network.segments
    return model_of(model).is_strict and not segments.responds and len(segments) > _MANY_SEGMENTS


def _wanted(model: str, last: Round, before: Round | None, rounds: int) -> Found:
    """The routes to add after a run."""
    network, proof, more = last.network, last.proof, NO_ROUTES
    if last.solved or last.failures <= (_MOST_FAILURES if model_of(model).is_strict else 1):
        cost = judge_of(model).service_of(network, model, last.run).cost
        if last.solved and len(network.routes) > _LARGE and rounds < _MOST_ROUNDS:
            since = before.savings if before and rounds % _SCANS else None
            last.savings, last.then = _searched(network, model, cost, last.stage, since)
        else:
            last.savings = savings_at(network, cost)
        more = last.savings.to_add(network)
    if not len(more.pair) and proof is not None and not proof.crowded_out:
        return routes_with_room(network, proof.section_price)
    return more


def _searched(
    network: Network, model: str, cost: Floats, stage: Stage, since: Savings | None
) -> tuple[Savings, Stage]:
    """What a round finds on a large network, and the stage of the next.

    Each search is made only if the shorter one before it finds too little to go on with.
    """
    search, added = partial(savings_at, network, cost), network.added.sum()
    slow = len(network.segments) > _MANY_SEGMENTS  # to solve exactly, and to search thoroughly
    searches = [partial(search, brief=True)] if slow or stage is not _EXACT else []
    if stage is _EXACT:
        searches.append(search)
    elif since is not None:
        searches.insert(0, partial(search, since=since, brief=stage is _ROUGH))
    # Rough solves of the program stay so far off that they would always find a few routes.
    loose = model_of(model).queues_on_board
    enough = _FEW * added if stage is _ROUGH or (stage is _FOLLOW_UP and loose) else 0
    for each in searches:
        if (gained := len((found := each()).to_add(network).pair)) > enough:
            break
    if stage is not _EXACT:
        return found, stage if gained > enough else _EXACT
    return found, _FOLLOW_UP if slow and gained > added * (_FEW if loose else _STIRRING) else _EXACT
