"""Walks between stations and changes within them, from rules, pathways and distances.

A *service* is a route at a platform. Each change from one service to another takes the time of its
most specific rule in transfers.txt; failing that, of the pathways; failing that, of the straight
line. A scenario has one time for each pair of stations, which is the mean over those changes.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import InputError, Problem
from ..._types import Floats, Ints
from .._sphere import pairs_within, too_far_to_walk, walking_minutes
from ._calls import Calls
from ._feed import Account, Feed, positions
from ._pathways import pathway_minutes
from ._stops import Stations
from ._trips import Trips

_NOT_POSSIBLE, _IN_SEAT = 3, 4  # transfer types; 5 says only that riders may not stay on board
_SIDES, _ENDS = ("from", "to"), ["start", "end"]
_MISPLACED, _WIDEST_STATION = 150.0, 2000.0  # metres
_RARE = 1e-6  # the weight of a service that nobody can leave, or board, at its platform


class Changes:
    """What one feed says of changing between the services that run."""

    def __init__(
        self,
        feed: Feed,
        stations: Stations,
        trips: Trips,
        route_ids: pd.Index,
        calls: Calls,
        made: Floats,
        speed: float,
        account: Account,
    ) -> None:
        self._stations, self._speed, self._account = stations, speed, account
        self._runs = np.zeros(len(trips.ids))
        np.maximum.at(self._runs, calls.trip, made)
        runs = self._runs[calls.trip]
        each = {
            "stop": calls.stop,
            "route": trips.route[calls.trip],
            "from": runs * np.where(calls.alight & ~calls.first, 1, _RARE) + _RARE**2,
            "to": runs * np.where(calls.board & ~calls.last, 1, _RARE) + _RARE**2,
        }
        services = pd.DataFrame(each).groupby(["stop", "route"], as_index=False).sum()
        self._services = services.assign(station=stations.of_stop[services["stop"]])
        self.platforms: Ints = services["stop"].unique()
        self._pathways = pathway_minutes(feed, stations, self.platforms, speed, account)
        self._rules = self._read_rules(feed, trips, route_ids)

    def between_stations(self) -> pd.DataFrame:
        """``start, end, minutes``: inf if no change is allowed, NaN if none has a time.

        They are ``binding`` if the feed states them, so that no way round may be quicker.
        """
        rules, station = self._rules, self._services["station"].to_numpy()
        rules = rules[station[rules["from"]] != station[rules["to"]]]
        ways = self._pathways.assign(
            **{end: self._stations.of_stop[self._pathways[end]] for end in ("start", "end")}
        )
        ways = ways[ways["start"] != ways["end"]].groupby(["start", "end"], as_index=False).min()
        pairs = pd.DataFrame({"start": station[rules["from"]], "end": station[rules["to"]]})
        changes = self._timed(self._changes(pairs.drop_duplicates()), rules)
        # Where no rule allows a change, nearness decides, unless every change is forbidden.
        ruled = self._means(changes[changes["ruled"] & (changes["minutes"] != np.inf)])
        every = self._means(changes)
        stated = changes[changes["minutes"] != changes["straight"]]
        ruled["binding"] = pd.MultiIndex.from_frame(ruled[_ENDS]).isin(
            pd.MultiIndex.from_frame(stated[_ENDS])
        )
        bans = every[every["minutes"] == np.inf]
        walks = pd.concat([bans.assign(binding=True), ruled, ways.assign(binding=True)])
        return self._walkable(walks.drop_duplicates(_ENDS))

    def _walkable(self, walks: pd.DataFrame) -> pd.DataFrame:
        """A walk that its stations' nearest platforms rule out takes the straight line's time."""
        at, where = (
            self._services[["station", "stop"]].drop_duplicates(),
            self._stations.stop_points,
        )
        ways = walks[_ENDS]
        for end in _ENDS:
            ways = ways.merge(at.set_axis([end, f"{end}_stop"], axis=1))
        ways["metres"] = np.linalg.norm(where[ways["start_stop"]] - where[ways["end_stop"]], axis=1)
        least = ways.groupby(_ENDS, as_index=False)["metres"].min()
        metres = walks[_ENDS].merge(least, "left")["metres"].to_numpy(float)
        minutes = walks["minutes"].to_numpy(float)
        if (quick := too_far_to_walk(metres, minutes, _MISPLACED)).any():
            i = int(np.argmax(quick * np.nan_to_num(metres)))
            start, end = self._stations.ids[walks[_ENDS].to_numpy()[i]]
            self._account.doubt(
                f"The stops' coordinates rule out {count(int(quick.sum()), 'walk')}, such as "
                f"{metres[i]:,.0f} m in {minutes[i]:.3g} min from '{start}' to '{end}'. Each takes "
                "the time of the straight line instead."
            )
        return walks.assign(minutes=np.where(quick, walking_minutes(metres, self._speed), minutes))

    def within_stations(self) -> pd.Series:
        """The minutes to change, by station."""
        services, rules = self._services, self._rules
        own = services["station"].unique()
        changes = self._timed(self._changes(pd.DataFrame({"start": own, "end": own})), rules)
        route = services["route"].to_numpy()
        other = route[changes["from"]] != route[changes["to"]]
        has_other = pd.Series(other, changes.index).groupby(changes["start"]).transform("any")
        changes = changes[other | (~has_other & changes["ruled"])]
        metres = changes["straight"] * self._speed / 0.06
        if len(far := changes["start"][metres > _WIDEST_STATION].unique()):
            self._account.doubt(
                f"The platforms of {count(len(far), 'station')} are over {_WIDEST_STATION:,.0f} m "
                f"apart: {listing(self._stations.ids[far].tolist())}. Check their transfer_minutes."
            )
        return self._means(changes, note=True).set_index("start")["minutes"].fillna(0)

    def _changes(self, pairs: pd.DataFrame) -> pd.DataFrame:
        """Every change ``from`` a service ``to`` another, between some pairs of stations."""
        at = self._services["station"]
        for side, end in zip(_SIDES, ("start", "end"), strict=True):
            pairs = pairs.merge(pd.DataFrame({end: at, side: at.index}))
        return pairs

    def _timed(self, changes: pd.DataFrame, rules: pd.DataFrame) -> pd.DataFrame:
        """With ``minutes`` and ``weight``. A rule for certain trips takes its share of a change."""
        services, where = self._services, self._stations.stop_points
        a, b = (services["stop"].to_numpy()[changes[side]] for side in _SIDES)
        ways = (
            pd.DataFrame({"start": a, "end": b})
            .merge(self._pathways, "left")["minutes"]
            .to_numpy(float)
        )
        straight = walking_minutes(np.linalg.norm(where[a] - where[b], axis=1), self._speed)
        weight = np.prod([services[side].to_numpy()[changes[side]] for side in _SIDES], axis=0)
        changes = changes.assign(
            on_foot=np.where(np.isnan(ways), straight, ways), straight=straight, weight=weight
        )

        key, anyway = list(_SIDES), changes[list(_SIDES)].assign(minutes=np.nan, share=1.0, rank=-1)
        rules = pd.concat([rules, anyway]).sort_values(["rank", "minutes"], ascending=[False, True])
        earlier = rules.groupby(key)["share"].cumsum() - rules["share"]
        rules["share"] = np.minimum(rules["share"], 1 - earlier)
        timed = changes.merge(rules[rules["share"] > 1e-9], on=key)
        return timed.assign(
            minutes=timed["minutes"].fillna(timed["on_foot"]),
            weight=timed["weight"] * timed["share"],
            ruled=timed["rank"] >= 0,
        )

    def _means(self, changes: pd.DataFrame, *, note: bool = False) -> pd.DataFrame:
        weight, minutes = changes["weight"], changes["minutes"]
        timed = weight * np.isfinite(minutes)
        parts = changes[["start", "end"]].assign(
            whole=weight,
            banned=weight * (minutes == np.inf),
            timed=timed,
            spent=timed * minutes.where(timed > 0, 0),
        )
        sums = parts.groupby(["start", "end"]).sum()
        banned = sums["banned"] / sums["whole"]
        if note and (some := int(banned.between(1e-3, 1 - 1e-3).sum())):
            self._account.notes.append(
                f"At {count(some, 'station')}, transfers.txt forbids some changes and not others. "
                "The scenario allows all of them."
            )
        mean = (sums["spent"] / sums["timed"].where(sums["timed"] > 0)).mask(
            banned > 1 - 1e-3, np.inf
        )
        return mean.rename("minutes").reset_index()

    def _read_rules(self, feed: Feed, trips: Trips, route_ids: pd.Index) -> pd.DataFrame:
        """A row for each rule and change that it covers: ``from, to, minutes, share, rank``."""
        stations, services, faults = self._stations, self._services, list[Problem]()
        table = feed.table(
            "transfers.txt", ("from_stop_id", "to_stop_id", "transfer_type"), required=False
        )
        kind = table.numbers("transfer_type", faults, blank=0, high=5)
        minutes = table.numbers("min_transfer_time", faults, blank=np.nan) / 60
        minutes[kind == _NOT_POSSIBLE] = np.inf
        rules = pd.DataFrame(
            {"rule": np.arange(len(table)), "minutes": minutes, "share": 1.0, "rank": 0}
        )
        rules = rules[~(kind >= _IN_SEAT)]

        # A rule that names a station covers its platforms, but yields to one that names a platform.
        own = pd.DataFrame({"place": services["stop"], "service": services.index, "exact": 1})
        places = pd.concat([own, own.assign(place=stations.parent[services["stop"]], exact=0)])
        places = places[places["place"] >= 0]
        for side in _SIDES:
            trip, route = (
                positions(table, f"{side}_trip_id", trips.ids),
                positions(table, f"{side}_route_id", route_ids),
            )
            by_trip, by_route = (
                table.text(f"{side}_{what}_id") != "" for what in ("trip", "route")
            )
            route = np.where(by_trip, np.append(trips.route, -1)[trip], route)
            runs = np.append(self._runs, 0)[trip]
            place = positions(table, f"{side}_stop_id", stations.stop_ids)
            rules = rules.assign(place=place[rules["rule"]]).merge(places)
            i, service = rules["rule"].to_numpy(), rules["service"].to_numpy()
            share = np.minimum(
                runs[i] / services[["from", "to"]].max(axis=1).to_numpy()[service], 1
            )
            rules["share"] *= np.where(by_trip[i], share, 1)
            rules["rank"] += np.where(by_trip, 9, 3 * by_route)[i] + rules["exact"]
            fits = ~(by_trip | by_route)[i] | (route[i] == services["route"].to_numpy()[service])
            rules = (
                rules[fits & (rules["share"] > 0)]
                .rename(columns={"service": side})
                .drop(columns=["place", "exact"])
            )

        used, problems = np.isin(np.arange(len(table)), rules["rule"]), list[Problem]()
        self._account.settle(faults, table, used, problems)
        if problems:
            raise InputError(problems)
        label = np.where(
            table.text("from_stop_id") != "", table.text("from_stop_id"), table.text("from_trip_id")
        )
        self._account.leave(
            label[kind == _IN_SEAT], "transfer", "in-seat: through riders must board again"
        )
        self._account.leave(
            label[~used & (kind != _IN_SEAT)], "transfer", "between no services that run"
        )
        return rules.drop(columns="rule")


def nearby(points: Floats, station: Ints, radius: float, speed: float) -> pd.DataFrame:
    """Walks between stations, from their nearest platforms."""
    a, b, metres = pairs_within(points, radius)
    minutes = walking_minutes(metres, speed)
    walks = pd.DataFrame({"start": station[a], "end": station[b], "minutes": minutes})
    return walks[walks["start"] != walks["end"]].groupby(["start", "end"], as_index=False).min()
