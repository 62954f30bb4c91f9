"""From the calls of trips to lines: stop patterns, frequencies and mean times."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from ..._types import Floats, Ints
from ..tables._dialect import fold
from ._calls import Calls
from ._feed import Account
from ._plausible import mean_minutes
from ._stops import Stations


def patterns_of(
    calls: Calls,
    made: Floats,
    route: Ints,
    stations: Stations,
    trip_ids: pd.Index,
    account: Account,
) -> pd.DataFrame:
    """A row for each stop of each ``pattern``: a route's stops, with where riders may use them.

    ``made`` says how often each call is made within the window, and ``route`` is each trip's.
    """
    starts = np.flatnonzero(calls.first)
    lengths, trip = np.diff(starts, append=len(calls.trip)), calls.trip[starts]
    code = calls.station.astype(np.int64) * 4 + calls.board * 2 + calls.alight
    known: dict[tuple[int, bytes], int] = {}
    pattern = np.array(
        [
            known.setdefault((own, code[start : start + length].tobytes()), len(known))
            for own, start, length in zip(route[trip].tolist(), starts, lengths, strict=True)
        ]
    )
    model = np.unique(pattern, return_index=True)[1]  # a trip of each pattern
    offset = np.cumsum(lengths[model]) - lengths[model]
    slot = np.repeat(offset[pattern] - starts, lengths) + np.arange(len(made))
    line = np.repeat(np.arange(len(model)), lengths[model])
    call = (starts[model] - offset)[line] + np.arange(len(line))

    made = made * ~calls.last
    weight = np.repeat(np.add.reduceat(made, starts), lengths) + 1e-12
    minutes, dwell = mean_minutes(calls, slot, weight, line, stations, trip_ids, account)
    stops = pd.DataFrame(
        {
            "pattern": line,
            "route": route[calls.trip[call]],
            "station": calls.station[call],
            "trip": calls.trip[call],
            "platform": calls.stop[call],
            "distance": calls.distance[call],
            "minutes": minutes,
            "dwell": dwell,
            "can_board": calls.board[call],
            "can_alight": calls.alight[call],
            "made": np.bincount(slot, made).round(9),
        }
    )
    stops = _counted(stops)
    gone = ~np.isin(pattern, stops["pattern"])
    account.leave(
        trip_ids[trip[gone]], "trip", "mostly outside the window, on stretches that others serve"
    )
    stops.loc[stops["pattern"].diff() != 0, ["minutes", "dwell", "can_alight"]] = 0.0, 0.0, True
    return stops.drop(columns="made")


def _counted(stops: pd.DataFrame) -> pd.DataFrame:
    """Add each pattern's ``departures``: their median over its stops, the higher of two.

    Where that is 0, the pattern is kept only for a stretch that its route would otherwise lose.
    """
    onward = stops.assign(to=stops.groupby("pattern")["station"].shift(-1)).dropna(subset="to")
    usual = onward.groupby("pattern")["made"].quantile(0.5, interpolation="higher")
    onward["link"] = onward.groupby(["route", "station", "to"]).ngroup()
    served = set(onward["link"][onward["pattern"].map(usual) > 0])
    rare = onward[(onward["pattern"].map(usual) == 0) & (onward["made"] > 0)]
    keep, groups = np.array(stops["pattern"].map(usual) > 0), rare.groupby("pattern")
    for pattern in groups["made"].sum().sort_values(ascending=False, kind="stable").index:
        own = groups.get_group(pattern)
        if not served.issuperset(own["link"]):
            rest = (stops["pattern"] == pattern) & (stops.index >= own.index[0])
            keep |= rest
            served.update(onward["link"].reindex(stops.index[rest]).dropna())
            usual[pattern] = own["made"].quantile(0.5, interpolation="higher")
    return stops.assign(departures=stops["pattern"].map(usual))[keep]


def name_lines(
    stops: pd.DataFrame, routes: pd.DataFrame, stations: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines (``line, route, departures``) of the patterns, and their stops."""
    stops = stops.assign(stop=stations["stop"].to_numpy(object)[stops["station"]])
    place, label = stations["name"].to_numpy(object), routes["label"].to_numpy(object)
    lines = stops.groupby("pattern").agg(
        route=("route", "first"),
        departures=("departures", "first"),
        start=("station", "first"),
        end=("station", "last"),
        stops=("stop", "\n".join),
    )
    lines["line"] = [
        f"{label[own]}: loop from {place[a]}"
        if a == b
        else f"{label[own]}: {place[a]} to {place[b]}"
        for own, a, b in zip(lines["route"], lines["start"], lines["end"], strict=True)
    ]
    lines = lines.sort_values(["line", "departures", "stops"], ascending=[True, False, True])
    lines["line"] = _numbered(lines["line"].tolist())
    stops = stops.assign(line=stops["pattern"].map(lines["line"]))
    stops = stops.iloc[np.argsort(lines.index.get_indexer(stops["pattern"]), kind="stable")]
    usual = {"dwell": 0, "can_board": True, "can_alight": True}
    telling = [column for column, value in usual.items() if (stops[column] != value).any()]
    telling += ["km"] if (stops["km"] > 0).any() else []
    return lines, stops[["line", "stop", "minutes", *telling]]


def _numbered(names: list[str]) -> list[str]:
    """Where names clash, the first keeps its own and the others gain #2, #3 and so on."""
    seen: Counter[str] = Counter()
    taken, numbered = set(map(fold, names)), []
    for name in names:
        key = fold(name)
        seen[key] += 1
        while seen[key] > 1 and f"{key} #{seen[key]}" in taken:
            seen[key] += 1
        numbered.append(name if seen[key] == 1 else f"{name} #{seen[key]}")
    return numbered
