"""Two results of different scenarios: the loads that change, and what riders gain."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import Block, Grid, Heading, Shown, count, listing, number
from .._errors import InputError
from ..network.transit._matching import SEGMENT_KEY
from ..results._result import Result
from ..results._view import TOP_ROWS, segment_names
from ..results.region._run import RegionResult
from ._derived import ResultLike, save_derived, transit_solution
from ._matching import SIDES, joined, side_by_side
from .region._difference import RegionDifference, is_regional

_TASTES = ("theta", "alpha", "wait_weight", "walk_weight", "transfer_penalty", "value_of_time")
_CHOICE = ("give_up", "max_routes", "detour", "path_size", "route_search")


class Difference(Shown):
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
        self._segments = side_by_side(before.segments, after.segments, list(SEGMENT_KEY), "load")
        self._pairs = self._gains_by_pair()

    @property
    def segments(self) -> pd.DataFrame:
        """Each segment's ``load_before``, ``load_after`` and ``change``; 0 where it is absent."""
        return self._segments.copy()

    @property
    def line_totals(self) -> pd.DataFrame:
        """The same for each line's boardings."""
        totals = (
            r.segments.groupby("line", sort=False, as_index=False)["boardings"].sum()
            for r in self._results
        )
        return side_by_side(next(totals), next(totals), ["line"], "boardings")

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's trips and cost on both sides, and its ``gain``; blank if one has no route."""
        return self._pairs.copy()

    @property
    def gains(self) -> pd.DataFrame:
        """The ``gain`` by class and origin, and the ``trips`` that share it."""
        pairs = self._pairs.dropna(subset="gain")
        pairs = pairs.assign(trips=(pairs["trips_before"] + pairs["trips_after"]) / 2)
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

        return difference_page(*self._results, self._title(), self.findings, self._tables())

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write report.html, summary.json and a CSV file for each table."""
        tables = {
            name: getattr(self, name) for name in ("segments", "line_totals", "pairs", "gains")
        }
        sides = {
            side[1:]: {"scenario": r.summary["scenario"], "method": r.method}
            for side, r in zip(SIDES, self._results, strict=True)
        }
        save_derived(Path(folder), "diff", {**sides, "gain": self.gain}, tables, self.to_html())

    def __repr__(self) -> str:
        return str(self)

    def _gains_by_pair(self) -> pd.DataFrame:
        """By the rule of a half: the mean of the two sides' trips, times the fall in cost."""
        classes = [("user_class" in result.pairs) for result in self._results]
        if classes[0] != classes[1]:
            raise InputError(
                "only one of the results has user classes, so their riders cannot be matched. Give "
                "both the same demand."
            )
        key, sides = ["origin", "destination", *["user_class"] * classes[0]], []
        for result in self._results:
            trips = pd.concat(
                [result.pairs[[*key, "trips", self._cost]], result.unassigned[[*key, "trips"]]]
            )
            sides.append(trips.astype({**dict.fromkeys(key, object), "trips": float}))
        pairs = joined(*sides, key=key).fillna({f"trips{side}": 0.0 for side in SIDES})
        pairs = pairs[
            (pairs["origin"] != pairs["destination"])
            & (pairs["trips_before"] + pairs["trips_after"] > 0)
        ]
        fall = pairs[f"{self._cost}_before"] - pairs[f"{self._cost}_after"]
        if fall.isna().all():
            raise InputError(
                "the two results have no pair with a route in common. Give both the same zones or "
                "stops."
            )
        return pairs.assign(
            gain=fall * (pairs["trips_before"] + pairs["trips_after"]) / 2
        ).reset_index(drop=True)

    def _title(self) -> str:
        return "From {} to {}".format(*(result.summary["scenario"] for result in self._results))

    def _blocks(self) -> list[Block]:
        return [Heading(self._title()), *self.findings, *self._tables()]

    def _tables(self) -> list[Block]:
        def grid(
            title: str, table: pd.DataFrame, size: str, names: list[str], header: tuple[str, ...]
        ) -> list[Block]:
            table = table.assign(label=names)[table[size].abs() >= 0.005]
            shown = table.loc[table[size].abs().nlargest(TOP_ROWS).index]
            rows = [(row[-1], *map(number, row[-4:-1])) for row in shown.itertuples(index=False)]
            note = f"The {TOP_ROWS} largest, of {len(table):,}." * (len(table) > TOP_ROWS)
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
    sides: tuple[Any, ...] = before, after
    return Difference(*(transit_solution(side, "diff", ("routes", "sections")) for side in sides))
