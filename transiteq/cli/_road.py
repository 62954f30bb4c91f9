"""road."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import transiteq as te

from . import _arguments as arg
from ._assign import finish_result, require_exportable, require_room_for_result
from ._compare import finish_comparison, require_room_for_comparison
from ._terminal import working


def road(
    net: Annotated[
        str,
        Argument(
            metavar="NET", help="A TNTP network, a table of links, a folder, or an example's name."
        ),
    ],
    trips: Annotated[
        Path | None,
        Argument(metavar="[TRIPS]", help="TNTP trips or a demand table. A folder has its own."),
    ] = None,
    model: Annotated[
        str | None, Option(help="user-equilibrium (default), system-optimum or stochastic.")
    ] = None,
    solver: Annotated[str | None, Option(help="Default: the model's fastest.")] = None,
    gap: Annotated[
        float | None,
        Option("--gap", "--tol", help="The relative gap to certify. Default: the solver's own."),
    ] = None,
    out: arg.Out = None,
    export: Annotated[
        list[str] | None,
        arg.pairs_option("--export", "With --out, also write html, xlsx or omx.", "FORMAT"),
    ] = None,
    all_pairs: Annotated[
        bool, Option("--all-pairs", help="Add the pairs without trips to pairs.csv.")
    ] = False,
    settings: arg.Set = None,
    method: arg.Methods = None,
    counts: Annotated[
        Path | None,
        Option(metavar="FILE", help="Calibrate the BPR curves to: from_node, to_node, count."),
    ] = None,
    fit: Annotated[
        list[str] | None,
        arg.pairs_option("--fit", "With --counts, vary only b or power.", "PARAMETER"),
    ] = None,
    max_iterations: arg.MaxIterations = None,
    backend: arg.Backend = None,
    executable: arg.Executable = None,
    ipopt_option: arg.IpoptOptions = None,
) -> None:
    """Assign car trips, compare methods, or calibrate."""
    ipopt = arg.ipopt_arguments(backend, executable, ipopt_option)
    if counts is not None:
        other = model != "user-equilibrium" and model
        _refuse("--counts", model=other, solver=solver, method=method)
        _refuse("--counts", export=export, all_pairs=all_pairs)
        _refuse("--counts", backend=backend, executable=executable, ipopt_option=ipopt_option)
    elif fit:
        raise te.InputError("--fit names what to calibrate. Add --counts FILE.")
    if method:
        _refuse("--method", model=model, solver=solver, export=export, all_pairs=all_pairs)

    outcome: Any
    with working():
        from ..results._files import CALIBRATION
        from ..scenario.road._files import read_road

        scenario = read_road(net, trips, arg.pairs(settings, "--set"))
        if method:
            require_room_for_comparison(out)
            outcome = te.compare_road(
                scenario, method, gap=gap, max_iterations=max_iterations, **ipopt
            )
        else:
            require_exportable(export, scenario, out)
            command = "solve" if counts is None else CALIBRATION
            require_room_for_result(out, "links.csv", "pairs.csv", command=command)
            if counts is not None:
                given: dict[str, Any] = {
                    "fit": fit or None,
                    "gap": gap,
                    "max_evaluations": max_iterations,
                }
                chosen = {name: value for name, value in given.items() if value is not None}
                outcome = te.calibrate_road(scenario, counts, **chosen)
            else:
                names = (model or "user-equilibrium", solver)
                outcome = te.solve_road(
                    scenario,
                    *names,
                    gap=gap,
                    all_pairs=all_pairs,
                    max_iterations=max_iterations,
                    **ipopt,
                )
            if out is not None:
                outcome.save(out, **({"export": export} if export else {}))
    (finish_comparison if method else finish_result)(outcome, out)


def _refuse(flag: str, **others: object) -> None:
    for name, value in others.items():
        if value:
            raise te.InputError(
                f"--{name.replace('_', '-')} does not go with {flag}. Leave one out."
            )
