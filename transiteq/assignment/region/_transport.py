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
from ...network.multimodal._network import LONGEST_WAIT, Network
from ...network.multimodal._paths import Demand, Paths
from ...results.region._accounts import OVERLOADED, account_tables, transport_totals
from ...results.region._transport import Assigned, leg_frame, transport_tables
from ...scenario.region._rows import label
from ...solvers.multimodal._equilibrium import TransportRun
from ...solvers.multimodal._search import find_paths
from ._step import Step

_LONG_DELAY = 1.0  # hours
_GRIDLOCK = 20.0  # times the free travel time
_WALK = "Set walk_paths = true, so that every pair has a path on foot, or add capacity."


@dataclass(frozen=True)
class Prepared:
    """A network with its paths, and the choices on it while it is empty."""

    sets: PathSets
    empty: Choices
    seconds: float


def prepare(network: Network) -> Prepared:
    began = time.perf_counter()
    sets = PathSets(network, find_paths(network, network.empty()))
    empty = choices(sets, network.empty())
    _refuse_negative_costs(network, empty)
    return Prepared(sets, empty, time.perf_counter() - began)


def transport_step(
    prepared: Prepared,
    demand: Demand,
    solve: Callable[[Network, Paths, Demand], TransportRun],
    tol: float,
) -> tuple[Step, Choices]:
    sets, network = prepared.sets, prepared.sets.network
    runs = [solve(network, sets.paths, demand)]
    for search in range(2, network.settings.searches + 1):
        with within(f"Search {search}"):
            sets = PathSets(network, find_paths(network, runs[-1].service))
            runs.append(solve(network, sets.paths, demand))
    run = dataclasses.replace(
        runs[-1],
        iterations=sum(run.iterations for run in runs),
        history={
            key: np.concatenate([run.history[key] for run in runs]) for key in runs[0].history
        },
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
        totals, notes = transport_totals(found, tables), _notes(found, run.ramp)
        return Step("transport", run, listed, True, tables, totals, notes), chosen
    why, tables = _captives(found)
    hint = " ".join(_crowding(found))
    return Step("transport", run, listed, False, tables, impossible=why, hint=hint), chosen


def _refuse_negative_costs(network: Network, empty: Choices) -> None:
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
    stuck = (found.service.wait >= 0.99 * LONGEST_WAIT) & (load > OVERLOADED * capacity)
    at = np.flatnonzero(stuck & (found.network.settings.wait == "strict"))
    if not len(at):
        return "", {}
    at = at[np.argsort(capacity[at] - load[at], kind="stable")]
    remedy = "Add capacity, or a way on foot." if found.network.settings.walk_paths else _WALK
    why = (
        f"{found.network.leg_name(at[0])}: there are {number(capacity[at[0]], 0)} places, and "
        f"{number(load[at[0]], 0)} passengers would ride it even after a wait of "
        f"{LONGEST_WAIT:,.0f} hours. They have no car, and no path with room. "
        + f"It is the worst of {count(len(at), 'such leg')}. " * (len(at) > 1)
        + remedy
    )
    return why, {"bottlenecks": leg_frame(found.network, at, load=load[at], capacity=capacity[at])}


def _notes(found: Assigned, ramp: float) -> list[str]:
    network, left, notes = found.network, found.unassigned, _crowding(found)
    if left.any():
        category, pair = np.unravel_index(left.argmax(), left.shape)
        origin, destination = (
            label(network.zones, z) for z in divmod(int(pair), len(network.zones))
        )
        notes.append(
            f"Not assigned: {number(left.sum())} trips that have no path in a mode open to them, "
            f"such as those of category {label(network.categories, int(category))} from zone "
            f"{origin} to {destination}. Those without a car need a public mode."
        )
    if ramp:
        notes.append(
            "TRANUS's wait jumps as free places change, and no equilibrium was found with those "
            f"jumps. This one is of the model in which each is a ramp {ramp:.0%} wide."
        )
    unit = (network.categories.path_scale < 1) & (network.settings.composite == "tranus")
    for c in np.flatnonzero(unit & (np.diff(found.sets.paths.set_ptr) > 1).any())[:1]:
        notes.append(
            f"Category {label(network.categories, c)} has a path_scale under 1, where TRANUS's "
            'composite cost is not in units of cost. Set composite = "published".'
        )
    return notes


def _crowding(found: Assigned) -> list[str]:
    network, then, service, notes = found.network, found.traffic, found.service, []
    occupancy = then.load / then.capacity
    if network.settings.wait != "strict" and (over := int((occupancy > OVERLOADED).sum())):
        leg = int(occupancy.argmax())
        notes.append(
            f"Vehicles carry more than they hold on {count(over, 'leg')}, up to "
            f"{occupancy[leg]:.0%} for {network.leg_name(leg)}. "
            'Under wait = "strict" none does.'
        )
    delay = np.where(then.boardings >= 0.5, service.wait - then.base_wait, 0.0)
    if delay.max() > _LONG_DELAY:
        leg = int(delay.argmax())
        notes.append(
            f"{number(then.boardings[delay > _LONG_DELAY].sum(), 0)} passengers queue for over an "
            f"hour, and up to {number(delay[leg], 1)} hours for {network.leg_name(leg)}. Nobody "
            f"would. {'Add capacity.' if network.settings.walk_paths else _WALK}"
        )
    if jammed := int((service.slowdown > _GRIDLOCK).sum()):
        link = int(service.slowdown.argmax())
        notes.append(
            f"Traffic moves at under a twentieth of its free speed on {count(jammed, 'link')}, "
            f"such as {network.link_name(link)}. Check the capacities and their capacity_factor."
        )
    return notes
