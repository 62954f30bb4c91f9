"""The one path from a method to its result, which every family of models takes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._errors import InputError, NoSolutionError, NotConvergedError
from .._progress import report, warn, within
from ..results._record import NO_SOLUTION
from ..results._result import Result
from ..results._view import infinite_multiplier_notes, missing_route_notes, unassigned_notes
from ._methods import Method, find_method, judge_of
from ._options import checked_options, options_for
from ._responsive import run_with_supply
from .judges._judgement import Judgement

S = TypeVar("S")


@dataclass(frozen=True)
class Family(Generic[S]):
    """Models that take one kind of scenario, such as those of transit or of roads."""

    methods: Sequence[Method]
    as_scenario: Callable[[Any], S]  # from whatever the user may pass
    vet: Callable[[S, Sequence[Method]], None]  # warn of, or refuse, what the methods cannot use
    run: Callable[[S, Method, Mapping[str, Any]], Result]  # a failed run is a result too

    def prepare(
        self, source: Any, names: Sequence[str] | str, options: Mapping[str, Any]
    ) -> tuple[S, list[Method], dict[str, Any]]:
        """The scenario, methods and options of a call, each checked, the cheapest checks first."""
        chosen, checked = chosen_methods(names, options, self.methods)
        scenario = self.as_scenario(source)
        self.vet(scenario, chosen)
        return scenario, chosen, checked

    def solve(
        self, source: Any, model: str, solver: str | None, options: Mapping[str, Any]
    ) -> Result:
        """The solution by one method, or the error that says why there is none."""
        name = find_method(model, solver, self.methods).name
        scenario, (method,), checked = self.prepare(source, name, options)
        result = self.run(scenario, method, checked)
        warn_of_unassigned(result)
        return solution_or_raise(result)

    def run_each(
        self, scenario: S, methods: Sequence[Method], options: Mapping[str, Any]
    ) -> list[Result]:
        results = []
        for method in methods:
            with within(method.name):
                results.append(self.run(scenario, method, options))
        return results


def attempt(network: Any, method: Method, options: Mapping[str, Any]) -> tuple[Any, Judgement]:
    """Run a solver, and have its last iterate judged."""
    options = options_for(method, options)
    run = run_with_supply(method, network, **options)
    return run, judged(network, method, run, options["tol"])


def judged(network: Any, method: Method, run: Any, tol: float) -> Judgement:
    report("Checking the result")
    with np.errstate(all="ignore"):  # a failed run may hold any number
        return judge_of(method.model).judge(network, method.model, run, tol)


def chosen_methods(
    methods: Sequence[str] | str, options: Mapping[str, Any], table: Sequence[Method]
) -> tuple[list[Method], dict[str, Any]]:
    names = [methods] if isinstance(methods, str) else methods
    chosen = list(dict.fromkeys(find_method(name, table=table) for name in names))
    if not chosen:
        raise InputError("name at least one method, as MODEL or MODEL:SOLVER.")
    return chosen, checked_options(options, chosen, table)


def solution_or_raise(result: Result) -> Result:
    if result.converged:
        return result
    error = NoSolutionError if result.status == NO_SOLUTION else NotConvergedError
    raise error(result.message, result)


def warn_of_unassigned(result: Result) -> None:
    notes = unassigned_notes(result) + missing_route_notes(result)
    for note in notes + infinite_multiplier_notes(result):
        warn(note)
