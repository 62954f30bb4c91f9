"""A study of a region: a row for each setting, solver and period."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...assignment._methods import REGION_METHODS
from ...assignment.region._run import chosen_solvers, run_region
from ...results.region._periods import MEASURES
from ...scenario.region._files import as_region
from ...scenario.region._settings import RegionSettings
from ._files import Journal, Row, frames_digest
from ._grid import Point, checked_grid, fill, points


def region_study(
    source: Any,
    vary: Mapping[str, Any],
    solvers: Sequence[str] | str | None,
    repeats: int,
    folder: Path | None,
    workers: Sequence[Any],
    options: Mapping[str, Any],
) -> pd.DataFrame:
    names = [solvers] if isinstance(solvers, str) else solvers or [""]
    names = [str(name).removeprefix("region").removeprefix(":") for name in names]
    methods, options = chosen_solvers(names, options)
    region = as_region(source)
    grid = checked_grid(vary, methods, RegionSettings, REGION_METHODS)
    inputs = {"": partial(frames_digest, region, grid, options)}
    journal = Journal(folder, [*grid, "period"], inputs, MEASURES)
    runs = points({"": region}, grid, methods, repeats, [{"period": c} for c in region.periods])
    return fill(journal, runs, partial(_rows, options), workers)


def _rows(options: Mapping[str, Any], run: Point) -> list[Row]:
    found = run_region(run.variant(), run.method, {**options, **run.options})
    table = (
        found.periods.set_index("period")
        .loc[run.scenario.periods]
        .drop(columns=["name", "previous"])
    )
    return [{k: v for k, v in row.items() if not pd.isna(v)} for row in table.to_dict("records")]
