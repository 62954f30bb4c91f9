"""A study of road scenarios."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..._models import USER_EQUILIBRIUM
from ...assignment._methods import ROAD_METHODS
from ...assignment._road import as_road_scenario as as_road_scenario
from ...assignment._road import require_suited, run_road_method
from ...scenario._examples import example_folders
from ...scenario.road._scenario import RoadScenario
from ...scenario.road._settings import RoadSettings
from ...scenario.tables._tables import table_paths
from .._tuned import chosen_among
from ._files import Journal, Row, frames_digest
from ._grid import Point, checked_grid, fill, outcome, points

ROAD_MEASURES = {"objective": "Objective", "total_time": "Total time", "total_cost": "Total cost"}


def names_a_road(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, RoadScenario)
    path = Path(source)
    path = path if path.exists() else example_folders().get(os.fspath(source), path)
    if not path.is_dir():
        return path.suffix.lower() == ".tntp"
    tntp = any(file.name.lower().endswith("_net.tntp") for file in path.iterdir())
    return not table_paths(path, "lines") and (tntp or bool(table_paths(path, "links")))


def road_study(
    scenarios: Mapping[str, Any],
    vary: Mapping[str, Any],
    methods: Any,
    repeats: int,
    folder: Path | None,
    workers: Sequence[Any],
    options: Mapping[str, Any],
) -> pd.DataFrame:
    names = USER_EQUILIBRIUM if methods is None else methods
    chosen, options = chosen_among(names, options, ROAD_METHODS)
    grid = checked_grid(vary, chosen, RoadSettings, ROAD_METHODS)
    for scenario in scenarios.values():
        require_suited(scenario, chosen)
    inputs = {n: partial(frames_digest, own, grid, options) for n, own in scenarios.items()}
    journal = Journal(folder, list(grid), inputs, ROAD_MEASURES)
    return fill(journal, points(scenarios, grid, chosen, repeats), partial(_rows, options), workers)


def _rows(options: Mapping[str, Any], run: Point) -> list[Row]:
    result = run_road_method(run.variant(), run.method, {**options, **run.options})
    measures = ROAD_MEASURES if result.converged else ()
    return [outcome(result) | {name: result._summary[name] for name in measures}]
