"""What a result holds. Its views and exports read this, and `Result` adds them to it."""

from __future__ import annotations

import copy
from collections import UserDict
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..certificates._certificate import Certificate

CONVERGED, NOT_CONVERGED, NO_SOLUTION = "converged", "not-converged", "no-solution"
Summary = Mapping[str, Any]  # as JSON holds it
Tables = Mapping[str, pd.DataFrame]


class _Tables(UserDict[str, Any]):
    """A table may be given as a function, which is called when the table is first wanted."""

    def __getitem__(self, name: str) -> pd.DataFrame:
        if callable(table := self.data[name]):
            table = self.data[name] = table()
        return table

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Record:
    """A summary, tables and a certificate, none of which can be changed."""

    def __init__(
        self, summary: Summary, tables: Tables, certificate: Certificate, scenario: Any = None
    ) -> None:
        self._summary = dict(summary)
        self._tables: Any = _Tables(tables)
        self._certificate, self._scenario = certificate, scenario
        self._network: Any = None  # of a transit result that was solved here, with its choice sets

    @property
    def scenario(self) -> Any:
        """The scenario that was solved; None for a result read from a folder."""
        return self._scenario

    @property
    def model(self) -> str:
        """The name of the model."""
        return self._summary["model"]

    @property
    def solver(self) -> str:
        """The name of the solver."""
        return self._summary["solver"]

    @property
    def method(self) -> str:
        """``MODEL:SOLVER``."""
        return f"{self.model}:{self.solver}"

    @property
    def status(self) -> str:
        """``converged`` if the certificate holds; else ``not-converged`` or ``no-solution``."""
        return self._summary["status"]

    @property
    def converged(self) -> bool:
        """Whether this is a solution."""
        return self.status == CONVERGED

    @property
    def message(self) -> str:
        """Why this is not a solution; empty if it is one."""
        return self._summary.get("message", "")

    @property
    def iterations(self) -> int:
        """The solver's iterations."""
        return self._summary["iterations"]

    @property
    def residual(self) -> float:
        """The certificate's largest error."""
        return self._certificate.residual

    @property
    def seconds(self) -> dict[str, float]:
        """Time spent on ``routes``, on ``build`` (translating and compiling) and on ``solve``."""
        return dict(self._summary["seconds"])

    @property
    def certificate(self) -> Certificate:
        """The verdict of the independent check."""
        return self._certificate

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds."""
        return copy.deepcopy(self._summary)

    @property
    def routes(self) -> pd.DataFrame:
        """The flow and costs of each route."""
        return self._table("routes")

    @property
    def segments(self) -> pd.DataFrame:
        """The load and delay of each segment, in line order."""
        return self._table("segments")

    @property
    def sections(self) -> pd.DataFrame:
        """The share and flow of each line on each section."""
        return self._table("sections")

    @property
    def pairs(self) -> pd.DataFrame:
        """The trips and mean times of each origin-destination pair."""
        return self._table("pairs")

    @property
    def line_totals(self) -> pd.DataFrame:
        """Each line's boardings, fullest segment, fleet, cost and revenue."""
        return self._table("line_totals")

    @property
    def stop_totals(self) -> pd.DataFrame:
        """Each stop's boardings, alightings and transfers."""
        return self._table("stop_totals")

    @property
    def group_totals(self) -> pd.DataFrame:
        """Where lines name their groups: the sums of `line_totals` for each."""
        return self._table("group_totals")

    @property
    def link_loads(self) -> pd.DataFrame:
        """The load of all lines together, from each stop to the next."""
        return self._table("link_loads")

    @property
    def zone_totals(self) -> pd.DataFrame:
        """Where the scenario has zones: the trips from and to each."""
        return self._table("zone_totals")

    @property
    def class_totals(self) -> pd.DataFrame:
        """Where the scenario names user classes: the trips, minutes and fares of each."""
        return self._table("class_totals")

    @property
    def transfers(self) -> pd.DataFrame:
        """The trips that change from each line and stop to each other."""
        return self._table("transfers")

    @property
    def links(self) -> pd.DataFrame:
        """For a road model: the flow and time of each link."""
        return self._table("links")

    @property
    def unassigned(self) -> pd.DataFrame:
        """The pairs that have no route or stay at one stop, each with the reason."""
        return self._table("unassigned")

    @property
    def history(self) -> pd.DataFrame:
        """The solver's progress, a row per iteration."""
        return self._table("history")

    @property
    def bottlenecks(self) -> pd.DataFrame:
        """Where no solution exists: the segments that are short of room."""
        return self._table("bottlenecks")

    @property
    def uncarried(self) -> pd.DataFrame:
        """Where no solution exists: the pairs whose trips are left behind."""
        return self._table("uncarried")

    def _table(self, name: str) -> pd.DataFrame:
        return self._tables[name].copy() if name in self._tables else None
