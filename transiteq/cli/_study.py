"""study."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import transiteq as te

from .._display import Grid, as_text, count, number, small
from . import _arguments as arg
from ._terminal import say, working

_SHOWN_ROWS = 40
# The columns that are printed, with their titles and decimals.
_TRANSIT = {
    "in_vehicle": ("in-vehicle\nmin", 0),
    "wait": ("wait\nmin", 0),
    "delay": ("delay\nmin", 0),
    "unserved": ("unserved\ntrips", 0),
}
_REGION = {
    "total_rent": ("rent\npaid", 0),
    "trips": ("trips", 0),
    "public_share": ("public\nshare", 3),
    "max_occupancy": ("fullest\nleg", 3),
}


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
            loaded = _load(scenario, settings, routes)
            table = te.study(
                loaded,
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
    regional = "period" in table
    keys, shown = ([*grid, "period"], _REGION) if regional else ([*grid], _TRANSIT)
    rows = [
        (
            *(str(row[key]) for key in keys),
            f"{row['model']}:{row['solver']}",
            row["status"],
            small(row["residual"]) if row["residual"] == row["residual"] else "",
            *(number(row[name], digits) for name, (_, digits) in shown.items()),
        )
        for row in table.head(_SHOWN_ROWS).to_dict("records")
    ]
    header = (*keys, "method", "status", "residual", *(title for title, _ in shown.values()))
    tally = ", ".join(f"{n:,} {status}" for status, n in table["status"].value_counts().items())
    note = f"{count(len(table), 'row' if regional else 'run')}: {tally}."
    print(as_text([Grid(header, rows, len(keys) + 2, note)]))
    say(f"Wrote {out / 'study.csv'} and figures")


def _load(name: str, settings: list[str] | None, routes: Path | None) -> Any:
    from ..scenario.region._files import names_a_region

    if not names_a_region(name):
        return arg.load_scenario(name, settings, routes)
    if routes is not None:
        raise te.InputError("--routes is for a transit scenario. A region finds its own paths.")
    return te.load_region(name, **arg.pairs(settings, "--set"))
