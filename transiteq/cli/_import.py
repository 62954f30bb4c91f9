"""import-gtfs and import-demand."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._errors import InputError
from . import _arguments as arg
from ._terminal import say, working

Turned = Annotated[
    bool, Option("--rows-are-destinations", help="The matrix has its origins along the top.")
]
Factor = Annotated[float, Option(metavar="X", help="Multiply the file's trips, to get trips/h.")]
Rename = Annotated[
    Path | None, Option(metavar="FILE", help="Two columns: the demand's code, then the stop.")
]
SheetName = Annotated[
    str | None, Option(metavar="NAME", help="The worksheet, or the matrix of an OMX file.")
]
ZoneMapping = Annotated[
    str | None, Option(metavar="NAME", help="An OMX file's zone mapping, or position for 1 to N.")
]
SkipUnknown = Annotated[
    bool, Option("--skip-unknown", help="Leave out trips at unknown stops, with a warning.")
]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help="point or comma, where a file leaves it open.")
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of files that are not UTF-8, such as cp1251.")
]


def import_gtfs(
    feed: Annotated[Path, Argument(metavar="FEED", help="A GTFS zip or folder.")],
    folder: Annotated[Path, Argument(metavar="DIR", help="The scenario folder to write.")],
    date: Annotated[str, Option(metavar="YYYY-MM-DD", help="The day of service.")],
    start: Annotated[str, Option("--from", metavar="HH:MM", help="The start of the window.")],
    end: Annotated[str, Option("--to", metavar="HH:MM", help="Its end, which may pass 24:00.")],
    more_feeds: Annotated[
        list[Path] | None, arg.pairs_option("--feed", "Add another feed.", "FEED")
    ] = None,
    window_rule: Annotated[
        str, Option(metavar="RULE", help="Count departures along-line, or at the first-stop alone.")
    ] = "along-line",
    agency: Annotated[
        list[str] | None, arg.pairs_option("--agency", "Keep this agency (id or name).", "ID")
    ] = None,
    route: Annotated[
        list[str] | None, arg.pairs_option("--route", "Keep this route (id or short name).", "ID")
    ] = None,
    route_type: Annotated[
        list[str] | None,
        arg.pairs_option("--route-type", "Keep this type: a number, or bus, metro, ...", "TYPE"),
    ] = None,
    vehicle_capacity: Annotated[
        float | None, Option(metavar="N", help="Places per vehicle. Default: unlimited.")
    ] = None,
    type_capacity: Annotated[
        list[str] | None, arg.pairs_option("--type-capacity", "Places by route type.", "TYPE=N")
    ] = None,
    agency_capacity: Annotated[
        list[str] | None, arg.pairs_option("--agency-capacity", "Places by agency.", "ID=N")
    ] = None,
    route_capacity: Annotated[
        list[str] | None, arg.pairs_option("--route-capacity", "Places by route.", "ID=N")
    ] = None,
    walk_radius: Annotated[
        float, Option(metavar="METRES", help="Join stops this near by a walk; 0 for none.")
    ] = 250.0,
    walk_speed: Annotated[float, Option(metavar="KM/H", help="Along the straight line.")] = 4.0,
    settings: Annotated[
        list[str] | None, arg.pairs_option("--set", "Write a setting to scenario.toml.")
    ] = None,
    zones: Annotated[
        Path | None,
        Option(metavar="FILE", help="Polygons, or zone, lat, lon. Trips are between them."),
    ] = None,
    zone_id: Annotated[
        str | None, Option(metavar="NAME", help="The property of the zones that holds their ids.")
    ] = None,
    connectors: Annotated[
        Path | None,
        Option(metavar="FILE", help="zone, stop, minutes. Default: from the zones' places."),
    ] = None,
    demand: Annotated[
        Path | None, Option(metavar="FILE", help="A long table or a matrix: CSV, xlsx or OMX.")
    ] = None,
    rows_are_destinations: Turned = False,
    factor: Factor = 1.0,
    rename: Rename = None,
    sheet: SheetName = None,
    mapping: ZoneMapping = None,
    skip_unknown: SkipUnknown = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Make a scenario folder from a GTFS feed."""
    with working():
        from ..scenario.gtfs._import import Import
        from ..scenario.tables._dialect import dialect_of_flags
        from ..scenario.transit._demand_files import DemandFile

        dialect = dataclasses.replace(dialect_of_flags(encoding, decimal), zone_id=zone_id)
        options = (rows_are_destinations, factor, rename, sheet, mapping, skip_unknown)
        if demand is None and options != (False, 1.0, None, None, None, False):
            raise InputError("the options for reading demand need a file. Add --demand FILE.")
        _, account = Import(
            date=date,
            start=start,
            end=end,
            routes=route or [],
            route_types=route_type or [],
            agencies=agency or [],
            window_rule=window_rule,
            zones=zones,
            connectors=connectors,
            vehicle_capacity=vehicle_capacity,
            agency_capacity=arg.pairs(agency_capacity, "--agency-capacity"),
            route_capacity=arg.pairs(route_capacity, "--route-capacity"),
            type_capacity=arg.pairs(type_capacity, "--type-capacity"),
            walk_radius=walk_radius,
            walk_speed=walk_speed,
            demand=None if demand is None else DemandFile(demand, dialect, *options),
            dialect=dialect,
            settings=arg.pairs(settings, "--set"),
        ).run([feed, *(more_feeds or ())], folder)
    print(account, flush=True)
    say(f"Wrote {folder}")


def import_demand(
    file: Annotated[
        Path, Argument(metavar="FILE", help="A long table or a matrix: CSV, xlsx or OMX.")
    ],
    folder: Annotated[Path, Argument(metavar="DIR", help="The scenario folder to add it to.")],
    rows_are_destinations: Turned = False,
    factor: Factor = 1.0,
    rename: Rename = None,
    sheet: SheetName = None,
    mapping: ZoneMapping = None,
    skip_unknown: SkipUnknown = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    replace: Annotated[
        bool, Option("--replace", help="Overwrite a demand.csv that has trips.")
    ] = False,
) -> None:
    """Give a scenario its demand, from a table or matrix."""
    with working():
        from ..scenario.gtfs._import import describe_demand
        from ..scenario.tables._dialect import dialect_of_flags
        from ..scenario.transit._demand_files import DemandFile
        from ..scenario.transit._import_demand import add_demand

        options = (rows_are_destinations, factor, rename, sheet, mapping, skip_unknown)
        source = DemandFile(file, dialect_of_flags(encoding, decimal), *options)
        demand = add_demand(folder, source, replace=replace)
    print(describe_demand(demand), flush=True)
    say(f"Wrote {folder / 'demand.csv'}")
