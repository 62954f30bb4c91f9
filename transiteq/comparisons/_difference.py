"""Two transit results: the loads that change, what riders gain, and what it is worth."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from .._display import Block, Grid, Heading, count, number
from .._errors import InputError
from .._models import Payers, model_of
from ..network.transit._matching import SEGMENT_KEY
from ..results._geojson import placed_stops, write_layers
from ..results._result import Result
from ._matching import SIDES, TwoSides, joined, largest_grid, side_by_side
from .appraisal import _caveats
from .appraisal._gains import gains_by_origin, gains_by_pair, parts_of, shown_pairs
from .appraisal._money import ACCOUNTS, in_money, money_findings, money_table


class Difference(TwoSides):
    """What changes from one transit result to another. `diff` makes it.

    It prints as ``transiteq diff`` does. Figures are per hour or, under ``peak``, totals over the
    peak. Gains are in in-vehicle minutes.

    Parameters
    ----------
    before, after : Result
        The two solutions.
    annual_factor : float, optional
        How many times a year the modelled hour or peak counts. By default, the setting.

    Examples
    --------
    >>> import transiteq as te
    >>> today = te.load("fictitious-2")
    >>> change = te.diff(today, today.replace(frequency_factor=2), model="logit")
    >>> change.parts.set_index("part")["gain"].idxmax()
    'waiting'
    """

    def __init__(self, before: Result, after: Result, annual_factor: float | None = None) -> None:
        self._results = before, after
        self._cost, over_peak = _measure(before, after), "peak" in before._summary
        self._period = "over the peak" if over_peak else "an hour"
        self._unit = "trips" if over_peak else "trips/h"
        self._whole = gains_by_pair(self._results, self._cost)
        for result in (after, before):
            annual_factor = annual_factor or result._summary["settings"].get("annual_factor")

        gains, lines = gains_by_origin(self._whole), self._lines()
        gains["money"] = in_money(gains, before)
        self._tables = {
            "segments": side_by_side([before.segments, after.segments], list(SEGMENT_KEY), "load"),
            "link_loads": self._links(),
            "line_totals": lines,
            "pairs": shown_pairs(self._whole, self._cost),
            "gains": gains,
            "parts": parts_of(self._whole),
            "money": money_table(gains, lines, self._results, annual_factor),
        }
        self._describe(
            before, after, gain=self.gain, period=self._period, annual_factor=annual_factor
        )

    @property
    def before(self) -> Result:
        """The first side's result."""
        return self._results[0]

    @property
    def after(self) -> Result:
        """The second side's result."""
        return self._results[1]

    @property
    def segments(self) -> pd.DataFrame:
        """Each segment's ``load_before``, ``load_after`` and ``change``; 0 where it is absent."""
        return self.table("segments")

    @property
    def link_loads(self) -> pd.DataFrame:
        """The same for all the lines between two stops together, with the stops' names."""
        return self.table("link_loads")

    @property
    def line_totals(self) -> pd.DataFrame:
        """The same for each line's boardings, and then its revenue, vehicles and cost."""
        return self.table("line_totals")

    @property
    def pairs(self) -> pd.DataFrame:
        """Each pair's trips and cost on both sides, and its ``gain``; blank if one has no cost."""
        return self.table("pairs")

    @property
    def gains(self) -> pd.DataFrame:
        """The ``gain`` by class and origin, the ``trips`` that share it, and its ``money``."""
        return self.table("gains")

    @property
    def parts(self) -> pd.DataFrame:
        """The ``gain`` of each ``part``, such as riding or queueing. They add up to the whole."""
        return self.table("parts")

    @property
    def money(self) -> pd.DataFrame:
        """Each class's gain, the revenue, the cost and their net: ``amount`` and ``per_year``."""
        return self.table("money")

    @property
    def gain(self) -> float:
        """The riders' whole gain, in in-vehicle minutes."""
        return float(self._whole["gain"].sum())

    @property
    def findings(self) -> list[str]:
        """What changes, in plain words."""
        before, after = (result._summary for result in self._results)
        tables, period = self._tables, self._period
        trips, moved = tables["gains"]["trips"].sum(), tables["segments"]["change"].abs() >= 0.5
        left_out = _caveats.trips_left_out(self._whole, self._cost)
        found = [
            f"Riders {'gain' if self.gain >= 0 else 'lose'} {number(abs(self.gain), 0)} in-vehicle "
            f"minutes {period}, {number(abs(self.gain) / (trips or 1))} a trip, by the change in "
            f"their {self._cost}s. Loads change on {count(int(moved.sum()), 'segment')} of "
            f"{len(moved):,}.",
            *_caveats.left_out(self._whole, self._cost, self._unit, equal_terms=self._equal_terms),
            *money_findings(tables["money"], tables["line_totals"], period, whole=not left_out),
        ]
        congested = model_of(after["model"]).who_pays is not Payers.NOBODY
        cause = " That alone changes the congestion, and so the gain." if congested else ""
        for name, what, note in (("trips", "Trips", cause), ("unserved", "Unserved trips", "")):
            if abs(before[name] - after[name]) >= 0.05:
                was, now = (number(side[name], 1) for side in (before, after))
                found.append(f"{what} go from {was} to {now} {period}.{note}")
        found += _caveats.mostly_choice(self._results, tables["parts"])
        found += _caveats.other_peaks(self._results) + _caveats.assumptions(self._results)
        if not self._equal_terms:
            found += _caveats.unequal_terms(self._results, self._whole, self._unit)
        return found

    def to_html(self) -> str:
        """The report, with a map: one page that needs no other file."""
        from ..report._difference import difference_page

        account, tables = self._parts_grid() + self._money_grid(), self._change_grids()
        return difference_page(
            *self._results, self._title(), self.findings, self._tiles(), account, tables
        )

    def _tiles(self) -> dict[str, str]:
        trips, net = self._tables["gains"]["trips"].sum(), self._tables["money"].iloc[-1]
        figures = {
            f"hours of gain {self._period}": (self.gain / 60, 0 if abs(self.gain) > 6000 else 1),
            "minutes of gain a trip": (self.gain / trips, 2),
            f"net, in money {self._period}": (net.amount, 0),
            "net, in money a year": (net.per_year, 0),
        }
        if left_out := _caveats.trips_left_out(self._whole, self._cost):
            figures[f"{self._unit} that the gain leaves out"] = (left_out, 0 if left_out > 9 else 1)
        return {words: number(*figure) for words, figure in figures.items() if number(*figure)}

    def _write_layers(self, folder: Path) -> None:
        stops = [r._tables.get("stop_totals") for r in self._results[::-1]]
        known = None if any(table is None for table in stops) else pd.concat(stops)
        layers = {name: self._tables[name] for name in ("link_loads", "segments")}
        write_layers(folder, placed_stops(known, self._names[1]), layers, {})

    def _links(self) -> pd.DataFrame:
        """All the lines between two stops together, by name."""
        ends = ["from_stop", "to_stop"]
        sides = [
            r.segments.groupby(ends, sort=False, as_index=False)["load"].sum()
            for r in self._results
        ]
        table, names = side_by_side(sides, ends, "load"), dict[str, str]()
        for result in self._results:
            if "name" in (stops := result._tables.get("stop_totals", ())):
                names |= dict(stops[["stop", "name"]].replace("", None).dropna().to_numpy())
        for place, end in enumerate(("from", "to"), 2):
            table.insert(place, f"{end}_name", [names.get(s, s) for s in table[f"{end}_stop"]])
        return table

    def _lines(self) -> pd.DataFrame:
        sides = [
            result.segments.groupby("line", sort=False, as_index=False)["boardings"].sum()
            for result in self._results
        ]
        table = side_by_side(sides, ["line"], "boardings")
        totals = [result._tables.get("line_totals", ()) for result in self._results]
        if not (names := [n for n in ACCOUNTS if all(n in side for side in totals)]):
            return table  # version 1 of the format has no totals
        both = joined([side[["line", *names]].assign(runs=1) for side in totals], ["line"])
        for name in names:
            was, now = (both[name + side].where(both["runs" + side] == 1, 0.0) for side in SIDES)
            table[f"{name}_before"], table[f"{name}_after"] = was, now
            table[f"{name}_change"] = now - was
        groups = {
            line: group
            for t in totals
            if "group" in t
            for line, group in t[["line", "group"]].to_numpy()
        }
        if groups:
            table["group"] = [groups.get(line, line) for line in table["line"]]
        return table

    def _grids(self) -> list[Block]:
        return self._parts_grid() + self._money_grid() + self._change_grids()

    def _change_grids(self) -> list[Block]:
        lines, links, gains = self.line_totals, self._tables["link_loads"], self.gains
        per, word = f" {self._period}", "group" if "group" in lines else "line"
        boardings = lines.groupby(word)[["boardings_before", "boardings_after", "change"]].sum()
        blocks = largest_grid(f"Boardings{per}, by {word}", word, boardings.index, boardings)
        names = links["from_name"] + " → " + links["to_name"]
        blocks += largest_grid(f"Loads{per}, of all lines", "link", names, links.iloc[:, 4:])
        for key in gains.filter(["user_class", "origin"]):
            table = gains.groupby(key)[["trips", "gain"]].sum()
            table["each"], word = table["gain"] / table["trips"], key.removeprefix("user_")
            header = (self._unit, "gain, min", "min a trip")
            blocks += largest_grid(
                f"Gain{per}, by {word}", word, table.index, table, "gain", header
            )
        return blocks

    def _parts_grid(self) -> list[Block]:
        if (parts := self.parts) is None:
            return []
        trips = self._tables["gains"]["trips"].sum()
        rows = [
            (part, number(gain, 0), number(gain / trips, 3))
            for part, gain in parts.itertuples(index=False)
            if abs(gain) >= 0.5
        ]
        note = "Choice is the rest: the worth of having other routes, or of giving up."
        note = note if rows and rows[-1][0] == "choice" else ""
        grid = Grid(("part", "gain, min", "min a trip"), rows, note=note)
        return [Heading(f"Gain {self._period}, by part"), grid] if rows else []

    def _money_grid(self) -> list[Block]:
        money = self.money.dropna(subset="amount").dropna(axis=1, how="all")
        if money.empty or not money["amount"].any():
            return []
        rows = [
            (f"{item}: {kind}" if kind else item, number(amount), *(number(v, 0) for v in year))
            for item, kind, amount, *year in money.itertuples(index=False)
        ]
        header = ("item", self._period, "a year")[: len(rows[0])]
        return [Heading("In money"), Grid(header, rows, note="A rise in cost is negative.")]


def _measure(before: Result, after: Result) -> str:
    """The column of pairs that holds a trip's whole cost. Both sides must count alike."""
    remedy = "Solve both scenarios with the same model."
    if ("peak" in before._summary) != ("peak" in after._summary):
        raise InputError(
            f"of {before.model} and {after.model}, one gives totals over a peak, and the other "
            f"rates per hour. {remedy}"
        )
    if ("logsum" in before._tables["pairs"]) != ("logsum" in after._tables["pairs"]):
        raise InputError(
            f"{before.model} and {after.model} measure a trip's cost differently, one by its "
            f"logsum. {remedy}"
        )
    return "logsum" if "logsum" in before._tables["pairs"] else "cost"
