"""Two transit results: the loads that change, what riders gain, and what it is worth."""

from __future__ import annotations

import pandas as pd

from .._display import Block, Grid, Heading, count, number
from .._errors import InputError
from .._models import Payers, model_of
from ..network.transit._matching import SEGMENT_KEY
from ..results._result import Result
from ..results._view import segment_names
from ._matching import SIDES, TwoSides, joined, largest_grid, mean_trips, side_by_side
from .appraisal import _caveats
from .appraisal._gains import gains_by_pair, pair_key, parts_of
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
        self._results, self._equal_terms = (before, after), False
        self._cost, over_peak = _measure(before, after), "peak" in before._summary
        self._period = "over the peak" if over_peak else "an hour"
        self._unit = "trips" if over_peak else "trips/h"
        self._names = before._summary["scenario"], after._summary["scenario"]
        self._whole = gains_by_pair(self._results, self._cost)
        for result in (after, before):
            annual_factor = annual_factor or result._summary["settings"].get("annual_factor")

        shown = [name + side for side in SIDES for name in ("trips", self._cost)]
        gains, lines = self._gains(), self._lines()
        self._tables = {
            "segments": side_by_side([before.segments, after.segments], list(SEGMENT_KEY), "load"),
            "line_totals": lines,
            "pairs": self._whole[[*pair_key(self._whole), *shown, "gain"]],
            "gains": gains,
            "parts": parts_of(self._whole),
            "money": money_table(gains, lines, self._results, annual_factor),
        }
        self._summary = {
            side[1:]: {"scenario": name, "method": result.method}
            for side, name, result in zip(SIDES, self._names, self._results, strict=True)
        } | {"gain": self.gain, "period": self._period, "annual_factor": annual_factor}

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
        found = [
            f"Riders {'gain' if self.gain >= 0 else 'lose'} {number(abs(self.gain), 0)} in-vehicle "
            f"minutes {period}, {number(abs(self.gain) / (trips or 1))} a trip, by the change in "
            f"their {self._cost}s. Loads change on {count(int(moved.sum()), 'segment')} of "
            f"{len(moved):,}.",
            *money_findings(tables["money"], tables["line_totals"], period),
            *_caveats.left_out(self._whole, self._cost, self._unit, equal_terms=self._equal_terms),
        ]
        congested = model_of(after["model"]).who_pays is not Payers.NOBODY
        cause = " That alone changes the congestion, and so the gain." if congested else ""
        for name, what, note in (("trips", "Trips", cause), ("unserved", "Unserved trips", "")):
            if abs(before[name] - after[name]) >= 0.05:
                was, now = (number(side[name], 1) for side in (before, after))
                found.append(f"{what} go from {was} to {now} {period}.{note}")
        found += _caveats.assumptions(self._results)
        if not self._equal_terms:
            found += _caveats.unequal_terms(self._results, self._whole, self._unit)
        return found

    def to_html(self) -> str:
        """The report, with a map: one page that needs no other file."""
        from ..report._difference import difference_page

        return difference_page(*self._results, self._title(), self.findings, self._grids())

    def _gains(self) -> pd.DataFrame:
        pairs = self._whole.dropna(subset="gain")
        pairs = pairs.assign(trips=mean_trips(pairs))
        key = list(pairs.filter(["user_class", "origin"]))
        table = pairs.groupby(key, sort=False, as_index=False)[["trips", "gain"]].sum()
        return table.assign(
            gain_per_trip=table["gain"] / table["trips"], money=in_money(table, self.before)
        )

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
        return table

    def _grids(self) -> list[Block]:
        lines, segments, gains = self.line_totals, self.segments, self.gains
        per = f" {self._period}"
        blocks = self._parts_grid() + self._money_grid()
        boardings = lines[["boardings_before", "boardings_after", "change"]]
        blocks += largest_grid(f"Boardings{per}, by line", "line", lines["line"], boardings)
        loads = segments[["load_before", "load_after", "change"]]
        blocks += largest_grid(f"Loads{per}", "segment", segment_names(segments), loads)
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
