"""region and import-tranus."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import transiteq as te

from .._errors import unknown
from . import _arguments as arg
from ._terminal import say, working

_COMPARISONS = {"waits": None, "solvers": ("anderson", "tranus", "ipopt")}
_ERRORS = {"no-solution": te.NoSolutionError, "not-run": te.InputError}


def _file(help: str) -> Any:
    return Option(metavar="FILE", help=help)


Only = Annotated[str | None, Option(metavar="HALF", help="Only land-use, or only transport.")]
Costs = Annotated[Path | None, _file("The costs of moving each sector, in place of a network's.")]


def region(
    project: Annotated[
        str, Argument(metavar="REGION", help="A folder of tables, a TRANUS project, or an example.")
    ] = "riverside",
    out: arg.Out = None,
    solver: Annotated[str | None, Option(help="anderson (default), tranus or ipopt.")] = None,
    compare: Annotated[
        str | None, Option(metavar="WHAT", help="waits or solvers: run all three, side by side.")
    ] = None,
    only: Only = None,
    costs: Costs = None,
    shadow_prices: Annotated[Path | None, _file("Use these, in place of calibrating.")] = None,
    trips: Annotated[Path | None, _file("Trips to assign, in place of the given trips.")] = None,
    settings: arg.Set = None,
    export: Annotated[
        str | None, Option(metavar="xlsx", help="With --out, add a workbook to each period.")
    ] = None,
    report: Annotated[bool, Option(help="With --out, draw report.html.")] = True,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
    backend: arg.Backend = None,
    executable: arg.Executable = None,
    ipopt_option: arg.IpoptOptions = None,
) -> None:
    """Run TRANUS: land use and transport, period by period."""
    if compare is not None and compare not in _COMPARISONS:
        raise te.InputError(unknown("comparison", compare, _COMPARISONS))
    if compare == "solvers" and solver:
        raise te.InputError("--solver does not go with --compare solvers. Leave one out.")
    if export and (compare or out is None):
        raise te.InputError("--export needs --out, and does not go with --compare.")
    options = {"tol": tol, "max_iterations": max_iterations}
    options |= arg.ipopt_arguments(backend, executable, ipopt_option)
    changes = _changes(settings, only, costs=costs, shadow_prices=shadow_prices, given_trips=trips)
    with working(), _within_memory():
        from ..results._exports import require_workbook
        from ..results.region._folders import require_room

        require_workbook([export] if export else [])
        loaded, failure = te.load_region(project, **changes), None
        if out is not None:
            require_room(out)
        outcome: te.RegionComparison | te.RegionResult
        if compare:
            waits = ("tranus", "queue", "strict") if compare == "waits" else None
            solvers = _COMPARISONS[compare] or solver
            outcome = te.compare_region(loaded, waits, solvers=solvers, **options)
            if not any(run.converged for run in outcome.values()):
                first = next(iter(outcome.values()))
                failure = _ERRORS.get(first.status, te.NotConvergedError)(first.message)
            if out := _unless_kept(out, [*outcome.values()]):
                outcome.save(out)
        else:
            outcome, failure = _run(loaded, solver, options)
            if out := _unless_kept(out, [outcome]):
                outcome.save(out, report=report, export=export or ())
    print(outcome, flush=True)
    if out is not None:
        say(f"Wrote {out}; open {out / 'report.html'}" if report or compare else f"Wrote {out}")
    if failure:
        raise failure


def _unless_kept(out: Path | None, runs: list[te.RegionResult]) -> Path | None:
    from ..results._files import holds_solution

    if out and not any(r.converged for run in runs for r in run.values()) and holds_solution(out):
        say(f"No period was solved, so {out} keeps its earlier run")
        return None
    return out


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        message = "there is not enough memory. Merge zones, or lower the modes' max_paths."
        raise te.InputError(message) from None


def _run(
    loaded: te.Region, solver: str | None, options: dict[str, Any]
) -> tuple[te.RegionResult, te.TransiteqError | None]:
    """The periods that were solved are worth keeping, whatever stopped the rest."""
    try:
        return te.solve_region(loaded, solver, **options), None
    except te.TransiteqError as error:
        if (run := getattr(error, "result", None)) is None:
            raise
        return run, error


def import_tranus(
    project: Annotated[Path, Argument(metavar="PROJECT", help="The folder with W_TRANUS.CTL.")],
    folder: Annotated[
        Path | None, Argument(metavar="[DIR]", help="A new folder for the tables; or use --out.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The same as DIR.")] = None,
    only: Only = None,
    costs: Costs = None,
    settings: arg.Set = None,
) -> None:
    """Turn a TRANUS project into a folder of tables."""
    target = folder or out
    if target is None or (folder and out):
        raise te.InputError("name one folder for the tables, as in: import-tranus PROJECT DIR")
    with working():
        found = te.import_tranus(project, target, **_changes(settings, only, costs=costs))
    say(f"Wrote {target}, with the periods {', '.join(found.periods)}")
    say(f"Run it with: transiteq region {target}")


def _changes(settings: list[str] | None, only: str | None, **tables: Path | None) -> dict[str, Any]:
    given = {key: value for key, value in {"only": only, **tables}.items() if value is not None}
    return arg.pairs(settings, "--set") | given
