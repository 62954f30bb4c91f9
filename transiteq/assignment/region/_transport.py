"""Find a period's paths, solve its transport, and judge it."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._display import count, number
from ..._errors import InputError
from ..._progress import report, within
from ...certificates._certificate import certify
from ...certificates.region._journeys import Choices, choices, trips
from ...certificates.region._path_sets import PathSets
from ...certificates.region._transport import conditions, traffic
from ...network.multimodal._network import LONGEST_WAIT, MultimodalNetwork
from ...network.multimodal._paths import Demand, Paths
from ...results.region._accounts import OVERLOADED, account_tables, transport_totals
from ...results.region._transport import Assigned, leg_frame, transport_tables
from ...scenario.region._rows import label
from ...solvers._solution import joined
from ...solvers.multimodal._equilibrium import TransportRun
from ...solvers.multimodal._search import find_paths
from ._notes import ADD_WALKS, crowding, transport_notes
from ._step import Step

Solver = Callable[[MultimodalNetwork, Paths, Demand], TransportRun]


@dataclass(frozen=True)
class Prepared:
    """A network with its paths, and the choices on it while it is empty."""

    sets: PathSets
    empty: Choices
    seconds: float


def prepare(network: MultimodalNetwork) -> Prepared:
    began = time.perf_counter()
    sets = PathSets(network, find_paths(network, network.empty()))
    empty = choices(sets, network.empty())
    _refuse_negative_costs(network, empty)
    return Prepared(sets, empty, time.perf_counter() - began)


def assigned(
    prepared: Prepared, demand: Demand, solve: Solver
) -> tuple[PathSets, list[TransportRun]]:
    """The last paths, and the run on the paths of each search."""
    sets, network = prepared.sets, prepared.sets.network
    runs = [solve(network, sets.paths, demand)]
    for search in range(2, network.settings.searches + 1):
        with within(f"Search {search}"):
            sets = PathSets(network, find_paths(network, runs[-1].service))
            runs.append(solve(network, sets.paths, demand))
    return sets, runs


def transport_step(
    prepared: Prepared, demand: Demand, solve: Solver, tol: float
) -> tuple[Step, Choices]:
    (sets, runs), network = assigned(prepared, demand, solve), prepared.sets.network
    run = dataclasses.replace(
        runs[-1],
        iterations=sum(run.iterations for run in runs),
        history=joined(runs),
        solve_seconds=sum(run.solve_seconds for run in runs),
        details={"paths": sets.count, "path_steps": len(sets.paths.move), "ramp": runs[-1].ramp},
    )
    report("Checking the result")
    with np.errstate(all="ignore"):
        made = trips(sets, chosen := choices(sets, run.service), demand)
        then = traffic(network, chosen, made, run.ramp)
        listed = [sets.condition(), *conditions(network, run.service, then)]
    found = Assigned(sets, demand, run.service, chosen, made, then, prepared.empty.rates)
    if certify(listed, tol).holds:
        tables = transport_tables(found) | account_tables(found)
        totals, notes = transport_totals(found, tables), transport_notes(found, run.ramp)
        return Step("transport", run, listed, True, tables, totals, notes), chosen
    settled = min(runs[-1].history["residual"]) <= max(tol, 1e-6)
    why, tables = _captives(found) if settled else ("", {})
    hint = " ".join(crowding(found))
    return Step("transport", run, listed, False, tables, impossible=why, hint=hint), chosen


def _refuse_negative_costs(network: MultimodalNetwork, empty: Choices) -> None:
    """A scaled logit divides by the least cost, which must then be above 0."""
    who = network.categories
    for kind, costs, source in (
        ("path", empty.path_costs, "its constants in the category operators"),
        ("mode", empty.mode_costs + network.modes.constant, "the modes' constants"),
    ):
        for c in np.flatnonzero((costs < 0).reshape(len(who), -1).any(axis=1))[:1]:
            message = (
                f"a {kind} costs category {label(who, c)} less than nothing, {costs[c].min():.4g}. "
                f"Raise {source}."
            )
            raise InputError(who.problem(c, message))


def _captives(found: Assigned) -> tuple[str, dict[str, pd.DataFrame]]:
    """The legs that stay too full however long their riders wait."""
    load, capacity = found.traffic.load, found.traffic.capacity
    moves = found.network.moves
    merging = np.bincount(moves.target[~moves.boards], minlength=len(load)) > 1
    merging &= load - found.traffic.boardings > OVERLOADED * capacity
    stuck = (found.service.wait >= 0.99 * LONGEST_WAIT) & (load > OVERLOADED * capacity) | merging
    at = np.flatnonzero(stuck & (found.network.settings.wait == "strict"))
    if not len(at):
        return "", {}
    at = at[np.argsort(capacity[at] - load[at], kind="stable")]
    remedy = "Add capacity, or a way on foot." if found.network.settings.walk_paths else ADD_WALKS
    leg, staying = at[0], (load - found.traffic.boardings)[at[0]]
    cause = (
        f"{number(load[leg], 0)} passengers would ride it even after a wait of "
        f"{LONGEST_WAIT:,.0f} hours. They have no car, and no path with room."
    )
    if merging[leg]:
        cause = f"{number(staying, 0)} passengers are already on board, from branches that merge."
        remedy = "A wait there holds none of them back. Give each branch a route of its own."
    more = f" It is the worst of {count(len(at), 'such leg')}." if len(at) > 1 else ""
    places = f"there are {number(capacity[leg], 0)} places"
    why = f"{found.network.leg_name(leg)}: {places}, and {cause} {remedy}{more}"
    return why, {"bottlenecks": leg_frame(found.network, at, load=load[at], capacity=capacity[at])}
