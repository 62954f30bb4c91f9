"""The routes of GTFS feeds: their names, the choice among them, and their vehicles."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..._display import listing
from ..._errors import Problem, suggest
from ..._progress import warn
from ..._types import Bools, Floats
from .._parsers import number
from ._feed import NOT_HAILED, Account, Feed, hailed, keyed

# The reference's number for each type of route, then its extended numbers.
TYPES = {
    "tram": (0, *range(900, 1000)),
    "metro": (1, *range(400, 405), *range(500, 700)),
    "rail": (2, *range(100, 200), *range(300, 400)),
    "bus": (3, *range(200, 300), *range(700, 800)),
    "ferry": (4, *range(1000, 1100), *range(1200, 1300)),
    "cable-tram": (5,),
    "aerial-lift": (6, *range(1300, 1400)),
    "funicular": (7, *range(1400, 1500)),
    "trolleybus": (11, *range(800, 900)),
    "monorail": (12, 405),
}
_NAME_OF = {code: name for name, codes in TYPES.items() for code in codes}


class Routes:
    """The routes of all the feeds, one feed after another."""

    def __init__(self, feeds: Sequence[Feed], problems: list[Problem]) -> None:
        self._problems, self._faults, parts = problems, [], []
        for number_, feed in enumerate(feeds):
            whole, faults = feed.table("routes.txt", ("route_id",)), list[Problem]()
            table, ids = keyed(whole, "route_id", faults)
            agencies = feed.table("agency.txt", ("agency_name",), required=False)
            names = dict(zip(agencies.text("agency_id"), agencies.text("agency_name"), strict=True))
            agency = table.text("agency_id")
            if len(names) == 1:
                agency = np.where(agency == "", next(iter(names)), agency)
            columns = {
                "feed": number_,
                "feed_name": feed.name,
                "id": ids,
                "short": table.text("route_short_name"),
                "type": table.numbers("route_type", faults, blank=-1),
                "agency": agency,
                "agency_name": [names.get(own, "") for own in agency],
            }
            parts.append(pd.DataFrame(columns))
            self._faults.append((faults, whole))
        self._source = feeds[0].source("routes.txt") if len(feeds) == 1 else "routes.txt"
        self.frame = frame = pd.concat(parts, ignore_index=True)
        frame["label"] = frame["short"].where(frame["short"] != "", frame["id"])
        frame["mode"] = [_NAME_OF.get(code, "other" if code >= 0 else "") for code in frame["type"]]
        frame["group"] = _groups(frame)
        self._chosen = np.ones(len(frame), bool)

    def choose(
        self, routes: Iterable[object], types: Iterable[object], agencies: Iterable[object]
    ) -> Bools:
        """The routes that pass all the filters. An empty filter passes all."""
        for names, find in (
            (agencies, self._of_agency),
            (routes, self._filtered),
            (types, self._of_type),
        ):
            if masks := [find(name) for name in names]:
                self._chosen = self._chosen & np.any(masks, axis=0)
        return self._chosen

    def settle(
        self, feed: int, used: Collection[str], account: Account, problems: list[Problem]
    ) -> None:
        faults, table = self._faults[feed]
        ids = table.text("route_id")
        ours = pd.Index(ids).isin(used)
        account.settle(faults, table, ours, problems)
        account.leave(ids[ours & hailed(table)], "continuous stopping rule", NOT_HAILED)

    def capacities(
        self,
        default: object,
        by_type: Mapping[str, object],
        by_agency: Mapping[str, object],
        by_route: Mapping[str, object],
    ) -> Floats:
        """Places per vehicle, or NaN. Each argument wins over those before it, and 702 over bus."""
        places = np.full(len(self.frame), np.nan if default is None else self._places(default))
        for kind in sorted(by_type, key=lambda kind: -len(_codes(kind))):
            places[self._of_type(kind)] = self._places(by_type[kind])
        for agency, value in by_agency.items():
            places[self._of_agency(agency)] = self._places(value)
        for route, value in by_route.items():
            found = self._named(route)
            places[found] = self._places(value)
            if doubt := self._doubt(route, found):
                self._problems.append(Problem(doubt, self._source))
        return places

    def _places(self, value: object) -> float:
        try:
            return number(0, above=True)(value)
        except ValueError as error:
            self._problems.append(Problem(f"a vehicle capacity is '{value}'; it must be {error}."))
            return np.nan

    def _filtered(self, route: object) -> Bools:
        found = self._named(route)
        if doubt := self._doubt(route, found):
            warn(f"{self._source}: {doubt} For now all are kept.")
        return found

    def _named(self, route: object) -> Bools:
        """By id or else short name, alone or after its agency or feed and a colon."""
        name, frame = str(route).strip(), self.frame
        for prefix in ("", frame["agency"] + ":", frame["feed_name"] + ":"):
            for column in ("id", "short"):
                if (found := (prefix + frame[column] == name).to_numpy()).any():
                    return found
        names = sorted({*frame["id"], *frame["short"]} - {""})
        hint = suggest(name, names, otherwise=f"It has {listing(names, 12)}.")
        self._problems.append(Problem(f"has no route '{name}'. {hint}", self._source))
        return found

    def _doubt(self, route: object, found: Bools) -> str:
        """What to say of a name that routes of several agencies bear."""
        rivals = self.frame[found & self._chosen].drop_duplicates(["feed", "agency"])
        if len(rivals) < 2:
            return ""
        owner = rivals["feed_name" if rivals["feed"].is_unique else "agency"]
        names = [
            f"route_id '{row.id}' of {row.agency_name or row.agency or row.feed_name}"
            for row in rivals.itertuples()
        ]
        return (
            f"'{route}' is a route of {len(rivals)} agencies: {listing(names)}. Choose one by "
            f"writing {listing(list(owner + ':' + rivals['label']), 3).replace(' and ', ' or ')}."
        )

    def _of_agency(self, agency: object) -> Bools:
        name, columns = str(agency).strip(), self.frame[["agency", "agency_name", "feed_name"]]
        found = (columns == name).any(axis=1).to_numpy()
        if not found.any():
            names = sorted({*columns["agency"], *columns["agency_name"]} - {""})
            hint = suggest(name, names, otherwise=f"It has {listing(names, 12) or 'none'}.")
            self._problems.append(Problem(f"has no agency '{name}'. {hint}", self._source))
        return found

    def _of_type(self, kind: object) -> Bools:
        types = self.frame["type"].to_numpy()
        found = np.isin(types, _codes(kind))
        if not found.any():
            present = np.unique(types[types >= 0]).astype(int).tolist()
            kinds = ", ".join(f"{code} ({_NAME_OF.get(code, 'other')})" for code in present)
            message = f"has no route of type '{kind}'. Its types are: {kinds or 'not given'}."
            self._problems.append(Problem(message, self._source))
        return found


def _groups(routes: pd.DataFrame) -> pd.Series:
    """Each route's public name, after its agency or feed if another's route bears it too."""
    group = routes["label"]
    for owner in ("agency", "feed_name"):
        shared = routes[owner].groupby(group).transform("nunique") > 1
        group = group.mask(shared, routes[owner] + ":" + group)
    return group


def _codes(kind: object) -> tuple[int, ...]:
    name = str(kind).strip().lower().replace("subway", "metro")
    if name.isdecimal():
        return next((codes for codes in TYPES.values() if codes[0] == int(name)), (int(name),))
    return TYPES.get(name, ())
