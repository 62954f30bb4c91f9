"""The service of one or more feeds within a window, as the tables of a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._progress import report
from ..._types import Bools, Floats
from ._changes import Changes, nearby
from ._feed import Account, Feed
from ._lines import name_lines, patterns_of
from ._routes import Routes
from ._stops import Stations
from ._trips import Trips, Window, note_through_running, select


class Timetable(NamedTuple):
    lines: pd.DataFrame  # line, route, departures
    line_stops: pd.DataFrame
    stations: pd.DataFrame  # all of them: stop, name, lat, lon, transfer_minutes, served
    platforms: pd.DataFrame  # platform, stop: the other ids that stand for each station
    walks: pd.DataFrame


class _Part(NamedTuple):
    """One feed's. Stations are numbered through all the feeds."""

    patterns: pd.DataFrame
    stations: pd.DataFrame
    platforms: pd.DataFrame
    points: Floats  # of the platforms
    walks: pd.DataFrame


def service_of(
    feeds: Sequence[Feed],
    routes: Routes,
    chosen: Bools,
    window: Window,
    radius: float,
    speed: float,
    account: Account,
) -> Timetable:
    parts: list[_Part] = []
    for number, feed in enumerate(feeds):
        own = np.flatnonzero(routes.frame["feed"] == number)
        if chosen[own].any() or not chosen.any():
            before = sum(len(part.stations) for part in parts)
            parts.append(_read(feed, number, routes, chosen, window, speed, before, account))
        else:
            account.leave([feed.name], "feed", "none of its routes is chosen")
    report("Finding lines and walks")
    patterns = pd.concat([part.patterns for part in parts], keys=range(len(parts)))
    patterns["pattern"] = patterns.groupby([patterns.index.get_level_values(0), "pattern"]).ngroup()
    stations, platforms = (
        pd.concat(each, ignore_index=True)
        for each in zip(*(part[1:3] for part in parts), strict=True)
    )
    # Feeds choose their ids without regard to each other.
    for table, column in ((stations, "stop"), (platforms, "platform")):
        clash = table[column].duplicated(keep=False)
        table[column] = table[column].mask(clash, table.pop("feed") + ":" + table[column])
    stations["served"] = stations.index.isin(patterns["station"])
    ids, in_use = stations["stop"].to_numpy(object), platforms.pop("in_use").to_numpy()

    points = np.concatenate([part.points for part in parts])[in_use]
    near = nearby(points, platforms["station"].to_numpy()[in_use], radius, speed)
    walks = pd.concat([*(part.walks for part in parts), near]).drop_duplicates(["start", "end"])
    served = stations["served"].to_numpy()
    walks = walks[served[walks["start"]] & served[walks["end"]] & (walks["minutes"] != np.inf)]
    account.leave(
        ids[walks["start"][walks["minutes"].isna()]], "transfer", "neither a time nor coordinates"
    )
    walks = walks.dropna().sort_values(["start", "end"])
    return Timetable(
        *name_lines(patterns.reset_index(drop=True), routes.frame, stations),
        stations=stations,
        platforms=platforms.assign(stop=ids[platforms["station"]]).drop(columns="station"),
        walks=pd.DataFrame(
            {
                "from_stop": ids[walks["start"]],
                "to_stop": ids[walks["end"]],
                "minutes": walks["minutes"].round(2).to_numpy(),
            }
        ),
    )


def _read(
    feed: Feed,
    number: int,
    routes: Routes,
    chosen: Bools,
    window: Window,
    speed: float,
    before: int,
    account: Account,
) -> _Part:
    own, problems = np.flatnonzero(routes.frame["feed"] == number), list[Problem]()
    route_ids = pd.Index(routes.frame["id"].to_numpy(object)[own], dtype=object)
    stations, trips = Stations(feed, account), Trips(feed, route_ids, account)
    calls, made = select(feed, trips, chosen[own], stations, window, account)
    stations.settle(np.unique(calls.station), account, problems)
    routes.settle(number, route_ids[np.unique(trips.route[calls.trip])], account, problems)
    if problems:
        raise InputError(problems)
    patterns = patterns_of(calls, made, own[trips.route], trips.ids, account)
    if patterns.empty:
        raise InputError(
            Problem(
                f"has no trip that leaves a stop on {window}. Choose another time.", str(feed.path)
            )
        )
    note_through_running(calls, trips, account)
    changes = Changes(feed, stations, trips, route_ids, calls, made, speed, account)
    frame = stations.frame.assign(
        transfer_minutes=changes.within_stations().round(2), feed=feed.name
    )
    platforms = {
        "platform": stations.stop_ids,
        "station": stations.of_stop + before,
        "in_use": np.isin(np.arange(len(stations.stop_ids)), changes.platforms),
        "feed": feed.name,
    }
    walks = changes.between_stations()
    return _Part(
        patterns.assign(station=patterns["station"] + before),
        frame,
        pd.DataFrame(platforms),
        stations.stop_points,
        walks.assign(start=walks["start"] + before, end=walks["end"] + before),
    )
