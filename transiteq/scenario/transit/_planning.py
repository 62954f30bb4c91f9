"""Check what a planner's model adds: zones, connectors, user classes and their demand."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._errors import Problem
from ..tables._tables import Table
from ._ids import each_once, flag_unknown, repeats
from ._schema import PLANNING_NUMBERS, ZONE_PLACES, is_zoned

ENDS = ("origin", "destination")


def planning_numbers(table: Table, name: str, problems: list[Problem]) -> dict[str, np.ndarray]:
    """Those of a table's optional numbers that are given. A blank is NaN."""
    return {
        column: table.numbers(column, problems, blank=np.nan, **limits)
        for column, limits in PLANNING_NUMBERS[name].items()
        if column in table
    }


def check_places(table: Table, kind: str, problems: list[Problem]) -> pd.DataFrame:
    """Stops or zones: each id once, with its name and coordinates if there are any."""
    ids = each_once(table, kind, problems)
    clean = pd.DataFrame({kind: ids})
    if "name" in table:
        clean["name"] = table.text("name")
    if "lat" in table or "lon" in table:
        clean["lat"] = table.numbers("lat", problems, blank=np.nan, low=-90, high=90)
        clean["lon"] = table.numbers("lon", problems, blank=np.nan, low=-180, high=180)
        table.flag(
            (table.text("lat") == "") != (table.text("lon") == ""),
            lambda i: f"{kind} '{ids[i]}' has only one of lat and lon. Give both or neither.",
            problems,
        )
    return clean


def check_zones(table: Table, problems: list[Problem]) -> pd.DataFrame:
    return check_places(table, "zone", problems).assign(
        **planning_numbers(table, "zones", problems)
    )


def check_connectors(table: Table, stops: set[str] | None, problems: list[Problem]) -> pd.DataFrame:
    zone, stop = table.ids("zone", problems), table.ids("stop", problems)
    table.flag(
        repeats(zone, stop),
        lambda i: (
            f"the connector between zone '{zone[i]}' and stop '{stop[i]}' is repeated. Keep one: "
            "it serves both ways."
        ),
        problems,
    )
    if stops is not None:
        remedy = "Join the zone to a stop that a line or a walk uses."
        flag_unknown(table, "stop", stop, stops, remedy, problems)
    return pd.DataFrame({"zone": zone, "stop": stop, "minutes": table.numbers("minutes", problems)})


def check_classes(table: Table, problems: list[Problem]) -> pd.DataFrame:
    never = np.array([word.lower() == "off" for word in table.text("give_up")], dtype=bool)
    if never.any():
        table = table.assign(give_up=np.where(never, "inf", table.text("give_up")))
    names = each_once(table, "user_class", problems)
    return pd.DataFrame({"user_class": names, **planning_numbers(table, "classes", problems)})


def check_demand(
    table: Table, known: set[str] | None, problems: list[Problem], remedy: str, kind: str = "stop"
) -> pd.DataFrame:
    """``known`` has the ids that trips may start and end at, which are of this ``kind``."""
    labels = {column: table.ids(column, problems) for column in ENDS}
    if known is not None:
        # A zone's fault is one fault, not one in every cell of a matrix.
        once = kind == "zone" or not table.cells.index.is_unique
        for ids in labels.values():
            flag_unknown(table, kind, ids, known, remedy, problems, once=once)
            if once:
                known = known | set(ids)
    if "user_class" in table:
        labels["user_class"] = table.ids("user_class", problems)
    return pd.DataFrame({**labels, "trips": table.numbers("trips", problems)})


def check_demand_classes(table: Table, classes: pd.DataFrame, problems: list[Problem]) -> None:
    if "user_class" in table:
        known, remedy = set(classes["user_class"]), "Add it to the classes."
        ids = table.text("user_class")
        flag_unknown(table, "user_class", ids, known, remedy, problems, once=True)
    elif len(table):
        message = "no column 'user_class'. Give each row one of the classes, or remove those."
        problems.append(Problem(message, table.source))


def zone_ids(frames: Mapping[str, pd.DataFrame]) -> list[str]:
    """Every zone, in the order met: listed, with a connector, or only in the demand."""
    places = (*ZONE_PLACES, *(("demand", end) for end in ENDS)) if is_zoned(frames) else ()
    found = (frames[name][column].unique() for name, column in places if name in frames)
    return list(dict.fromkeys(zone for zones in found for zone in zones))
