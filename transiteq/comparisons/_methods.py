"""The one table of which solver serves which model. A model's first solver is its default."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from .._errors import InputError, unknown


@dataclass(frozen=True)
class Model:
    about: str
    judge: str  # the module of `comparisons` whose `judge` certifies and tabulates an iterate
    settings: tuple[str, ...] = ()  # those it uses, beyond the ones that every model uses
    unique: bool = False  # whether theory says that all its solvers must find the same loads


@dataclass(frozen=True)
class Method:
    model: str
    solver: str
    module: str  # of `solvers`, whose `solve` runs it
    tol: float
    options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.model}:{self.solver}"


def function(package: str, module: str, name: str) -> Callable[..., Any]:
    """Import on demand, so that a run loads only the libraries that it needs."""
    return getattr(importlib.import_module(f"transiteq.{package}.{module}"), name)


_LOGIT = (
    *("theta", "give_up", "routes", "max_routes", "detour", "route_search", "penalty_factor"),
    "max_transfers",
)
_BPR = ("bpr_factor", "bpr_power")
_CROWDED = (*_LOGIT, *_BPR, "effective_frequencies")
_ITERATIVE = ("max_iterations",)
_WARM = (*_ITERATIVE, "warm_start")
IPOPT = (*_ITERATIVE, "backend", "executable", "ipopt_options")

MODELS = {
    "store-and-forward": Model(
        "Strict capacity; riders pay for every full segment they ride", "_judge", _LOGIT, True
    ),
    "boarding": Model("Strict capacity; riders pay only where they board", "_judge", _LOGIT),
    "effective-frequency": Model(
        "Strict capacity; queues also change which lines riders take", "_judge", _LOGIT
    ),
    "logit": Model("Logit with no capacity effect", "_judge_crowded", _CROWDED),
    "occupancy": Model(
        "Logit; a cost grows with the occupancy at boarding",
        "_judge_crowded",
        (*_CROWDED, "occupancy_weight"),
    ),
    "bpr-wait": Model("Logit; the wait grows as a power of occupancy", "_judge_crowded", _CROWDED),
    "queue-wait": Model(
        "Logit; the wait grows as in a bulk-service queue",
        "_judge_crowded",
        (*_LOGIT, "effective_frequencies", "queue_terms"),
    ),
    "all-or-nothing": Model(
        "Everyone takes the cheapest route; no congestion",
        "_judge_wardrop",
        ("max_transfers", "max_common_lines", "fewest_transfers"),
    ),
    "bpr-equilibrium": Model(
        "Wardrop's equilibrium with the bpr-wait cost", "_judge_wardrop", ("max_transfers", *_BPR)
    ),
    "optimal-strategies": Model(
        "Riders board the first of a set of lines; no congestion", "_judge_strategies"
    ),
    "crowded-strategies": Model(
        "Strategies, with ride times that grow with load",
        "_judge_strategies",
        ("crowding_factor", "crowding_power"),
    ),
    "capacitated-strategies": Model(
        "Strategies, with frequencies that fall as vehicles fill",
        "_judge_strategies",
        ("frequency_power", "give_up"),
    ),
}

METHODS = (
    Method("store-and-forward", "newton", "_newton", 1e-9, _WARM),
    Method("store-and-forward", "balancing", "_balancing", 1e-8, (*_WARM, "exponent")),
    Method("store-and-forward", "ipopt", "_entropy_ipopt", 1e-6, IPOPT),
    Method("boarding", "newton", "_newton", 1e-9, _WARM),
    Method("boarding", "balancing", "_balancing", 1e-8, (*_WARM, "exponent")),
    Method("boarding", "ipopt", "_complementarity_ipopt", 1e-6, (*IPOPT, "warm_start")),
    Method("effective-frequency", "newton", "_newton", 1e-9, _WARM),
    Method(
        "effective-frequency",
        "two-stage",
        "_two_stage",
        1e-3,
        (*_ITERATIVE, "exponent", "accumulate"),
    ),
    Method("effective-frequency", "ipopt", "_complementarity_ipopt", 1e-6, (*IPOPT, "warm_start")),
    Method("logit", "newton", "_crowded_logit", 1e-8, _ITERATIVE),
    Method("occupancy", "newton", "_crowded_logit", 1e-8, _ITERATIVE),
    Method("bpr-wait", "newton", "_crowded_logit", 1e-8, _ITERATIVE),
    Method("queue-wait", "newton", "_crowded_logit", 1e-8, _ITERATIVE),
    Method("all-or-nothing", "search", "_all_or_nothing", 1e-9),
    Method("bpr-equilibrium", "paths", "_bpr_equilibrium", 1e-6, _ITERATIVE),
    Method("optimal-strategies", "label-setting", "_optimal_strategies", 1e-9),
    Method("optimal-strategies", "highs", "_strategies_highs", 1e-7),
    Method("crowded-strategies", "frank-wolfe", "_crowded_strategies", 1e-6, _ITERATIVE),
    Method("crowded-strategies", "ipopt", "_strategies_ipopt", 1e-6, IPOPT),
    Method("capacitated-strategies", "averaging", "_capacitated_strategies", 1e-4, _ITERATIVE),
)

ROAD_MODELS = {
    "user-equilibrium": Model(
        "Road: Wardrop's equilibrium, by Beckmann's program", "", unique=True
    ),
    "system-optimum": Model("Road: least total time, with marginal-cost tolls", "", unique=True),
    "stochastic": Model(
        "Road: Fisk's logit equilibrium, or Bell's with capacities", "", unique=True
    ),
}

ROAD_METHODS = (
    Method("user-equilibrium", "paths", "_road_paths", 1e-12, _ITERATIVE),
    Method("user-equilibrium", "frank-wolfe", "_road_frank_wolfe", 1e-4, _ITERATIVE),
    Method("user-equilibrium", "ipopt", "_road_ipopt", 1e-8, IPOPT),
    Method("system-optimum", "paths", "_road_paths", 1e-12, _ITERATIVE),
    Method("system-optimum", "frank-wolfe", "_road_frank_wolfe", 1e-4, _ITERATIVE),
    Method("system-optimum", "ipopt", "_road_ipopt", 1e-8, IPOPT),
    Method("stochastic", "newton", "_road_stochastic", 1e-9, _ITERATIVE),
    Method("stochastic", "ipopt", "_road_ipopt", 1e-6, IPOPT),
)

DEFAULT_MODEL = "effective-frequency"
DEFAULT_COMPARISON = (
    "store-and-forward:ipopt",
    "store-and-forward:balancing",
    "boarding:balancing",
    "effective-frequency:newton",
)


def find_method(model: str, solver: str | None = None, table: Sequence[Method] = METHODS) -> Method:
    """``model`` may be ``MODEL:SOLVER``. With no solver, it is the model's default."""
    if not solver and isinstance(model, str):
        model, _, solver = (part.strip() for part in model.partition(":"))
    models = list(dict.fromkeys(method.model for method in table))
    if model not in models and model in MODELS | ROAD_MODELS:
        kind, command = ("road", "road") if model in ROAD_MODELS else ("transit", "solve")
        raise InputError(f"{model} is a {kind} model. Run it with: transiteq {command}")
    if model not in models:
        raise InputError(unknown("model", model, models))
    serving = {method.solver: method for method in table if method.model == model}
    if not solver:
        return next(iter(serving.values()))
    if solver in serving:
        return serving[solver]
    served = [method.model for method in table if method.solver == solver]
    if not served:
        raise InputError(f"for {model}: {unknown('solver', solver, serving)}")
    raise InputError(
        f"the solver {solver} does not serve {model}. Solvers of {model}: {', '.join(serving)}. "
        f"Models that {solver} serves: {', '.join(served)}."
    )


def list_methods() -> list[tuple[str, list[str], str]]:
    """Each model, its solvers, and what it is."""
    return [
        (name, [method.solver for method in table if method.model == name], model.about)
        for models, table in ((MODELS, METHODS), (ROAD_MODELS, ROAD_METHODS))
        for name, model in models.items()
    ]
