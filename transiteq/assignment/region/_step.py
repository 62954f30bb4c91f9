"""One half of a period, solved and judged."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ...certificates._certificate import Condition
from ...solvers._solution import Run


@dataclass(frozen=True)
class Step:
    name: str  # calibration, forecast or transport
    run: Run
    conditions: list[Condition]
    holds: bool
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    totals: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what a planner should know
    impossible: str = ""  # why no solution exists, if that is known
    hint: str = ""  # what to try, if the solver just did not get there
