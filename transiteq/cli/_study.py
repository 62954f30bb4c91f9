"""study."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import transiteq as te

from .._display import Grid, as_text, count, number, small
from . import _arguments as arg
from ._terminal import say, working

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_ROWS = 40
# The columns that are printed, with their titles and decimals.
_TRANSIT = {
    "in_vehicle": ("in-vehicle\nmin", 0),
    "wait": ("wait\nmin", 0),
    "delay": ("delay\nmin", 0),
    "unserved": ("unserved\ntrips", 0),
}
_FIT = {"wape": ("WAPE\n%", 1), "geh_under_5": ("GEH < 5\n%", 0)}
_ROAD = {"total_time": ("total\ntime", 0), "total_cost": ("total\ncost", 0)}
_REGION = {
    "total_rent": ("rent\npaid", 0),
    "trips": ("trips", 0),
    "public_share": ("public\nshare", 3),
    "max_occupancy": ("fullest\nleg", 3),
}


def study(
    out: Annotated[Path, Option(metavar="DIR", help="For study.csv and figures. It resumes.")],
    scenario: Annotated[
        list[str] | None,
        Argument(metavar="SCENARIO...", help="Scenario folders or examples, or one region."),
    ] = None,
    random: Annotated[
        int, Option(metavar="N", min=0, max=10_000, help="Add random scenarios, of seeds 0 to N-1.")
    ] = 0,
    repeats: Annotated[int, Option(help="Do each run this often, for timing.")] = 1,
    vary: Annotated[
        list[str] | None, arg.pairs_option("--vary", "A setting and its values.", "KEY=V1,V2,...")
    ] = None,
    method: arg.Methods = None,
    counts: arg.Counts = None,
    jobs: Annotated[int | None, Option(help="Local processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    settings: arg.Set = None,
    routes: arg.Routes = None,
    tol: arg.Tol = None,
    max_iterations: arg.MaxIterations = None,
) -> None:
    """Run methods over scenarios and settings, one row for each run."""
    # Workers stopped in mid-run leave locks behind, which Python tidies away with a warning.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker:UserWarning")
    grid: dict[str, list[str]] = {}
    for item in vary or ():
        for key, values in arg.pairs([item], "--vary").items():
            grid.setdefault(key, []).extend(v.strip() for v in values.split(",") if v.strip())
    try:
        with working():
            loaded = _scenarios(scenario or [], random, settings, routes)
            table = te.study(
                loaded,
                grid,
                method or None,
                counts=counts,
                repeats=repeats,
                out=out,
                jobs=jobs,
                scheduler=scheduler,
                tol=tol,
                max_iterations=max_iterations,
            )
    except KeyboardInterrupt:
        say("Interrupted. The runs that ended are saved; the same command does the rest.")
        raise
    print(as_text([_by_method(table) if "scenario" in table else _by_run(table)]))
    more = ", study.tex" if "scenario" in table else ""
    say(f"Wrote {out / 'study.csv'}{more} and figures")


def _by_method(table: pd.DataFrame) -> Grid:
    summary = te.study_summary(table)
    rows = [
        (
            row.method,
            *(f"{n:,}" for n in (row.problems, row.solved, row.fastest)),
            *(number(row.iterations, 0), number(row.seconds, 4)),
            small(row.residual) if row.solved else "",
        )
        for row in summary.itertuples()
    ]
    note = "Over the problems that each solved: median iterations and seconds, largest residual."
    return Grid(tuple(summary.columns), rows, note=f"{_tally(table)} {note}")


def _by_run(table: pd.DataFrame) -> Grid:
    keys = list(table.columns[: table.columns.get_loc("model")])
    shown = _REGION if "period" in table else _ROAD if "total_time" in table else _TRANSIT
    shown = {"hours": ("hours", 2), **shown} if "hours" in table else shown
    shown = shown | _FIT if "wape" in table else shown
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
    totals = " A row of peak has totals over its hours; any other has one hour's."
    return Grid(header, rows, len(keys) + 2, _tally(table) + (totals if "hours" in table else ""))


def _tally(table: pd.DataFrame) -> str:
    tally = ", ".join(f"{n:,} {status}" for status, n in table["status"].value_counts().items())
    return f"{count(len(table), 'row' if 'period' in table else 'run')}: {tally}."


def _scenarios(
    names: list[str], random: int, settings: list[str] | None, routes: Path | None
) -> Any:
    """One alone, or a list. Folders of the same name go by their paths."""
    if not names and not random:
        raise te.InputError("name a SCENARIO, or give --random N.")
    loaded = [load_any(name, settings, routes) for name in names]
    if len(names) == 1 and not random:
        return loaded[0]
    if len({scenario.name for scenario in loaded}) < len(loaded):
        loaded = [scenario.replace(name=name) for scenario, name in zip(loaded, names, strict=True)]
    fixed: dict[str, Any] = arg.pairs(settings, "--set")
    return loaded + [te.random_scenario(seed, **fixed) for seed in range(random)]


def load_any(name: str, settings: list[str] | None, routes: Path | None) -> Any:
    from ..comparisons.studies._road import names_a_road
    from ..scenario.region._files import names_a_region

    load: Any = te.load_region if names_a_region(name) else names_a_road(name) and te.load_road
    if not load:
        return arg.load_scenario(name, settings, routes)
    if routes is not None:
        raise te.InputError("--routes is for a transit scenario. Others find their own paths.")
    return load(name, **arg.pairs(settings, "--set"))
