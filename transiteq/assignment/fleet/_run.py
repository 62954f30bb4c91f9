"""Search for the best plan from several starts, by either solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._errors import InputError, NotConvergedError
from ..._models import STORE_AND_FORWARD, model_of
from ..._progress import within
from ..._types import Floats
from ...network.transit._fleet import Fleet
from ...network.transit._network import Network
from ...network.transit._responsive import Running
from ...results._result import Result
from ...solvers.derivatives._frequencies import Objective, Plan, Search

RIDERS, TOTAL, PROGRAM = OBJECTIVES = ("riders", "total", "program")
SLSQP, IPOPT = SOLVERS = ("slsqp", "ipopt")


class Found(NamedTuple):
    today: Plan
    best: Plan
    ends: list[tuple[float, float]]  # the objective and the riders' cost from each start, or NaN
    equilibria: int


def objective_for(name: str, solver: str, model: str, network: Network) -> Objective:
    classes = network.classes
    if solver == IPOPT and name != PROGRAM:
        raise InputError(
            f"ipopt solves the entropy program alone. Ask for the objective {PROGRAM} and the "
            f"model {STORE_AND_FORWARD}, or use {SLSQP}."
        )
    if name == RIDERS:
        return Objective(np.ones(len(classes)))
    if name == TOTAL:
        if np.isnan(classes.value_of_time).any():
            raise InputError(
                f"the objective {TOTAL} adds the riders' time to the operator's money. Give every "
                "class a value_of_time."
            )
        return Objective(classes.value_of_time / 60)
    if not model_of(model).queues_on_board:
        raise InputError(
            f"{model} is not a program. The objective {PROGRAM} is {STORE_AND_FORWARD}'s."
        )
    if network.segments.responds or network.settings.long_headway:
        raise InputError(
            f"the objective {PROGRAM} has no crowding_weight, door_seconds or long_headway. Switch "
            f"them off, or use the objective {RIDERS}."
        )
    return Objective(network.settings.wait_weight / classes.wait_weight, is_program=True)


def best_plan(
    today: Result,
    equilibrium: tuple[Floats, Running],
    fleet: Fleet,
    objective: Objective,
    solver: str,
    starts: int,
) -> Found:
    search = Search(today.model, today._network, fleet, objective, equilibrium)
    best, ends = None, []
    for i, start in enumerate(search.starts(starts)):
        with within(f"Start {i + 1} of {starts}"):
            if solver == SLSQP:
                plan = search.descend(start)
                value = plan.value if plan else np.nan
            else:
                from ...solvers.ipopt._frequencies import solve

                found = solve(today._network, fleet, start)
                plan = search.at(found[0], search.today) if found else None
                value = found[1] if found else np.nan
        ends.append((value, plan.riders_cost) if plan else (np.nan, np.nan))
        if plan and (best is None or plan.value < best.value):
            best = plan
    if best and fleet.whole:
        with within("Whole vehicles"):
            best = search.in_whole_vehicles(best)
    if best is None:
        raise NotConvergedError(
            "none of the plans tried has an equilibrium: their places may be too few for the "
            "trips. Give a larger fleet, wider bounds or more starts, or set give_up.",
            today,
        )
    return Found(search.today, best, ends, search.solved)
