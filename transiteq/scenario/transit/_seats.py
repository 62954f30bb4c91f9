"""Seats must fit in the vehicle."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._errors import Problem
from ..._types import Bools
from ..tables._tables import Table


def too_many_seats(lines: pd.DataFrame) -> Bools:
    if "seats" not in lines:
        return np.zeros(len(lines), bool)
    return (lines["seats"] > lines["vehicle_capacity"]).to_numpy()


def seats_message(lines: pd.DataFrame, i: int) -> str:
    line = lines.iloc[i]
    return (
        f"line '{line['line']}' has {line['seats']:g} seats, but a vehicle_capacity of "
        f"{line['vehicle_capacity']:g}. That capacity counts seats and standing places together, "
        "so raise it or lower the seats."
    )


def check_seats(table: Table, lines: pd.DataFrame, problems: list[Problem]) -> None:
    table.flag(too_many_seats(lines), lambda i: seats_message(lines, i), problems)
