"""Methods that users bring: a function that solves, or a result that they already have."""

from __future__ import annotations

import dataclasses
import os
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._models import STORE_AND_FORWARD, STRICT_MODELS
from .._progress import within
from ..network.transit._matching import with_listed_routes
from ..network.transit._network import Network, network_of
from ..results._result import Result
from ..scenario.transit._scenario import Scenario
from ..solvers._solution import History, Iterate, Solution, columns
from ._arrays import arrays_of
from ._family import judged
from ._growth import Sets, sets_for, shared_sets
from ._methods import Method, find_method
from ._options import checked_options
from ._responsive import run_own_with_supply
from ._transit import run_method, transit_result
from .check._check import DEFAULT_TOL, Claim, checkable, read_claim, stored_summary
from .check._suspects import suspects


@dataclasses.dataclass(frozen=True, eq=False)
class Own:
    """It stands beside a `Method`. Of ``function`` and ``claim`` it has one."""

    model: str
    solver: str
    function: Any = None
    claim: Claim | None = None
    tol: float = DEFAULT_TOL
    options: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.model}:{self.solver}"

    def run(self, network: Network, **_: Any) -> Solution:
        """Call the function, which has its own tolerance and limits."""
        return _called(self, network)


def chosen_with_own(
    scenario: Scenario, methods: Any, options: Mapping[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """The methods of a comparison or a study, ours and the user's, and its checked options."""
    alone = not isinstance(methods, Iterable) or isinstance(methods, str) or _is_pair(methods)
    items = [find_method(m) if isinstance(m, str) else m for m in ([methods] if alone else methods)]
    if not items:
        raise InputError("name at least one method, as MODEL or MODEL:SOLVER.")
    chosen: dict[str, Any] = {}
    ours = {item.name for item in items if isinstance(item, Method)}
    for item in items:
        method = item if isinstance(item, Method) else _own(scenario, item)
        while isinstance(method, Own) and method.name in {*ours, *chosen}:
            method = dataclasses.replace(method, solver=f"{method.solver}-given")
        chosen[method.name] = method
    takers = [
        m if isinstance(m, Method) else find_method(m.model, "newton") for m in chosen.values()
    ]
    return list(chosen.values()), checked_options(options, takers)


def run_all(
    scenario: Scenario, methods: Sequence[Method | Own], options: Mapping[str, Any]
) -> list[Result]:
    """Solve each on the same choice sets: those of the given results, if there are any."""
    claims = [m.claim for m in methods if isinstance(m, Own) and m.claim is not None]
    if claims:
        network = network_of(scenario)
        for claim in claims:
            network = with_listed_routes(network, claim.routes)
        sets = dict.fromkeys((method.model for method in methods), Sets(network))
    else:
        sets = shared_sets(scenario, [method.model for method in methods])
    results = []
    for method in methods:
        with within(method.name):
            results.append(run_any(scenario, method, options, sets[method.model]))
    return results


def run_any(
    scenario: Scenario, method: Method | Own, options: Mapping[str, Any], sets: Sets | None = None
) -> Result:
    if isinstance(method, Method):
        return run_method(scenario, method, options, sets)
    model, tol = method.model, options.get("tol", method.tol)
    if method.claim is None:
        sets = sets or sets_for(scenario, [model])
        run, certificate = run_own_with_supply(method, sets.network, tol), None
    else:
        sets = sets or Sets(with_listed_routes(network_of(scenario), method.claim.routes))
        run, certificate = method.claim.judged(sets.network, model, tol)
    run = dataclasses.replace(run, details=run.details | {"own": True})
    judgement = judged(sets.network, find_method(model), run, tol)
    if certificate is None:
        certificate = judgement.certificate
        if not certificate:
            certificate._suspects = suspects(sets.network, model, run, "multiplier", tol)
    facts = judgement.facts | ({} if certificate else {"hint": " ".join(certificate.suspects)})
    judgement = dataclasses.replace(judgement, certificate=certificate, facts=facts)
    return transit_result(scenario, sets, model, method.solver, run, judgement)


def _is_pair(item: Any) -> bool:
    return (
        isinstance(item, tuple)
        and len(item) == 2
        and isinstance(item[0], str)
        and not isinstance(item[1], str | tuple)
    )


def _own(scenario: Scenario, item: Any) -> Own:
    model, source = item if _is_pair(item) else (None, item)
    if callable(source):
        name = getattr(source, "__name__", None) or getattr(
            getattr(source, "func", None), "__name__", "own"
        )
        return Own(find_method(checkable(model or STORE_AND_FORWARD)).model, _plain(name), source)
    if not isinstance(source, Result | os.PathLike):
        raise InputError(
            "a method is a name such as 'boarding:newton', a function, a result, the Path of a "
            f"result's folder, or (model, one of the last three); not {item!r}."
        )
    model = model or (stored_summary(source) or {}).get("model")
    model, claim = model and find_method(checkable(model)).model, read_claim(scenario, source)
    name = source.solver if isinstance(source, Result) else Path(source).resolve().name
    if not model:
        network = with_listed_routes(network_of(scenario), claim.routes)
        solved = (m for m in STRICT_MODELS if claim.judged(network, m, DEFAULT_TOL)[1])
        model = next(solved, STORE_AND_FORWARD)
    return Own(model, _plain(name), claim=claim)


def _plain(name: str) -> str:
    """A name that can be part of a folder's."""
    return re.sub(r"[^\w.-]+", "_", name.strip("<>")) or "own"


def _called(method: Own, network: Network) -> Solution:
    data, sizes = arrays_of(network, method.model), (len(network.routes), len(network.segments))
    rows = History()
    wanted = (
        f"with a flow for each of the {sizes[0]:,} routes and a multiplier for each of the "
        f"{sizes[1]:,} segments."
    )

    def read(flows: Any, multipliers: Any) -> Iterate:
        flows, multipliers = np.array(flows, float), np.array(multipliers, float)
        if (flows.shape, multipliers.shape) != (sizes[:1], sizes[1:]):
            raise ValueError
        return Iterate(flows, multipliers / network.settings.wait_weight)

    def listen(flows: Any, multipliers: Any, iteration: int | None) -> None:
        paused = time.perf_counter()
        try:
            number = len(rows) if iteration is None else int(iteration)
            rows.append((number,), read(flows, multipliers))
        except (TypeError, ValueError):
            raise InputError(
                f"{method.solver} must report (flows, multipliers) or (flows, multipliers, "
                f"iteration), {wanted}"
            ) from None
        rows.seconds[-1] = paused - rows.began
        rows.began += time.perf_counter() - paused

    answer = method.function(dataclasses.replace(data, _listener=listen))
    seconds, reported = time.perf_counter() - rows.began, rows[-1][0] if rows else -1
    try:
        last = read(*answer[:2])
        (iterations,) = map(int, answer[2:] or (max(reported, 0),))
    except (TypeError, ValueError, KeyError):
        raise InputError(
            f"{method.solver} must return (flows, multipliers) or (flows, multipliers, "
            f"iterations), {wanted}"
        ) from None
    known = rows.iterates.get(len(rows) - 1)
    if known is None or not all(map(np.array_equal, known, last)):
        rows.append((max(iterations, reported + 1),))
        rows.seconds[-1] = seconds
    return Solution(
        flows=last.flows,
        delays=last.delays,
        iterations=iterations,
        history=columns(rows, "iteration"),
        solve_seconds=seconds,
    )
