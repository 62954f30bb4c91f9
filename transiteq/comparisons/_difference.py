"""Two results of different scenarios: the loads that change, and what riders gain."""

from __future__ import annotations

import pandas as pd

from .._display import Block, Grid, Heading, count, listing, number
from .._errors import InputError
from ..network.transit._matching import SEGMENT_KEY
from ..results._result import Result
from ..results._view import TOP_ROWS, segment_names
from ..results.region._run import RegionResult
from ._derived import ResultLike, transit_solution
from ._matching import SIDES, TwoSides, joined, mean_trips, rule_of_a_half, side_by_side
from .region._difference import RegionDifference, is_regional

_TASTES = ("theta", "alpha", "wait_weight", "walk_weight", "transfer_penalty", "value_of_time")
_CHOICE = ("give_up", "max_routes", "detour", "path_size", "route_search")


class Difference(TwoSides):
    """What changes from one result to another. It prints as ``transiteq diff`` does."""

    def __init__(self, before: Result, after: Result) -> None:
        self._results = before, after
        both = all("logsum" in result.pairs for result in self._results)
        if not both and any("logsum" in result.pairs for result in self._results):
            raise InputError(
                f"{before.model} and {after.model} measure a trip's cost differently, one by its "
                "logsum. Solve both scenarios with the same model."
            )
        self._cost = "logsum" if both else "cost"
        self._names = before.summary["scenario"], after.summary["scenario"]
        segments = before.segments, after.segments
        lines = [s.groupby("line", sort=False, as_index=False)["boardings"].sum() for s in segments]
        self._segments = side_by_side(segments, list(SEGMENT_KEY), "load")
        self._pairs = self._gains_by_pair()
        self._tables = {
            "segments": self._segments,
            "line_totals": side_by_side(lines, ["line"], "boardings"),
            "pairs": self._pairs,
            "gains": self.gains,
        }
        self._summary = {
            side[1:]: {"scenario": name, "method": result.method}
            for side, name, result in zip(SIDES, self._names, self._results, strict=True)
        } | {"gain": self.gain}

    @property
    def segments(self) -> pd.DataFrame:
        """Each segment's ``load_before``, ``load_after`` and ``change``; 0 where it is absent."""
        return self._segments.copy()

    @property
    def line_totals(self) -> pd.DataFrame:
        """The same for each line's boardings."""
        return self.table("line_totals")

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's trips and cost on both sides, and its ``gain``; blank if one has no route."""
        return self._pairs.copy()

    @property
    def gains(self) -> pd.DataFrame:
        """The ``gain`` by class and origin, and the ``trips`` that share it."""
        pairs = self._pairs.dropna(subset="gain")
        pairs = pairs.assign(trips=mean_trips(pairs))
        key = [name for name in ("user_class", "origin") if name in pairs]
        table = pairs.groupby(key, sort=False, as_index=False)[["trips", "gain"]].sum()
        return table.assign(gain_per_trip=table["gain"] / table["trips"])

    @property
    def gain(self) -> float:
        """The riders' whole gain, in in-vehicle minutes an hour."""
        return float(self._pairs["gain"].sum())

    @property
    def findings(self) -> list[str]:
        """What changes, in plain words."""
        before, after = (result.summary for result in self._results)
        trips, moved = self.gains["trips"].sum(), self._segments["change"].abs() >= 0.5
        found = [
            f"Riders {'gain' if self.gain >= 0 else 'lose'} {number(abs(self.gain), 0)} in-vehicle "
            f"minutes an hour, {number(abs(self.gain) / (trips or 1))} a trip, by the change in "
            f"their {self._cost}s. Loads change on {count(int(moved.sum()), 'segment')} of "
            f"{len(moved):,}."
        ]
        for side, other, words in ((*SIDES, "lose their route"), (*SIDES[::-1], "gain a route")):
            alone = self._pairs[
                self._pairs[self._cost + other].isna() & (self._pairs["trips" + other] > 0)
            ]
            if lost := alone["trips" + side][alone[self._cost + side].notna()].sum():
                found.append(
                    f"{number(lost, 1)} trips/h {words}. The gain leaves them out: it has no cost "
                    "to compare."
                )
        for name in ("trips", "unserved"):
            if abs(before[name] - after[name]) >= 0.05:
                what = "Trips" if name == "trips" else "Unserved trips"
                found.append(
                    f"{what} go from {number(before[name], 1)} to {number(after[name], 1)} an hour."
                )
        settings = before["settings"], after["settings"]
        differing = [
            n
            for n in (*_TASTES, *_CHOICE)
            if all(n in s for s in settings) and settings[0][n] != settings[1][n]
        ]
        if differing := ["the model"] * (before["model"] != after["model"]) + differing:
            found.append(
                f"The two also differ in {listing(differing, 20)}, so the gain is not that of the "
                "network alone."
            )
        return found

    def to_html(self) -> str:
        """The report, with a map: one page that needs no other file."""
        from ..report._difference import difference_page

        return difference_page(*self._results, self._title(), self.findings, self._grids())

    def _gains_by_pair(self) -> pd.DataFrame:
        classes = [("user_class" in result.pairs) for result in self._results]
        if classes[0] != classes[1]:
            raise InputError(
                "only one of the results has user classes, so their riders cannot be matched. Give "
                "both the same demand."
            )
        key, sides = ["origin", "destination", *self._results[0].pairs.filter(["user_class"])], []
        for result in self._results:
            trips = pd.concat(
                [result.pairs[[*key, "trips", self._cost]], result.unassigned[[*key, "trips"]]]
            )
            sides.append(trips.astype({**dict.fromkeys(key, object), "trips": float}))
        pairs = joined(sides, key).fillna({f"trips{side}": 0.0 for side in SIDES})
        pairs = pairs[(pairs["origin"] != pairs["destination"]) & (mean_trips(pairs) > 0)]
        if (gain := rule_of_a_half(pairs, self._cost)).isna().all():
            raise InputError(
                "the two results have no pair with a route in common. Give both the same zones or "
                "stops."
            )
        return pairs.assign(gain=gain).reset_index(drop=True)

    def _grids(self) -> list[Block]:
        def grid(
            title: str, table: pd.DataFrame, size: str, names: list[str], header: tuple[str, ...]
        ) -> list[Block]:
            table = table.assign(label=names)[table[size].abs() >= 0.005]
            shown = table.loc[table[size].abs().nlargest(TOP_ROWS).index]
            rows = [(row[-1], *map(number, row[-4:-1])) for row in shown.itertuples(index=False)]
            note = f"The {TOP_ROWS} largest, of {len(table):,}." if len(table) > TOP_ROWS else ""
            return [Heading(title), Grid(header, rows, note=note)] if rows else []

        lines, gains, blocks = self.line_totals, self.gains, []
        sides, shares = ("before", "after", "change"), ("trips/h", "gain, min/h", "min a trip")
        blocks += grid("Boardings by line", lines, "change", list(lines["line"]), ("line", *sides))
        blocks += grid(
            "Loads", self._segments, "change", segment_names(self._segments), ("segment", *sides)
        )
        for key in [name for name in ("user_class", "origin") if name in gains]:
            table = gains.groupby(key, as_index=False)[["trips", "gain"]].sum()
            table["each"], word = table["gain"] / table["trips"], key.removeprefix("user_")
            blocks += grid(f"Gain by {word}", table, "gain", list(table[key]), (word, *shares))
        return blocks


def diff(
    before: ResultLike | RegionResult, after: ResultLike | RegionResult
) -> Difference | RegionDifference:
    """Set two results, or their folders, side by side. Rows are matched by their ids.

    Both are of transit, or both of a region: a period each, or whole runs.
    """
    if is_regional(before) or is_regional(after):
        return RegionDifference(before, after)
    unread = "routes", "sections"
    return Difference(*(transit_solution(side, "diff", unread) for side in (before, after)))
