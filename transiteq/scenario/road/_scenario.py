"""The road scenario: checked links, demand and settings that never change once made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._errors import InputError, Problem
from .._frozen import Frozen
from .._parsers import parse_settings
from ..tables._similar_ids import has_similar_ids
from ..tables._tables import Table, as_table
from ._checks import COLUMNS, NODE_PLACES, REQUIRED, check_road_tables
from ._settings import RoadSettings


class RoadScenario(Frozen[RoadSettings]):
    """A road network, its demand and its settings, checked. It never changes.

    Parameters
    ----------
    links : DataFrame
        A row for each one-way link: ``from_node, to_node, free_flow_time, capacity``. A link takes
        ``free_flow_time * (1 + b * (flow / capacity) ** power)``, where the optional columns ``b``
        and ``power`` are 0.15 and 4. Also optional are ``length``, ``toll``, ``background``,
        ``x_slope`` and ``link_type``.
    demand : DataFrame
        ``origin, destination, trips`` between nodes, and optionally ``user_class``.
    classes : DataFrame, optional
        ``user_class``, with its ``toll_weight`` and ``pce`` (cars per vehicle).
    nodes : DataFrame, optional
        ``node, through``. Routes do not pass through a node whose ``through`` is false.
    name : str, default "road"
        What reports call it.
    **settings
        Any of `RoadSettings`.

    Raises
    ------
    InputError
        With every fault that was found, each with its file, row and remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> import transiteq as te
    >>> links = {"from_node": "A", "to_node": "B", "free_flow_time": [10, 15], "capacity": 900}
    >>> trips = {"origin": ["A"], "destination": "B", "trips": 1500}
    >>> te.RoadScenario(pd.DataFrame(links), pd.DataFrame(trips))
    <RoadScenario 'road': 2 links, 1,500 trips>
    """

    __slots__ = ()

    def __init__(
        self,
        links: pd.DataFrame,
        demand: pd.DataFrame,
        *,
        classes: pd.DataFrame | None = None,
        nodes: pd.DataFrame | None = None,
        name: str = "road",
        **settings: Any,
    ) -> None:
        given = zip(COLUMNS, (links, demand, classes, nodes), strict=True)
        tables = {k: as_table(v, k) for k, v in given if v is not None or k in REQUIRED}
        self._check(name, tables, settings, [])

    def _check(
        self,
        name: str,
        tables: Mapping[str, Table],
        settings: Mapping[str, Any],
        problems: list[Problem],
    ) -> RoadScenario:
        values = parse_settings(settings, problems, kind=RoadSettings)
        frames = check_road_tables(tables, problems)
        if problems:
            raise InputError(sorted(problems, key=lambda p: (p.file or "", p.row or 0)))
        self.__setstate__((name, frames, RoadSettings(**values)))
        return self

    @property
    def links(self) -> pd.DataFrame:
        """A copy of the links, with defaults filled in; a missing ``capacity`` means unlimited."""
        return self._frames["links"].copy()

    @property
    def classes(self) -> pd.DataFrame | None:
        """A copy of each user class's ``toll_weight`` and ``pce``, if any is given."""
        return self._optional("classes")

    @property
    def nodes(self) -> pd.DataFrame | None:
        """A copy of the table that says which nodes routes may pass ``through``, if any."""
        return self._optional("nodes")

    def replace(self, **changes: Any) -> RoadScenario:
        """Make a scenario with some whole tables, some settings or the name changed.

        Parameters
        ----------
        **changes
            Any argument of `RoadScenario`. None removes an optional table.

        Returns
        -------
        RoadScenario
            A new one, checked.

        Examples
        --------
        >>> import transiteq as te
        >>> braess = te.load_road("braess")
        >>> len(braess.links), len(braess.replace(links=braess.links.head(4)).links)
        (5, 4)
        """
        present = {"name": self._name, **self._frames, **dataclasses.asdict(self._settings)}
        return RoadScenario(**present | changes)

    def _reader_options(self) -> dict[str, str]:
        return (
            {"similar_ids": "distinct"}
            if has_similar_ids(self._frames, {"node": NODE_PLACES})
            else {}
        )

    def __repr__(self) -> str:
        trips = self._frames["demand"]["trips"].sum() * self._settings.demand_factor
        links = len(self._frames["links"])
        return f"<RoadScenario {self._name!r}: {links:,} links, {trips:,.0f} trips>"
