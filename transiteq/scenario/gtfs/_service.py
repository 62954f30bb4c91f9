"""The service of one or more feeds within a window, as the tables of a scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._progress import report
from ..._types import Bools, Floats
from ._changes import Changes, nearby
from ._fares import fares_of_lines, flat_fares
from ._feed import Account, Feed
from ._lines import name_lines, patterns_of
from ._plausible import drop_copies
from ._routes import Routes
from ._shapes import segment_km
from ._stops import Stations
from ._trips import NoServiceError, Trips, note_through_running, select
from ._window import Window


class Timetable(NamedTuple):
    lines: pd.DataFrame  # line, route, departures, fare
    line_stops: pd.DataFrame
    stations: pd.DataFrame  # all of them: stop, name, lat, lon, transfer_minutes, served
    platforms: pd.DataFrame  # platform, stop: the other ids that stand for each station
    walks: pd.DataFrame
    transfer_rules: pd.DataFrame


class _Part(NamedTuple):
    """One feed's. Stations are numbered through all the feeds."""

    patterns: pd.DataFrame
    stations: pd.DataFrame
    platforms: pd.DataFrame
    points: Floats  # of the platforms
    walks: pd.DataFrame
    fares: pd.DataFrame


def service_of(
    feeds: Sequence[Feed],
    routes: Routes,
    chosen: Bools,
    window: Window,
    zones: Sequence[tzinfo | None],
    radius: float,
    speed: float,
    account: Account,
) -> Timetable:
    parts, idle = list[_Part](), dict[str, NoServiceError]()
    for number, (feed, zone) in enumerate(zip(feeds, zones, strict=True)):
        if chosen.any() and not chosen[routes.frame["feed"] == number].any():
            account.leave([feed.name], "feed", "none of its routes is chosen")
            continue
        before, seen = (
            sum(len(part.stations) for part in parts),
            replace(window, feed_zone=zone or window.zone),
        )
        if seen.spans()[0] != replace(window, feed_zone=window.zone).spans()[0]:
            account.notes.append(
                f"The times of {feed.name} are moved from {zone} to {window.zone}."
            )
        try:
            parts.append(_read(feed, number, routes, chosen, seen, speed, before, account))
        except NoServiceError as error:
            idle[feed.name] = error
    if not parts:
        raise InputError(error.problems[0] for error in idle.values())
    for name, why in idle.items():
        account.leave([name], "feed", "no trip in the window")
        account.doubt(f"{why} The other feeds are imported without it.")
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
    ruled = pd.concat([part.walks for part in parts])
    served = stations["served"].to_numpy()

    def named(walks: pd.DataFrame) -> pd.DataFrame:
        walks = walks[served[walks["start"]] & served[walks["end"]]].sort_values(["start", "end"])
        ends = {"from_stop": ids[walks["start"]], "to_stop": ids[walks["end"]]}
        return pd.DataFrame(ends).assign(minutes=walks["minutes"].round(2).to_numpy())

    walks = named(pd.concat([ruled, near]).drop_duplicates(["start", "end"]))
    untimed = walks["from_stop"][walks["minutes"].isna()].tolist()
    account.leave(untimed, "transfer", "neither a time nor coordinates")
    lines, line_stops = name_lines(patterns.reset_index(drop=True), routes.frame, stations)
    fare = fares_of_lines(pd.concat([part.fares for part in parts]), lines["route"], account)
    return Timetable(
        lines.assign(fare=fare),
        line_stops,
        stations,
        platforms.assign(stop=ids[platforms["station"]]).drop(columns="station"),
        walks[np.isfinite(walks["minutes"])],
        named(ruled[ruled["binding"]].dropna()),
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
    group = pd.factorize(routes.frame["group"])[0][own]
    made = drop_copies(calls, made, trips, group, account)
    patterns = patterns_of(calls, made, own[trips.route], stations, trips.ids, account)
    if patterns.empty:
        raise NoServiceError(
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
        patterns.assign(
            station=patterns["station"] + before,
            km=segment_km(feed, patterns, trips, stations, account),
        ),
        frame,
        pd.DataFrame(platforms),
        stations.stop_points,
        walks.assign(start=walks["start"] + before, end=walks["end"] + before),
        flat_fares(feed, routes.frame.iloc[own], account),
    )
