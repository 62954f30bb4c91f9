"""select and diff."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import transiteq as te

from . import _arguments as arg
from ._study import load_any
from ._terminal import say, working


def select(
    result: Annotated[
        Path, Argument(metavar="RESULT_DIR", help="A folder written by solve --out.")
    ],
    line: Annotated[
        str | None, Option(metavar="ID", help="The trips that ride this line, or group of lines.")
    ] = None,
    segment: Annotated[
        tuple[str, str, str] | None,
        Option(metavar="LINE FROM TO", help="Those that ride this segment."),
    ] = None,
    stop: Annotated[
        str | None, Option(metavar="ID", help="Those that board or alight here.")
    ] = None,
    out: arg.Out = None,
) -> None:
    """Follow the trips that use a line, a segment or a stop."""
    with working():
        found = te.select(result, line=line, segment=segment, stop=stop)
    _finish(found, out)


def diff(
    before: Annotated[
        str, Argument(metavar="BEFORE", help="A scenario, or a folder written by solve or region.")
    ],
    after: Annotated[str, Argument(metavar="AFTER", help="The same, with the scheme.")],
    out: arg.Out = None,
    model: Annotated[
        str | None, Option(help="For scenarios: the model to solve both by. Default: as in solve.")
    ] = None,
    solver: Annotated[str | None, Option(help="Default: the model's fastest.")] = None,
    settings: Annotated[
        list[str] | None, arg.pairs_option("--set", "Override a setting of both scenarios.")
    ] = None,
    annual_factor: Annotated[
        float | None, Option(help="How many times a year the modelled hour or peak counts.")
    ] = None,
    export: Annotated[
        list[str] | None, arg.pairs_option("--export", "With --out, also write geojson.", "FORMAT")
    ] = None,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
) -> None:
    """Say what a scheme changes, who gains, and what it is worth."""
    from ..comparisons._diff import is_scenario, warning_once
    from ..results._files import require_room

    with working(), warning_once():
        sides: list[Any] = [before, after]
        if all(map(is_scenario, sides)):
            sides = [load_any(side, settings, None) for side in sides]
        elif settings:
            raise te.InputError("--set changes scenarios. Give two of those, or leave it out.")
        if out is not None:
            require_room(out, "diff")
        elif export:
            raise te.InputError("--export needs --out, the folder to write to.")
        options = {"tol": tol, "max_iterations": max_iterations}
        found = te.diff(sides[0], sides[1], model, solver, annual_factor=annual_factor, **options)
    _finish(found, out, "report.html", export=export or ())


def _finish(found: Any, out: Path | None, page: str = "", **options: Any) -> None:
    print(found, flush=True)
    if out is not None:
        with working():
            found.save(out, **options)
        say(f"Wrote {out}; open {out / page}" if page else f"Wrote {out}")
