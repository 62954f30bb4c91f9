"""solve."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import transiteq as te

from . import _arguments as arg
from ._terminal import say, working


def solve(
    scenario: arg.ScenarioName,
    model: Annotated[str, Option(help="See `transiteq methods`.")] = "effective-frequency",
    solver: Annotated[str | None, Option(help="Default: the model's fastest.")] = None,
    out: arg.Out = None,
    export: arg.Export = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
    all_pairs: Annotated[
        bool, Option("--all-pairs", help="Add the pairs without trips to pairs.csv.")
    ] = False,
    route_slices: Annotated[
        bool, Option("--route-slices", help="peak: also write each route's flow in each slice.")
    ] = False,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
    warm_start: Annotated[
        Path | None, Option(metavar="DIR", help="Start from the delays of this result.")
    ] = None,
    exponent: arg.Exponent = None,
    accumulate: Annotated[
        bool, Option("--accumulate", help="two-stage: add each round's delays to the last.")
    ] = False,
    last_iterate: Annotated[
        bool, Option("--last-iterate", help="If no solution is found, print the last iterate.")
    ] = False,
    backend: arg.Backend = None,
    executable: arg.Executable = None,
    ipopt_option: arg.IpoptOptions = None,
) -> None:
    """Assign a scenario's trips under one model."""
    try:
        with working():
            loaded = arg.load_scenario(scenario, settings, routes)
            require_exportable(export, loaded, out)
            require_room_for_result(out, "routes.csv", "segments.csv")
            result = te.solve(
                loaded,
                model,
                solver,
                tol=tol,
                all_pairs=all_pairs,
                max_iterations=max_iterations,
                warm_start=warm_start and te.read_result(warm_start),
                exponent=exponent,
                route_slices=route_slices or None,
                accumulate=accumulate or None,
                **arg.ipopt_arguments(backend, executable, ipopt_option),
            )
            if out is not None:
                result.save(out, export=export or ())
    except te.SolveError as error:
        if last_iterate:
            print(error.result)
        raise
    finish_result(result, out)


def require_exportable(export: list[str] | None, scenario: object, out: Path | None) -> None:
    from ..results._exports import require_formats

    if export and out is None:
        raise te.InputError("--export writes into the result folder. Add --out DIR.")
    require_formats(export or (), scenario)


def require_room_for_result(out: Path | None, *tables: str, command: str = "solve") -> None:
    """Refuse a folder that cannot take the result, before the work rather than after."""
    from ..results._files import require_room

    if out is not None:
        require_room(out, command, tables)


def finish_result(result: te.Result, out: Path | None) -> None:
    print(result)
    if out is not None:
        say(f"Wrote {out}")
