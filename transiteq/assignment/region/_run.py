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

    A base period calibrates land use, and a later one forecasts it. Each then assigns its trips.

    Parameters
    ----------
    region : Region, str or path
        A region, or whatever `load_region` reads.
    solver : {"anderson", "tranus", "ipopt"}, optional
        By default ``anderson``, the fastest. ``tranus`` is the published iteration. ``ipopt``
        solves the land use of a small region from its Pyomo statement.
    **options
        ``tol``, the largest relative error that the certificate accepts (1e-9); ``max_iterations``,
        for each half of a period; and ``backend``, ``executable`` and ``ipopt_options``, for IPOPT.
        Settings such as ``wait`` belong to the region instead.

    Returns
    -------
    RegionResult
        A `Result` for each period.

    Raises
    ------
    InputError
        If the region or an option is faulty.
    NoSolutionError, NotConvergedError
        If a period has no certified answer. The error's ``result`` keeps the other periods.

    Examples
    --------
    >>> import transiteq as te
    >>> run = te.solve_region("riverside")
    >>> shares = run.periods.set_index("period")["public_share"]
    >>> shares[["2035", "2035-metro"]].round(2).tolist()
    [0.45, 0.49]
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
