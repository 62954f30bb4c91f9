"""study."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

from typer import Option

import transiteq as te

from .._display import Grid, as_text, count, number, small
from . import _arguments as arg
from ._terminal import say, working

_SHOWN_ROWS = 40


def study(
    scenario: arg.ScenarioName,
    out: Annotated[Path, Option(metavar="DIR", help="For study.csv and figures. It resumes.")],
    vary: Annotated[
        list[str] | None, arg.pairs_option("--vary", "A setting and its values.", "KEY=V1,V2,...")
    ] = None,
    method: arg.Methods = None,
    jobs: Annotated[int | None, Option(help="Local processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
) -> None:
    """Run methods over a grid of settings, one row for each run."""
    # Workers stopped in mid-run leave locks behind, which Python tidies away with a warning.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    grid: dict[str, list[str]] = {}
    for item in vary or ():
        for key, values in arg.pairs([item], "--vary").items():
            grid.setdefault(key, []).extend(v.strip() for v in values.split(",") if v.strip())
    try:
        with working():
            table = te.study(
                arg.load_scenario(scenario, settings, routes),
                grid,
                method or None,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                tol=tol,
                max_iterations=max_iterations,
            )
    except KeyboardInterrupt:
        say("Interrupted. The runs that ended are saved; the same command does the rest.")
        raise
    rows = [
        (
            *(str(row[key]) for key in grid),
            f"{row['model']}:{row['solver']}",
            row["status"],
            small(row["residual"]) if row["residual"] == row["residual"] else "",
            *(number(row[name], 0) for name in ("in_vehicle", "wait", "delay", "unserved")),
        )
        for row in table.head(_SHOWN_ROWS).to_dict("records")
    ]
    header = (*grid, "method", "status", "residual", "in-vehicle\nmin", "wait\nmin", "delay\nmin")
    tally = ", ".join(f"{n:,} {status}" for status, n in table["status"].value_counts().items())
    note = f"{count(len(table), 'run')}: {tally}."
    print(as_text([Grid((*header, "unserved\ntrips"), rows, len(grid) + 2, note)]))
    say(f"Wrote {out / 'study.csv'} and figures")
