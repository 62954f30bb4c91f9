"""compare and check."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import transiteq as te

from .._output import require_free
from . import _arguments as arg
from ._terminal import say, working

if TYPE_CHECKING:
    from ..comparisons._side_by_side import SideBySide


def compare(
    scenario: arg.ScenarioName = "fictitious-2",
    method: arg.Methods = None,
    given: Annotated[
        list[str] | None,
        arg.pairs_option(
            "--with", "Set a result folder, such as your own code's, beside them.", "[MODEL=]DIR"
        ),
    ] = None,
    out: arg.Out = None,
    counts: arg.Counts = None,
    observed: Annotated[
        Path | None, Option(metavar="FILE", help="The older name of --counts.")
    ] = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
    exponent: arg.Exponent = None,
    backend: arg.Backend = None,
    executable: arg.Executable = None,
    ipopt_option: arg.IpoptOptions = None,
) -> None:
    """Set methods side by side, and say how they differ."""
    with working():
        require_room_for_comparison(out)
        comparison = te.compare(
            arg.load_scenario(scenario, settings, routes),
            _with_given(method, given),
            counts=counts,
            observed=observed,
            tol=tol,
            max_iterations=max_iterations,
            exponent=exponent,
            **arg.ipopt_arguments(backend, executable, ipopt_option),
        )
    finish_comparison(comparison, out)


def _with_given(methods: list[str] | None, given: list[str] | None) -> list[object] | None:
    from ..assignment._methods import DEFAULT_COMPARISON

    chosen: list[object] = [*(methods or (DEFAULT_COMPARISON if given else ()))]
    for text in given or ():
        model, equals, folder = text.partition("=")
        chosen.append((model, Path(folder)) if equals and not Path(text).exists() else Path(text))
    return chosen or None


def check(
    scenario: arg.ScenarioName,
    result_dir: Annotated[
        Path, Argument(help="Holds routes.csv with flows, and perhaps segments.csv with delays.")
    ],
    model: Annotated[str | None, Option(help="Default: the one its summary.json names.")] = None,
    tol: Annotated[float, Option(help="The largest relative error to accept.")] = 1e-6,
    settings: arg.Set = None,
    routes: arg.Routes = None,
) -> None:
    """Judge anybody's result, and name its likely bug."""
    with working():
        loaded = arg.load_scenario(scenario, settings, routes)
        certificate = te.check(loaded, result_dir, model, tol=tol)
    print(certificate)
    raise Exit(0 if certificate else 1)


def require_room_for_comparison(out: Path | None) -> None:
    from ..results._files import REPORT, earlier_comparison

    if out is not None:
        require_free(out, (REPORT,), earlier_comparison)


def finish_comparison(comparison: SideBySide, out: Path | None) -> None:
    """Print and save. A method that fails is a finding; the run fails only if all of them do."""
    with working():
        text = str(comparison)
    print(text, flush=True)
    statuses = {result.status for result in comparison.values()}
    if "converged" not in statuses:
        if out is not None:
            say(f"No method found a solution, so nothing was written to {out}")
        raise Exit(3 if statuses == {"no-solution"} else 4)
    if out is not None:
        with working():
            comparison.save(out)
        say(f"Wrote {out}; open {out / 'report.html'}")
    raise Exit(1 if comparison._contradicted() else 0)
