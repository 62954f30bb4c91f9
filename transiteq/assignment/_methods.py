"""The one table of which solver serves which model. A model's first solver is its default."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._errors import InputError, unknown
from .._models import ALL_MODELS, MODELS, Kind, Model, model_of
from ..solvers import highs, ipopt, peak, rivals, road, strategies, strict
from . import judges, region


class Judge(Protocol):
    """A module that certifies a solver's last iterate, and lays it out as tables."""

    def judge(self, network: Any, model: str, run: Any, tol: float, /) -> Any: ...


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

    def run(self, network: Any, **options: Any) -> Any:
        """A trial step may overflow and be thrown away, so NumPy is silent. The judge decides."""
        with np.errstate(all="ignore"):
            return self.function()(network, self.model, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return _registered, (self.name,)  # a lambda does not pickle


_ITERATIVE = ("max_iterations",)
_WARM = (*_ITERATIVE, "warm_start")
IPOPT = (*_ITERATIVE, "backend", "executable", "ipopt_options")

_JUDGES: dict[Kind, Callable[[], Judge]] = {
    Kind.STRICT: lambda: judges._strict,
    Kind.PEAK: lambda: judges._peak,
    Kind.CROWDED_LOGIT: lambda: judges._crowded,
    Kind.WARDROP: lambda: judges._wardrop,
    Kind.STRATEGIES: lambda: judges._strategies,
    Kind.ROAD: lambda: judges._road,
}


def judge_of(model: str) -> Any:
    return _JUDGES[model_of(model).kind]()


def _solvers_of(model: Model) -> Iterator[Method]:
    """The solvers that serve a logit model by virtue of what it is."""
    method = partial(Method, model.name)
    if model.kind is Kind.CROWDED_LOGIT:
        yield method("newton", lambda: rivals._crowded_logit.solve, 1e-8, _ITERATIVE)
    if model.has_slices:
        yield method(
            "anderson", lambda: peak._equilibrium.solve, 1e-9, (*_ITERATIVE, "route_slices")
        )
        yield method("ipopt", lambda: ipopt._peak.solve, 1e-6, (*IPOPT, "route_slices"))
    if not model.is_strict:
        return
    yield method("newton", lambda: strict._newton.solve, 1e-9, _WARM)
    if model.queues_shift_shares:
        options = (*_ITERATIVE, "exponent", "accumulate")
        yield method("two-stage", lambda: strict._two_stage.solve, 1e-3, options)
    else:
        yield method("balancing", lambda: strict._balancing.solve, 1e-8, (*_WARM, "exponent"))
    if model.queues_on_board:
        yield method("ipopt", lambda: ipopt._entropy.solve, 1e-6, IPOPT)
    else:
        yield method("ipopt", lambda: ipopt._complementarity.solve, 1e-6, (*IPOPT, "warm_start"))
    if not model.queues_shift_shares:
        yield method("bell", lambda: strict._published.bell, 1e-6, (*_WARM, "exponent"))
        yield method("msa", lambda: strict._published.msa, 1e-3, (*_ITERATIVE, "exponent"))
    if model.queues_on_board:
        yield method(
            "augmented-lagrangian", lambda: strict._published.augmented_lagrangian, 1e-6, _WARM
        )


METHODS = (
    *(method for model in MODELS.values() for method in _solvers_of(model)),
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

REGION_METHODS = (
    Method("region", "anderson", lambda: region._solvers.anderson, 1e-9, _ITERATIVE),
    Method("region", "tranus", lambda: region._solvers.tranus, 1e-9, _ITERATIVE),
    Method("region", "ipopt", lambda: region._solvers.with_ipopt, 1e-9, IPOPT),
)

_COMMANDS = {Kind.ROAD: ("a road", "road"), Kind.REGION: ("the land-use", "region")}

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
        if isinstance(model, str) and model in ALL_MODELS:
            kind, command = _COMMANDS.get(model_of(model).kind, ("a transit", "solve"))
            raise InputError(f"{model} is {kind} model. Run it with: transiteq {command}")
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
    every = (*METHODS, *ROAD_METHODS, *REGION_METHODS)
    return [
        (name, [method.solver for method in every if method.model == name], model.about)
        for name, model in ALL_MODELS.items()
    ]
