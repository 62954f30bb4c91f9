"""Two road results: the flows that change, and what drivers gain."""

from __future__ import annotations

import pandas as pd

from ..._display import Block, count, number
from ..._errors import InputError
from ..._models import model_of
from ...results._result import Result
from ...results._road_view import link_names
from ...scenario.road._settings import STOCHASTIC_SETTINGS, RoadSettings
from .._matching import SIDES, TwoSides, largest_grid, other_assumptions, side_by_side
from ..appraisal._caveats import left_out
from ..appraisal._gains import gains_by_origin, gains_by_pair, shown_pairs


class RoadDifference(TwoSides):
    """What changes from one road result to another. `diff` makes it.

    It prints as ``transiteq diff`` does. ``table(name)`` gives ``links``, ``pairs`` and ``gains``.
    Gains are in the unit of ``free_flow_time``.

    Examples
    --------
    >>> import transiteq as te
    >>> today = te.load_road("braess")
    >>> closed = today.replace(links=today.links.query("free_flow_time != 8"))
    >>> round(te.diff(today, closed).gain)
    54
    """

    def __init__(self, before: Result, after: Result) -> None:
        if before.model != after.model:
            raise InputError(
                f"{before.model} and {after.model} measure a trip's cost differently. Solve both "
                "scenarios with the same model."
            )
        self._results, self._logit = (before, after), model_of(before.model).has_choice_sets
        self._cost = "logsum" if self._logit else "cost"
        self._whole = gains_by_pair(self._results, self._cost)
        self._tables = {
            "links": side_by_side([before.links, after.links], ["from_node", "to_node"], "flow"),
            "pairs": shown_pairs(self._whole, self._cost),
            "gains": gains_by_origin(self._whole),
        }
        self._describe(before, after, gain=self.gain)

    @property
    def gain(self) -> float:
        """The drivers' whole gain, by the rule of a half."""
        return float(self._whole["gain"].sum())

    @property
    def findings(self) -> list[str]:
        """What changes, in plain words."""
        summaries = [result._summary for result in self._results]
        trips, moved = self._tables["gains"]["trips"].sum(), self._tables["links"]["change"].abs()
        times = (number(summary["total_time"]) for summary in summaries)
        found = [
            f"Drivers {'gain' if self.gain >= 0 else 'lose'} {number(abs(self.gain))} in units of "
            f"time, {number(abs(self.gain) / trips)} a trip, by the change in their {self._cost}s, "
            f"tolls included. Total time goes from {next(times)} to {next(times)}. Flows change on "
            f"{count(int((moved >= 0.5).sum()), 'link')} of {len(moved):,}.",
            *left_out(self._whole, self._cost, "trips", equal_terms=self._equal_terms),
        ]
        was, now = (self._whole[f"trips{side}"].sum() for side in SIDES)
        if abs(was - now) >= 0.05:
            found.append(
                f"Trips go from {number(was, 1)} to {number(now, 1)}. That alone changes the "
                "congestion, and so the gain."
            )
        if self._logit:
            found.append("Each side has its own choice sets, which may cause part of the gain.")
        unused = () if self._logit else STOCHASTIC_SETTINGS
        return found + other_assumptions(summaries, RoadSettings, unused)

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._difference import tables_page

        return tables_page(*self._results, self._title(), self.findings, self._grids())

    def _grids(self) -> list[Block]:
        links: pd.DataFrame = self._tables["links"]
        gains = self._tables["gains"].groupby("origin")[["trips", "gain"]].sum()
        gains["each"], header = gains["gain"] / gains["trips"], ("trips", "gain", "a trip")
        return [
            *largest_grid("Flows", "link", link_names(links), links.iloc[:, 2:]),
            *largest_grid("Gain by origin", "origin", gains.index, gains, "gain", header),
        ]
