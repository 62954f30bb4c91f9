"""Turn a GTFS feed, a date and a time window into a scenario folder."""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..._display import Block, Grid, as_text, count, listing
from ..._errors import InputError, Problem
from ..._output import require_free, staged_folder
from .._frozen import write_table
from .._parsers import Parser, number, one_of, parse_settings
from ..tables._dialect import Dialect, dialect_of_keywords
from ..transit._demand_files import PLATFORMS, DemandFile, labels_of
from ..transit._profile import clock_time
from ..transit._scenario import Scenario
from ..transit._schema import COLUMNS, is_zoned
from ..transit._settings import Settings
from ._calendar import parse_date
from ._feed import DAY, Account, open_feed, parse_clock
from ._routes import Routes
from ._service import Timetable, service_of
from ._window import Window, zone_of
from ._zones import Source, checked_zones, open_zones

File = str | os.PathLike[str]
_WRITTEN = (*(f"{name}.csv" for name in COLUMNS), PLATFORMS, "scenario.toml", "README.txt")
_STARTING_VALUES = {
    "theta": (0.15, "per minute; a route 10 min dearer gets about a fifth as many riders"),
    "wait_weight": (2.0, "a minute of waiting feels like two in the vehicle"),
    "walk_weight": (2.0, "and so does a minute on foot"),
    "transfer_penalty": (5.0, "in-vehicle minutes for each change"),
    "give_up": (90.0, "in-vehicle minutes above their best trip at which riders give up"),
    "max_transfers": (3, "large bus networks need more than the default of 2"),
    "path_size": (1.0, "so that routes that overlap do not count as wholly different"),
}


def import_gtfs(
    feed: File | Sequence[File],
    folder: File,
    *,
    date: str | dt.date,
    start: str | dt.time,
    end: str | dt.time,
    routes: Iterable[str] | str = (),
    route_types: Iterable[str | int] | str | int = (),
    agencies: Iterable[str] | str = (),
    window_rule: str = "along-line",
    vehicle_capacity: float | None = None,
    agency_capacity: Mapping[str, float] | None = None,
    route_capacity: Mapping[str, float] | None = None,
    type_capacity: Mapping[Any, float] | None = None,
    walk_radius: float = 250.0,
    walk_speed: float = 4.0,
    zones: pd.DataFrame | File | None = None,
    zone_id: str | None = None,
    connectors: pd.DataFrame | File | None = None,
    demand: pd.DataFrame | File | None = None,
    skip_unknown: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    **settings: Any,
) -> Scenario:
    """Write the service of a GTFS feed, within a window of one day, as a scenario folder.

    The folder's README.txt says what was kept, and what was left out and why.

    Parameters
    ----------
    feed : str, path or a list of them
        Zip files or folders.
    folder : str or path
        Where to write. No existing file is overwritten.
    date : str or datetime.date
        The day of service, as "2025-06-04".
    start, end : str or datetime.time
        The window, as "07:00", in the first feed's time zone. "25:00" is 1 a.m. of the next day.
    routes, route_types, agencies : str or list, optional
        Keep only these: routes by id or short name, types by number or by a name such as "bus",
        and agencies by id or name.
    window_rule : {"along-line", "first-stop"}, default "along-line"
        Count a line's departures at all its stops and take the median, or at its first stop alone.
    vehicle_capacity : float, optional
        Places per vehicle. Without a figure, a line never fills up.
    agency_capacity, route_capacity, type_capacity : dict, optional
        Places for some vehicles. A route's wins over an agency's, and that over a type's.
    walk_radius : float, default 250
        Stops within this many metres are joined by walks.
    walk_speed : float, default 4
        In km/h, along the straight line.
    zones : str, path, DataFrame or GeoDataFrame, optional
        Polygons, or a table of ``zone, lat, lon``. The demand is then between zones.
    zone_id : str, optional
        The property or column with the zones' ids, if it is not ``zone``.
    connectors : str, path or DataFrame, optional
        ``zone, stop, minutes``, for zones that should not get them from their coordinates.
    demand : str, path or DataFrame, optional
        Trips per hour, as a long table or a matrix. `read_demand` has more options.
    skip_unknown : bool, default False
        Leave out, with a warning, trips at unknown stops or zones.
    decimal : {"point", "comma"}, optional
        The decimal mark, where a file leaves it open.
    encoding : str, optional
        Of files that are not Unicode, such as "cp1251".
    **settings
        Any of `Settings`, to write to scenario.toml.

    Returns
    -------
    Scenario
        As written.

    Examples
    --------
    >>> from pathlib import Path
    >>> import transiteq as te
    >>> feed = {
    ...     "stops": "stop_id,stop_name A,Abbey B,Bridge",
    ...     "routes": "route_id,route_type 10,3",
    ...     "trips": "route_id,service_id,trip_id 10,day,t",
    ...     "stop_times": "trip_id,stop_id,stop_sequence,departure_time t,A,1,7:00 t,B,2,7:12",
    ...     "frequencies": "trip_id,start_time,end_time,headway_secs t,6:00:00,10:00:00,600",
    ...     "calendar_dates": "service_id,date,exception_type day,20250604,1",
    ... }
    >>> Path("feed").mkdir()
    >>> for name, rows in feed.items():
    ...     _ = Path(f"feed/{name}.txt").write_text(rows.replace(" ", "\\n"))
    >>> city = te.import_gtfs(
    ...     "feed", "city", date="2025-06-04", start="07:00", end="09:00", vehicle_capacity=80
    ... )
    >>> city.lines
                      line  frequency  vehicle_capacity mode group
    0  10: Abbey to Bridge        6.0              80.0  bus    10
    """
    dialect = replace(dialect_of_keywords(encoding, decimal), zone_id=zone_id)
    return Import(
        date=date,
        start=start,
        end=end,
        routes=[routes] if isinstance(routes, str | int) else list(routes),
        route_types=[route_types] if isinstance(route_types, str | int) else list(route_types),
        agencies=[agencies] if isinstance(agencies, str | int) else list(agencies),
        window_rule=window_rule,
        vehicle_capacity=vehicle_capacity,
        agency_capacity=agency_capacity or {},
        zones=zones,
        connectors=connectors,
        route_capacity=route_capacity or {},
        type_capacity=type_capacity or {},
        walk_radius=walk_radius,
        walk_speed=walk_speed,
        demand=None if demand is None else DemandFile(demand, dialect, skip_unknown=skip_unknown),
        dialect=dialect,
        settings=settings,
    ).run(
        [Path(one) for one in ([feed] if isinstance(feed, str | os.PathLike) else feed)],
        Path(folder),
    )[0]


@dataclass(frozen=True, kw_only=True)
class Import:
    """What the user asks for, not yet checked."""

    date: object
    start: object
    end: object
    routes: Sequence[object]
    route_types: Sequence[object]
    agencies: Sequence[object]
    window_rule: object
    zones: Source | None
    connectors: Source | None
    vehicle_capacity: object
    agency_capacity: Mapping[str, object]
    route_capacity: Mapping[str, object]
    type_capacity: Mapping[str, object]
    walk_radius: object
    walk_speed: object
    demand: DemandFile | None
    dialect: Dialect
    settings: Mapping[str, object]

    def run(self, paths: Sequence[Path], folder: Path) -> tuple[Scenario, str]:
        """Write the folder. Returns the scenario, and the account of the import."""
        problems, account = list[Problem](), Account()
        radius = _checked("the walk radius", self.walk_radius, number(0), problems)
        speed = _checked("the walk speed", self.walk_speed, number(0, above=True), problems)
        settings = parse_settings(self.settings, problems, kind=Settings)
        if not paths or len({path.resolve() for path in paths}) < len(paths):
            problems.append(Problem("name at least one feed, and each only once."))
        window = self._window(problems)
        require_free(folder, _WRITTEN)
        zone_tables = open_zones(self.zones, self.connectors, self.dialect)

        with ExitStack() as stack:
            feeds = [stack.enter_context(open_feed(path, self.dialect)) for path in paths]
            if len({feed.name for feed in feeds}) < len(feeds):
                for place, feed in enumerate(feeds, 1):
                    feed.name += str(place)
            routes = Routes(feeds, problems)
            chosen = routes.choose(self.routes, self.route_types, self.agencies)
            places = routes.capacities(
                self.vehicle_capacity, self.type_capacity, self.agency_capacity, self.route_capacity
            )
            if problems:
                raise InputError(problems)
            clocks = [zone_of(feed, account) for feed in feeds]
            window = replace(window, zone=next(filter(None, clocks), dt.UTC))
            service = service_of(feeds, routes, chosen, window, clocks, radius, speed, account)

        stations, platforms, lines = service.stations, service.platforms, service.lines
        station_of = (
            labels_of(stations, "stop")
            | dict(platforms.to_numpy())
            | {stop: stop for stop in stations["stop"]}
        )
        served = set(stations["stop"][stations["served"]])
        zoning = checked_zones(zone_tables, station_of, served, account)
        demand = pd.DataFrame(columns=COLUMNS["demand"])
        if self.demand is not None:
            demand = (
                self.demand.read_between_zones(zoning) if zoning else self.demand.read(station_of)
            )
        hour = [clock_time(window.start / 60 + minutes) for minutes in (0, 60)]
        account.notes.append(
            "For the model peak, profile.csv has one hour of the demand, from {} to {}. Edit it to "
            "shape your peak.".format(*hour)
        )
        scenario = Scenario(
            lines[["line"]].assign(
                frequency=(lines["departures"] * 3600 / window.seconds),
                vehicle_capacity=places[lines["route"]],
                mode=routes.frame["mode"].to_numpy()[lines["route"]],
                group=routes.frame["group"].to_numpy()[lines["route"]],
                **({"fare": lines["fare"]} if lines["fare"].notna().any() else {}),
            ),
            service.line_stops,
            demand,
            walks=service.walks if len(service.walks) else None,
            transfer_rules=service.transfer_rules,
            profile=pd.DataFrame({"start": hour[:1], "end": hour[1:], "factor": 1.0}),
            stops=_listed(service, demand[:0] if zoning else demand, account),
            name=folder.resolve().name,
            **zoning,
            **{"walk_radius": radius, "walk_speed": speed} | settings,
        )
        if window.seconds != window.end - window.start:
            account.notes.append(
                f"The clocks change: the window lasts {window.seconds / 3600:g} h."
            )
        kept = (
            f"Kept {count(round(lines['departures'].sum()), 'departure')} of "
            f"{count(lines['route'].nunique(), 'route')}, as {count(len(lines), 'line')} with "
            f"{count(len(served), 'stop')} and {count(len(service.walks), 'walk')}."
        )
        title = f"{listing([path.resolve().name for path in paths], 20)}, {window}."
        text = as_text([title, kept, *_told(account), *_what_is_missing(scenario)])
        others = platforms[
            (platforms["platform"] != platforms["stop"])
            & platforms["stop"].isin(scenario._frames["stops"]["stop"])
        ]
        with staged_folder(folder) as stage:
            scenario._write(stage)
            with (stage / "scenario.toml").open("a", encoding="utf-8") as toml:
                toml.write(_starting_values(settings))
            if len(others):
                write_table(others, stage / PLATFORMS)
            (stage / "README.txt").write_text(text + "\n", "utf-8", "backslashreplace")
        return scenario, text

    def _window(self, problems: list[Problem]) -> Window:
        """Raises with all of ``problems``, if there are any."""
        date = self.date if isinstance(self.date, dt.date) else parse_date(str(self.date).strip())
        if date is None:
            problems.append(Problem(f"the date is '{self.date}'; write it as YYYY-MM-DD."))
        start, end = (parse_clock(str(time).strip()) for time in (self.start, self.end))
        for name, given, time in (("start", self.start, start), ("end", self.end, end)):
            if math.isnan(time) or time > 2 * DAY:
                message = f"the window's {name} is '{given}'; write it as HH:MM, up to 48:00."
                problems.append(Problem(message))
        if end <= start:
            message = f"the window from {self.start} to {self.end} must end after it starts."
            problems.append(Problem(f"{message} Write 1 a.m. of the next day as 25:00."))
        rule = _checked(
            "the window rule", self.window_rule, one_of("along-line", "first-stop"), problems
        )
        if problems or date is None:
            raise InputError(problems)
        return Window(date.toordinal(), start, end, rule == "first-stop")


def _checked(name: str, value: object, parse: Parser, problems: list[Problem]) -> Any:
    try:
        return parse(value)
    except ValueError as error:
        problems.append(Problem(f"{name} is '{value}'; it must be {error}."))
        return math.nan


def _starting_values(given: Mapping[str, object]) -> str:
    rows = [
        f"# {name} = {value}  # {why}\n"
        for name, (value, why) in _STARTING_VALUES.items()
        if name not in given
    ]
    title = "Starting values for a real city, until you have counts. Remove a # to use one."
    return f"\n# {title}\n{''.join(rows)}" if rows else ""


def _listed(service: Timetable, demand: pd.DataFrame, account: Account) -> pd.DataFrame:
    """The stops that are served, and those that have trips all the same."""
    frame, idle = service.stations.drop(columns="served"), ~service.stations["served"]
    frame["transfer_minutes"] = frame["transfer_minutes"].fillna(0)
    if not frame["transfer_minutes"][~idle].any():
        frame = frame.drop(columns="transfer_minutes")
    asked = frame["stop"].isin({*demand["origin"].unique(), *demand["destination"].unique()})
    account.leave(frame["stop"][idle & ~asked].tolist(), "stop", "no kept line calls there")
    if (
        merged := int(service.platforms["stop"].isin(frame["stop"][~idle]).sum() - (~idle).sum())
    ) > 0:
        account.notes.append(f"Merging stops into their parent stations leaves {merged:,} fewer.")
    if stranded := frame["stop"][idle & asked].tolist():
        account.notes.append(
            f"The demand has trips at {count(len(stranded), 'stop')} where no kept line calls: "
            f"{listing(stranded)}. Results will list them as unreachable."
        )
    return frame[~idle | asked]


def _told(account: Account) -> list[Block]:
    rows = [(count(n, noun), reason, first) for n, noun, reason, first in account.left_out]
    grid = [Grid(("left out", "why", "such as"), rows, labels=3)] if rows else []
    return [*grid, *([" ".join(account.notes)] if account.notes else [])]


def _what_is_missing(scenario: Scenario) -> list[Block]:
    demand, blocks = scenario.demand, list[Block]()
    if unlimited := int(scenario.lines["vehicle_capacity"].isna().sum()):
        blocks.append(
            f"No vehicle capacity was given for {count(unlimited, 'line')}, which can therefore "
            "never fill up. Give --vehicle-capacity, or fill in lines.csv."
        )
    if "fare" in scenario.lines and scenario.settings.value_of_time is None:
        blocks.append("The fares sway riders once value_of_time is set.")
    if len(demand):
        return [*blocks, describe_demand(demand)]
    missing = (
        "demand.csv has no trips yet. Add rows of origin, destination and trips per hour, with "
        f"the ids of {'the zones' if is_zoned(scenario._frames) else 'stops.csv'}, or bring a "
        "table or matrix with `transiteq import-demand`."
    )
    return [*blocks, missing]


def describe_demand(demand: pd.DataFrame) -> str:
    pairs = len(demand.loc[demand["trips"] > 0, ["origin", "destination"]].drop_duplicates())
    return f"The demand is {demand['trips'].sum():,.1f} trips/h on {count(pairs, 'pair')}."
