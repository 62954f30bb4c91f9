"""`solve_region`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..._errors import NoSolutionError, NotConvergedError
from ..._progress import warn
from ...results._record import NO_SOLUTION
from ...results.region._periods import NOT_RUN, notes
from ...results.region._run import RegionResult
from ...results.region._view import MODEL
from ...scenario.region._files import RegionLike, as_region
from ...scenario.region._region import Region
from .. import region as lazy
from .._family import chosen_methods
from .._methods import REGION_METHODS, Method


def solve_region(
    region: RegionLike = "riverside", solver: str | None = None, **options: Any
) -> RegionResult:
    """Run a region's periods in turn, and certify each.

    ``solver`` is anderson (the default), tranus or ipopt. Options: ``tol``, ``max_iterations``;
    ``backend``, ``executable`` and ``ipopt_options``.

    Raises `NoSolutionError` or `NotConvergedError`, whose ``result`` keeps the earlier periods.
    """
    (method,), options = chosen_solvers([solver or ""], options)
    run = (chain := lazy._chain.Chain(as_region(region), method, options)).run()
    for note in notes(run):
        warn(note)
    if run.converged:
        return run
    if run.status == NOT_RUN and chain.refusal:
        chain.refusal.result = run  # type: ignore[attr-defined]
        raise chain.refusal
    raise (NoSolutionError if run.status == NO_SOLUTION else NotConvergedError)(run.message, run)


def chosen_solvers(
    solvers: Sequence[str], options: Mapping[str, Any]
) -> tuple[list[Method], dict[str, Any]]:
    """Their methods, and the checked options. A blank name stands for the default."""
    return chosen_methods([f"{MODEL}:{name}" for name in solvers], options, REGION_METHODS)


def run_region(region: Region, method: Method, options: Mapping[str, Any]) -> RegionResult:
    """A period that fails is part of the result."""
    return lazy._chain.Chain(region, method, options).run()
