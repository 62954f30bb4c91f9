"""The one table of which solver serves which model. A model's first solver is its default."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from .._errors import InputError, unknown
from ..solvers import highs, ipopt, rivals, road, strategies, strict
from . import judges, region


class Judge(Protocol):
    """A module that certifies a solver's last iterate, and lays it out as tables."""

    def judge(self, network: Any, model: str, run: Any, tol: float, /) -> Any: ...


@dataclass(frozen=True)
class Model:
    about: str
    judge: Callable[[], Judge]
    settings: tuple[str, ...] = ()  # those it uses, beyond the ones that every model uses
    unique: bool = False  # whether theory says that all its solvers must find the same loads


@dataclass(frozen=True)
class Method:
    model: str
    solver: str
    # Gives `solve(network, model, *, tol, **options)`. Only then is its module imported.
    function: Callable[[], Callable[..., Any]] = field(compare=False)
    tol: float
    options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.model}:{self.solver}"

    def __reduce__(self) -> tuple[Any, ...]:
        return _registered, (self.name,)  # a lambda does not pickle


FARES, PREFERENCES = "fares", "boarding_penalty and time_weight"
_SECTIONS = ("max_transfers", "classes", FARES, PREFERENCES, "value_of_time")
_LOGIT = (
    *_SECTIONS,
    *("theta", "give_up", "routes", "max_routes", "detour", "penalty_factor"),
    *("grow_routes", "path_size"),
)
_BPR = ("bpr_factor", "bpr_power")
_CROWDED = (*_LOGIT, *_BPR, "effective_frequencies")
_ITERATIVE = ("max_iterations",)
_WARM = (*_ITERATIVE, "warm_start")
IPOPT = (*_ITERATIVE, "backend", "executable", "ipopt_options")

MODELS = {
    "store-and-forward": Model(
        "Strict capacity; riders pay for every full segment they ride",
        lambda: judges._strict,
        _LOGIT,
        True,
    ),
    "boarding": Model(
        "Strict capacity; riders pay only where they board", lambda: judges._strict, _LOGIT
    ),
    "effective-frequency": Model(
        "Strict capacity; queues also change which lines riders take",
        lambda: judges._strict,
        _LOGIT,
    ),
    "logit": Model("Logit with no capacity effect", lambda: judges._crowded, _CROWDED),
    "occupancy": Model(
        "Logit; a cost grows with the occupancy at boarding",
        lambda: judges._crowded,
        (*_CROWDED, "occupancy_weight"),
    ),
    "bpr-wait": Model(
        "Logit; the wait grows as a power of occupancy", lambda: judges._crowded, _CROWDED
    ),
    "queue-wait": Model(
        "Logit; the wait grows as in a bulk-service queue",
        lambda: judges._crowded,
        (*_LOGIT, "effective_frequencies", "queue_terms"),
    ),
    "all-or-nothing": Model(
        "Everyone takes the cheapest route; no congestion",
        lambda: judges._wardrop,
        (*_SECTIONS, "max_common_lines", "fewest_transfers"),
    ),
    "bpr-equilibrium": Model(
        "Wardrop's equilibrium with the bpr-wait cost",
        lambda: judges._wardrop,
        (*_SECTIONS, *_BPR),
    ),
    "optimal-strategies": Model(
        "Riders board the first of a set of lines; no congestion", lambda: judges._strategies
    ),
    "crowded-strategies": Model(
        "Strategies, with ride times that grow with load",
        lambda: judges._strategies,
        ("crowding_factor", "crowding_power"),
    ),
    "capacitated-strategies": Model(
        "Strategies, with frequencies that fall as vehicles fill",
        lambda: judges._strategies,
        ("frequency_power", "give_up"),
    ),
}

LOGIT_MODELS = tuple(name for name, model in MODELS.items() if "theta" in model.settings)

METHODS = (
    Method("store-and-forward", "newton", lambda: strict._newton.solve, 1e-9, _WARM),
    Method(
        "store-and-forward",
        "balancing",
        lambda: strict._balancing.solve,
        1e-8,
        (*_WARM, "exponent"),
    ),
    Method("store-and-forward", "ipopt", lambda: ipopt._entropy.solve, 1e-6, IPOPT),
    Method("boarding", "newton", lambda: strict._newton.solve, 1e-9, _WARM),
    Method("boarding", "balancing", lambda: strict._balancing.solve, 1e-8, (*_WARM, "exponent")),
    Method("boarding", "ipopt", lambda: ipopt._complementarity.solve, 1e-6, (*IPOPT, "warm_start")),
    Method("effective-frequency", "newton", lambda: strict._newton.solve, 1e-9, _WARM),
    Method(
        "effective-frequency",
        "two-stage",
        lambda: strict._two_stage.solve,
        1e-3,
        (*_ITERATIVE, "exponent", "accumulate"),
    ),
    Method(
        "effective-frequency",
        "ipopt",
        lambda: ipopt._complementarity.solve,
        1e-6,
        (*IPOPT, "warm_start"),
    ),
    Method("logit", "newton", lambda: rivals._crowded_logit.solve, 1e-8, _ITERATIVE),
    Method("occupancy", "newton", lambda: rivals._crowded_logit.solve, 1e-8, _ITERATIVE),
    Method("bpr-wait", "newton", lambda: rivals._crowded_logit.solve, 1e-8, _ITERATIVE),
    Method("queue-wait", "newton", lambda: rivals._crowded_logit.solve, 1e-8, _ITERATIVE),
    Method("all-or-nothing", "search", lambda: rivals._all_or_nothing.solve, 1e-9),
    Method("bpr-equilibrium", "paths", lambda: rivals._bpr_equilibrium.solve, 1e-6, _ITERATIVE),
    Method("optimal-strategies", "label-setting", lambda: strategies._optimal.solve, 1e-9),
    Method("optimal-strategies", "highs", lambda: highs._strategies.solve, 1e-7),
    Method(
        "crowded-strategies", "frank-wolfe", lambda: strategies._crowded.solve, 1e-6, _ITERATIVE
    ),
    Method("crowded-strategies", "ipopt", lambda: ipopt._strategies.solve, 1e-6, IPOPT),
    Method(
        "capacitated-strategies",
        "averaging",
        lambda: strategies._capacitated.solve,
        1e-4,
        _ITERATIVE,
    ),
)

ROAD_MODELS = {
    "user-equilibrium": Model(
        "Road: Wardrop's equilibrium, by Beckmann's program", lambda: judges._road, unique=True
    ),
    "system-optimum": Model(
        "Road: least total time, with marginal-cost tolls", lambda: judges._road, unique=True
    ),
    "stochastic": Model(
        "Road: Fisk's logit equilibrium, or Bell's with capacities",
        lambda: judges._road,
        unique=True,
    ),
}

ROAD_METHODS = (
    Method("user-equilibrium", "paths", lambda: road._paths.solve, 1e-12, _ITERATIVE),
    Method("user-equilibrium", "frank-wolfe", lambda: road._frank_wolfe.solve, 1e-4, _ITERATIVE),
    Method("user-equilibrium", "ipopt", lambda: ipopt._road.solve, 1e-8, IPOPT),
    Method("system-optimum", "paths", lambda: road._paths.solve, 1e-12, _ITERATIVE),
    Method("system-optimum", "frank-wolfe", lambda: road._frank_wolfe.solve, 1e-4, _ITERATIVE),
    Method("system-optimum", "ipopt", lambda: ipopt._road.solve, 1e-8, IPOPT),
    Method("stochastic", "newton", lambda: road._stochastic.solve, 1e-9, _ITERATIVE),
    Method("stochastic", "ipopt", lambda: ipopt._road.solve, 1e-6, IPOPT),
)

_REGION = "TRANUS: land use and multimodal transport, over periods"
REGION_METHODS = (
    Method("region", "anderson", lambda: region._solvers.anderson, 1e-9, _ITERATIVE),
    Method("region", "tranus", lambda: region._solvers.tranus, 1e-9, _ITERATIVE),
    Method("region", "ipopt", lambda: region._solvers.with_ipopt, 1e-9, IPOPT),
)

# Each family of models, with the command that runs it.
_FAMILIES = {
    "transit": ("solve", MODELS, METHODS),
    "road": ("road", ROAD_MODELS, ROAD_METHODS),
}
ALL_MODELS = {name: model for _, models, _ in _FAMILIES.values() for name, model in models.items()}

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
    if model not in models:
        if model == "region":
            raise InputError("region is the land-use model. Run it with: transiteq region")
        for kind, (command, others, _) in _FAMILIES.items():
            if model in others:
                raise InputError(f"{model} is a {kind} model. Run it with: transiteq {command}")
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


def _registered(name: str) -> Method:
    return find_method(name, table=(*METHODS, *ROAD_METHODS, *REGION_METHODS))


def list_methods() -> list[tuple[str, list[str], str]]:
    """Each model, its solvers, and what it is."""
    return [
        (name, [method.solver for method in table if method.model == name], model.about)
        for _, models, table in _FAMILIES.values()
        for name, model in models.items()
    ] + [("region", [method.solver for method in REGION_METHODS], _REGION)]
