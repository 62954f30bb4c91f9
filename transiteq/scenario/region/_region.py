"""The region: checked tables and settings that never change once made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem, unknown
from .._frozen import Frozen
from .._parsers import parse_settings
from ..tables._columns import warn_of_unused
from ..tables._dialect import Dialect
from ..tables._similar_ids import has_similar_ids
from ..tables._tables import Table, as_table
from ._checks import check_period
from ._ids import PLACES, settle_ids
from ._periods import Period, build_periods
from ._rows import Rows
from ._schema import CHANGES, Schema, Switch, is_blank
from ._settings import RegionSettings
from ._tables import EVERY, SCHEMAS

_FROM_RESULTS = ("costs", "shadow_prices", "given_trips")  # whose other columns are no news


class Region(Frozen[RegionSettings]):
    """Land use and transport over one or more periods: checked tables that never change.

    To read one from files, use `load_region`. The manual's reference on regions lists the tables.

    Parameters
    ----------
    zones : pandas.DataFrame
        A row for each zone, with its id in the column ``zone``.
    name : str
        The name that reports use.
    **parts
        Further tables, as DataFrames with the columns of the files: ``sectors`` gives the region
        land use, and ``links`` transport. Other keywords are fields of `RegionSettings`.

    Raises
    ------
    InputError
        With every fault that is found.

    Examples
    --------
    Sixty households share 90 units of land. Each would take 3 if land were free, and never less
    than 1. They act as if it cost 13.86, which is its price of 12 and a shadow price.

    >>> import pandas as pd
    >>> import transiteq as te
    >>> village = te.Region(
    ...     pd.DataFrame({"zone": ["a"]}),
    ...     sectors=pd.DataFrame({"sector": ["homes", "land"]}),
    ...     inputs=pd.DataFrame(
    ...         [{"consumer": "homes", "input": "land", "min": 1, "max": 3, "elasticity": 0.1}]
    ...     ),
    ...     activities=pd.DataFrame(
    ...         [
    ...             {"sector": "homes", "zone": "a", "exogenous": 60},
    ...             {"sector": "land", "zone": "a", "induced": 90, "value_added": 12},
    ...         ]
    ...     ),
    ... )
    >>> te.solve_region(village).table("land_use")["shadow_price"].round(2).tolist()
    [0.0, 1.86]
    """

    __slots__ = ()

    def __init__(self, zones: pd.DataFrame, *, name: str = "region", **parts: Any) -> None:
        problems: list[Problem] = []
        changes, settings = _split({"zones": zones, **parts}, problems, whole=True)
        self._check(name, changes, settings, problems)

    def _check(
        self,
        name: str,
        changes: Mapping[str, Rows],
        settings: Mapping[str, Any],
        problems: list[Problem],
        note: str = "",
    ) -> Region:
        values = RegionSettings(**parse_settings(settings, problems, kind=RegionSettings))
        changes = {key: changes.get(key) or schema.empty() for key, schema in EVERY.items()}
        periods = {} if problems else build_periods(changes, problems)
        for period in periods.values() if not problems else ():
            check_period(period, values, problems)
        if problems:
            distinct = dict.fromkeys(problems)
            raise InputError(sorted(distinct, key=lambda p: (p.file or "", p.row or 0)))
        frames = {key: _frame(rows, EVERY[key]) for key, rows in changes.items() if len(rows)}
        self.__setstate__((name, frames, values, note))
        self._cache |= {"changes": changes, "periods": periods}
        return self

    @property
    def periods(self) -> list[str]:
        """The ids of the periods, each after the one that it follows."""
        return list(self._periods())

    @property
    def demand(self) -> pd.DataFrame:
        """A copy of the given trips, which do not come from land use."""
        return self.table("given_trips")

    def table(self, name: str, period: str | None = None) -> pd.DataFrame:
        """A copy of one of the region's tables.

        Parameters
        ----------
        name : str
            Such as ``"zones"``, ``"links"`` or ``"increments"``.
        period : str, optional
            Give the whole table as it stands in this period, with its defaults filled in. Otherwise
            it is as it is saved, where a row that names a period holds only what changes then.

        Returns
        -------
        pandas.DataFrame
            With no rows, if the region lacks that table.

        Examples
        --------
        >>> import transiteq as te
        >>> region = te.load_region("riverside")
        >>> [len(region.table("routes", period)) for period in ("2030", "2030-metro")]
        [5, 6]
        """
        if name not in (known := EVERY if period is None else SCHEMAS):
            raise InputError(unknown("table", name, known))
        columns = list(EVERY[name].columns)
        if period is None:
            return self._frames.get(name, pd.DataFrame(columns=columns)).copy()
        if str(period) not in self._periods():
            raise InputError(unknown("period", period, self.periods))
        rows = self._periods()[str(period)][name]
        return pd.DataFrame({column: rows[column] for column in columns})

    def replace(self, **changes: Any) -> Region:
        """A new region with some tables, settings or the name changed.

        Parameters
        ----------
        **changes
            A table as a DataFrame, or None to drop it; a field of `RegionSettings`; or ``name``.

        Returns
        -------
        Region
            Checked afresh. This one stays as it is.

        Examples
        --------
        >>> import transiteq as te
        >>> te.load_region("riverside").replace(fare_factor=0.5).settings.fare_factor
        0.5
        """
        name, problems = changes.pop("name", self._name), list[Problem]()
        tables, settings = _split(changes, problems)
        settings = dataclasses.asdict(self._settings) | settings
        new = Region.__new__(Region)
        return new._check(name, self._changes() | tables, settings, problems, self._note)

    def _reader_options(self) -> dict[str, str]:
        return {"similar_ids": "distinct"} if has_similar_ids(self._frames, PLACES) else {}

    def _changes(self) -> dict[str, Rows]:
        if "changes" not in self._cache:  # after pickling
            given = _split(self._frames, [])[0]
            self._cache["changes"] = {key: given.get(key) or s.empty() for key, s in EVERY.items()}
        return self._cache["changes"]

    def _periods(self) -> dict[str, Period]:
        if "periods" not in self._cache:
            self._cache["periods"] = build_periods(self._changes(), [])
        return self._cache["periods"]

    def __repr__(self) -> str:
        base = next(iter(self._periods().values()))
        sizes = (f"{len(base[name]):,} {name}" for name in ("zones", "sectors", "links"))
        return f"<Region {self._name!r}: {', '.join(sizes)}; periods {', '.join(self.periods)}>"


def read_rows(name: str, table: Table, problems: list[Problem]) -> Rows:
    """The values of one of a user's tables."""
    schema = EVERY[name]
    if not len(table) or not table.require(schema.required, problems):
        return schema.empty()
    if name not in _FROM_RESULTS:
        warn_of_unused(table, [*schema.columns, *CHANGES])
    return schema.read(table, problems)


def _split(
    parts: Mapping[str, Any], problems: list[Problem], whole: bool = False
) -> tuple[dict[str, Rows], dict[str, Any]]:
    """The tables among keywords, read, and the others. ``whole``: they are all of a region's."""
    tables, others, found = {}, {}, {}
    for key, value in parts.items():
        if key not in EVERY and isinstance(value, pd.DataFrame):
            problems.append(Problem(unknown("table", key, EVERY)))
        elif key not in EVERY:
            others[key] = value
        elif value is None:
            tables[key] = EVERY[key].empty()
        else:
            found[key] = as_table(value, key)
    if whole:
        settle_ids(found, Dialect(similar_ids="distinct"), problems)
    return tables | {key: read_rows(key, table, problems) for key, table in found.items()}, others


def _frame(rows: Rows, schema: Schema) -> pd.DataFrame:
    """The rows as they are saved: without the optional columns that are blank throughout."""
    columns = {}
    for name, kind in {"period": CHANGES["period"], **schema.columns, **CHANGES}.items():
        values = rows[name]
        if name in schema.required or not is_blank(values).all():
            if isinstance(kind, Switch):
                values = np.where(np.isnan(values), "", np.where(values > 0, "yes", "no"))
            columns[name] = values
    return pd.DataFrame(columns)
