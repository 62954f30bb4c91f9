"""The zones and connectors that come with an import."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..tables._columns import warn_of_unused
from ..tables._dialect import Dialect
from ..tables._tables import Table, as_table, read_table
from ..transit._planning import check_connectors, check_zones
from ..transit._polygons import read_zones
from ..transit._schema import COLUMNS, HINTS, known_columns
from ..transit._slips import without_totals
from ._feed import Account

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]


def open_zones(
    zones: Source | None, connectors: Source | None, dialect: Dialect
) -> dict[str, Table]:
    """The tables by name. A file of zones that lists stops is taken for their connectors."""
    tables, problems = dict[str, Table](), list[Problem]()
    for name, source in (("connectors", connectors), ("zones", zones)):
        if source is None:
            continue
        if name == "zones":
            table = read_zones(
                source if isinstance(source, pd.DataFrame) else Path(source), dialect
            )
        elif isinstance(source, pd.DataFrame):
            table = as_table(source, name)
        else:
            table = read_table(Path(source), COLUMNS[name], dialect)
        name = "connectors" if "stop" in table and "connectors" not in tables else name
        located = name == "zones" and "connectors" not in tables
        if table.require(("zone", "lat", "lon") if located else COLUMNS[name], problems):
            warn_of_unused(table, known_columns(name), HINTS)
        tables[name] = table
    if problems:
        raise InputError(problems)
    return without_totals(tables)


def checked_zones(
    tables: Mapping[str, Table], station_of: Mapping[str, str], served: set[str], account: Account
) -> dict[str, pd.DataFrame]:
    """Connectors lead to stations. Those to one that nothing serves are left out."""
    frames, problems = {}, list[Problem]()
    if "zones" in tables:
        frames["zones"] = check_zones(tables["zones"], problems)
    if "connectors" in tables:
        listed = check_connectors(tables["connectors"], set(station_of), problems)
        listed["stop"] = listed["stop"].map(station_of)
        idle = ~listed["stop"].isin(served)
        account.leave(listed["zone"][idle].tolist(), "connector", "no kept line calls at its stop")
        frames["connectors"] = (
            listed[~idle].groupby(["zone", "stop"], sort=False, as_index=False).min()
        )
        if "zones" in frames:  # a zone that only the connectors name stays known without them
            more = np.setdiff1d(listed["zone"][idle], frames["zones"]["zone"])
            frames["zones"] = pd.concat(
                [frames["zones"], pd.DataFrame({"zone": more})], ignore_index=True
            )
    if problems:
        raise InputError(problems)
    return frames
