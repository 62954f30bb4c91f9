"""The scenario: checked tables and settings that never change once made."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..._display import Block, count
from ..._errors import InputError, Problem, unknown
from ..._progress import warn
from .._frozen import FORMAT_VERSION, Frozen
from .._parsers import parse_settings
from ..tables._dialect import PLAIN, Dialect
from ..tables._similar_ids import has_similar_ids
from ..tables._tables import Table, as_table
from ._checks import check_tables
from ._on_foot import all_connectors, all_walks
from ._review import review, with_connectors_of
from ._schema import COLUMNS, id_places
from ._schemes import Overlay
from ._settings import Settings
from ._versions import drop_foreign_columns, in_version


class Scenario(Frozen[Settings]):
    """A transit network, its demand and its settings, checked.

    A scenario never changes. Its tables are attributes that come as copies, and `replace` and
    `edit` make new scenarios. Tables have the columns of the files; the main ones are below.

    Parameters
    ----------
    lines : DataFrame
        ``line``, ``frequency`` (per hour) or ``headway`` (minutes), and ``vehicle_capacity``. Each
        direction is a line.
    line_stops : DataFrame
        ``line, stop, minutes``, in order of travel. Minutes count from the previous stop.
    demand : DataFrame
        ``origin, destination, trips`` per hour, and optionally ``user_class``.
    walks : DataFrame, optional
        ``from_stop, to_stop, minutes``, one way.
    stops : DataFrame, optional
        ``stop``, with any of ``name, lat, lon, transfer_penalty, transfer_minutes``.
    routes : DataFrame, optional
        ``origin, destination, route``: choice sets to use in place of generated ones.
    zones : DataFrame, optional
        ``zone, lat, lon``. With zones or connectors, the demand is between zones.
    connectors : DataFrame, optional
        ``zone, stop, minutes``, both ways.
    classes : DataFrame, optional
        ``user_class``, with its own ``theta``, weights, ``value_of_time`` or ``give_up``.
    profile : DataFrame, optional
        ``start, end, factor``: how demand varies through a peak.
    transfer_rules : DataFrame, optional
        ``from_stop, to_stop, minutes``: the least time for that change; ``inf`` forbids it.
    name : str, default "scenario"
        What reports call it.
    **settings
        Any of `Settings`, such as ``theta=0.2``.

    Raises
    ------
    InputError
        With every fault that was found, each with its file, row and remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> import transiteq as te
    >>> te.Scenario(
    ...     pd.DataFrame({"line": ["red"], "headway": 6, "vehicle_capacity": 80}),
    ...     pd.DataFrame({"line": "red", "stop": ["A", "B", "C"], "minutes": [0, 4, 7]}),
    ...     pd.DataFrame({"origin": ["A", "B"], "destination": "C", "trips": [300, 200]}),
    ...     name="town",
    ...     give_up=60,
    ... )
    <Scenario 'town': 1 line, 3 stops, 500 trips/h>
    """

    __slots__ = ("_base", "_base_folder", "_version")
    _base: Scenario | None
    _base_folder: str  # where a scheme's base was read from, if it was
    _version: int  # of the format whose rules make its connectors

    def __init__(
        self,
        lines: pd.DataFrame,
        line_stops: pd.DataFrame,
        demand: pd.DataFrame,
        *,
        walks: pd.DataFrame | None = None,
        stops: pd.DataFrame | None = None,
        routes: pd.DataFrame | None = None,
        zones: pd.DataFrame | None = None,
        connectors: pd.DataFrame | None = None,
        classes: pd.DataFrame | None = None,
        profile: pd.DataFrame | None = None,
        transfer_rules: pd.DataFrame | None = None,
        name: str = "scenario",
        **settings: Any,
    ) -> None:
        required = {"lines": lines, "line_stops": line_stops, "demand": demand}
        optional = {
            "walks": walks,
            "stops": stops,
            "routes": routes,
            "zones": zones,
            "connectors": connectors,
            "classes": classes,
            "profile": profile,
            "transfer_rules": transfer_rules,
        }
        given = required | {key: frame for key, frame in optional.items() if frame is not None}
        tables = {key: as_table(frame, key) for key, frame in given.items()}
        problems: list[Problem] = []
        settings = parse_settings(settings, problems, kind=Settings)
        drop_foreign_columns(tables, None, settings)
        self._fill(name, tables, settings, problems)

    @classmethod
    def _from_tables(
        cls,
        name: str,
        tables: Mapping[str, Table],
        settings: Mapping[str, Any],
        problems: list[Problem],
    ) -> Scenario:
        """For readers, whose messages name files and who may have found problems already."""
        scenario = cls.__new__(cls)
        scenario._fill(name, tables, settings, problems)
        return scenario

    def _fill(
        self,
        name: str,
        tables: Mapping[str, Table],
        settings: Mapping[str, Any],
        problems: list[Problem],
    ) -> None:
        checked = Settings(**settings)
        frames = check_tables(tables, checked, problems)
        if problems:
            raise InputError(sorted(problems, key=lambda p: (p.file or "", p.row or 0)))
        self.__setstate__((name, frames, checked))

    def __getstate__(self) -> tuple[Any, ...]:
        return *super().__getstate__(), self._base, self._base_folder, self._version

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        super().__setstate__(state)
        self._base, self._base_folder, self._version = state[4:] or (None, "", FORMAT_VERSION)

    @property
    def lines(self) -> pd.DataFrame:
        """A copy of the lines; a missing ``vehicle_capacity`` means unlimited."""
        return self._frames["lines"].copy()

    @property
    def line_stops(self) -> pd.DataFrame:
        """A copy of each line's stops, in order of travel."""
        return self._frames["line_stops"].copy()

    @property
    def walks(self) -> pd.DataFrame | None:
        """A copy of the walks, if there are any."""
        return self._optional("walks")

    @property
    def stops(self) -> pd.DataFrame | None:
        """A copy of the stops' names, coordinates and penalties, if there are any."""
        return self._optional("stops")

    @property
    def routes(self) -> pd.DataFrame | None:
        """A copy of the given routes, if there are any. Generated ones are in results."""
        return self._optional("routes")

    @property
    def zones(self) -> pd.DataFrame | None:
        """A copy of the zones and their centroids, if there are any."""
        return self._optional("zones")

    @property
    def connectors(self) -> pd.DataFrame | None:
        """A copy of the listed connectors, if there are any, without those made from centroids."""
        return self._optional("connectors")

    @property
    def classes(self) -> pd.DataFrame | None:
        """A copy of the user classes, if there are any; a missing value means the setting."""
        return self._optional("classes")

    @property
    def profile(self) -> pd.DataFrame | None:
        """A copy of the spells of the peak, if there are any. Only the model ``peak`` uses them."""
        return self._optional("profile")

    @property
    def transfer_rules(self) -> pd.DataFrame | None:
        """A copy of the least minutes for changes between two stops, if there are any."""
        return self._optional("transfer_rules")

    @property
    def all_walks(self) -> pd.DataFrame:
        """The walks that riders can take. ``generated`` marks those made by ``walk_radius``."""
        return all_walks(self._frames, self._settings)

    @property
    def all_connectors(self) -> pd.DataFrame:
        """The connectors of every zone. ``generated`` marks those made from coordinates."""
        return all_connectors(self._frames, self._settings, self._version)

    @property
    def base(self) -> Scenario | None:
        """The scenario that this one inherits from, if it is a scheme."""
        return self._base

    def replace(self, **changes: Any) -> Scenario:
        """Make a scenario with some whole tables, some settings or the name changed.

        Parameters
        ----------
        **changes
            Any argument of `Scenario`. None removes an optional table.
            To change a few rows, use `edit`.

        Returns
        -------
        Scenario
            A new one, checked.

        Examples
        --------
        >>> import transiteq as te
        >>> te.load("santiago-metro").replace(demand_factor=0.5, name="off-peak")
        <Scenario 'off-peak': 26 lines, 100 stops, 137,36... trips/h>
        """
        name = changes.pop("name", self._name)
        settings = dataclasses.asdict(self._settings)
        if changes.keys() & COLUMNS.keys() or (
            "walk_radius" in changes and "routes" in self._frames
        ):
            scenario = Scenario(name=name, **{**self._frames, **settings, **changes})
            return self._with(name, scenario._frames, scenario._settings)
        problems: list[Problem] = []
        settings |= parse_settings(changes, problems, kind=Settings)
        if problems:
            raise InputError(problems)
        return self._with(name, self._frames, Settings(**settings))

    def edit(self, *, name: str | None = None, **changes: Any) -> Scenario:
        """Make a scheme: this scenario with some rows added, changed or removed.

        Each table holds only what changes, as in a scheme's folder. A row with a new id is added,
        one with a known id changes the cells that it fills in, and ``remove=True`` removes it. A
        row of ``lines`` may name a ``group`` instead of a line. The rows of a line in
        ``line_stops`` replace its stops.

        Parameters
        ----------
        name : str, optional
            The scheme's name in reports.
        **changes
            Tables, such as ``lines`` or ``stops``, and settings. A table is a DataFrame, a list of
            rows as dicts, one such row, or a dict of columns.

        Returns
        -------
        Scenario
            The whole scheme. Its ``base`` is this scenario.

        Raises
        ------
        InputError
            With every fault, such as an id that is neither known nor wholly new.

        Examples
        --------
        >>> import transiteq as te
        >>> today = te.load("santiago-metro")
        >>> scheme = today.edit(
        ...     lines=[
        ...         {"group": "L4A", "headway": 3},
        ...         {"line": "link", "headway": 6, "vehicle_capacity": 900},
        ...     ],
        ...     line_stops={"line": "link", "stop": ["Franklin", "Ñuble"], "minutes": [0, 4]},
        ... )
        >>> len(today.lines), len(scheme.lines)
        (26, 27)
        """
        tables = {key: changes.pop(key) for key in COLUMNS if changes.get(key) is not None}
        edits = {key: as_table(_as_frame(rows, key), key) for key, rows in tables.items()}
        problems: list[Problem] = []
        given = {key: value for key, value in changes.items() if key not in COLUMNS}
        if strays := [key for key in given if not hasattr(self._settings, key)]:
            raise InputError(
                unknown("table or setting", strays[0], [*COLUMNS, *vars(self._settings)])
            )
        settings = parse_settings(given, problems, kind=Settings)
        return self._edited(name or f"{self._name} scheme", edits, settings, PLAIN, problems)

    def _edited(
        self,
        name: str,
        edits: Mapping[str, Table],
        changes: Mapping[str, Any],
        dialect: Dialect,
        problems: list[Problem],
    ) -> Scenario:
        settings = dataclasses.replace(self._settings, **changes)
        tables = Overlay(self._frames, self._name, edits, settings, dialect, problems).tables
        found = list[Problem]()
        frames = {} if problems else check_tables(tables, settings, found)
        if found and "routes" in tables:  # inherited routes may ride what the scheme removes
            routes = tables["routes"]
            if all(p.file == routes.source and (p.row or 0) < 0 for p in found):
                warn(f"{name} leaves out {count(len(found), 'route')} that only its base can run.")
                tables["routes"] = routes.take(~routes.cells.index.isin([p.row for p in found]))
                frames = check_tables(tables, settings, found := [])
        problems += [
            Problem(f"in a row from the base, {p.message}", p.file) if (p.row or 0) < 0 else p
            for p in found
        ]
        if not problems:
            review(frames, self._frames, edits, settings, problems)
        if problems:
            raise InputError(
                sorted(dict.fromkeys(problems), key=lambda p: (p.file or "", p.row or 0))
            )
        scheme = self._with(name, frames, settings)._with_connectors_of(self)
        scheme._base, scheme._base_folder = self, ""
        return scheme

    def _with_connectors_of(self, base: Scenario) -> Scenario:
        """With the connectors that were made for ``base`` too, where their stops are served."""
        frames = with_connectors_of(self._frames, base._frames, self._settings)
        return self._with(self._name, frames, self._settings)

    def _in_version(self, version: int) -> Scenario:
        """As a result or study in that version of the format knew it."""
        if version >= FORMAT_VERSION:
            return self
        older = self._with(self._name, in_version(self._frames, version), self._settings)
        older._version = version
        return older

    def _as_one_class(self) -> Scenario:
        """With the trips of all classes added up, for a model that knows of none."""
        if "user_class" not in self._frames["demand"]:
            return self
        frames = {name: frame for name, frame in self._frames.items() if name != "classes"}
        frames["demand"] = frames["demand"].drop(columns="user_class")
        return self._with(self._name, frames, self._settings)

    def _with(self, name: str, frames: dict[str, pd.DataFrame], settings: Settings) -> Scenario:
        scenario = Scenario.__new__(Scenario)
        scenario.__setstate__((name, frames, settings, *self.__getstate__()[3:]))
        return scenario

    def _reader_options(self) -> dict[str, str]:
        similar = has_similar_ids(self._frames, id_places(self._frames))
        return {"similar_ids": "distinct"} if similar else {}

    def _overview(self) -> list[Block]:
        heading, *rest = super()._overview()
        return [heading, *([f"A scheme on {self._base.name}."] if self._base else []), *rest]

    def __repr__(self) -> str:
        frames = self._frames
        trips = frames["demand"]["trips"].sum() * self._settings.demand_factor
        return (
            f"<Scenario {self._name!r}: {count(len(frames['lines']), 'line')}, "
            f"{frames['line_stops']['stop'].nunique():,} stops, {trips:,.0f} trips/h>"
        )


def _as_frame(rows: object, table: str) -> pd.DataFrame:
    if isinstance(rows, pd.DataFrame):
        return rows
    if isinstance(rows, Mapping) and not any(map(pd.api.types.is_list_like, rows.values())):
        rows = [rows]
    try:
        if isinstance(rows, Mapping) or (
            isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)
        ):
            return pd.DataFrame(rows, dtype=object)
    except ValueError as error:
        raise InputError(Problem(f"is not a table: {error}.", table)) from None
    raise InputError(Problem("must be a DataFrame, a dict, or a list of dicts.", table))
