"""A fitted transit scenario, with what the counts say of it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._display import Block, Grid, Heading, Shown, count, number
from ..._errors import InputError, Problem
from ..._output import sparing_inputs
from ...network.transit._counts import Counts
from ...results import _observed as fits
from ...results._files import require_room, staged_output, write_derived
from ...results._result import Result
from ...scenario.transit._folder import load
from ...scenario.transit._scenario import Scenario

COMMAND = "calibrate"
FITTED, HELD_OUT = "fitted", "held out"


class TransitCalibration(Shown):
    """A scenario fitted to counts. It prints as ``transiteq calibrate`` does.

    `calibrate` makes one; it is not built by hand. Every figure of fit is that of the scenario as
    `solve` finds it.

    Examples
    --------
    >>> import transiteq as te
    >>> counts = te.solve(te.load("fictitious-2", theta=0.2), "logit").segments
    >>> fitted = te.calibrate("fictitious-2", counts, fit="theta", model="logit")
    >>> round(fitted.scenario.settings.theta, 2)
    0.2
    """

    def __init__(
        self,
        before: Result,
        after: Result,
        counts: Counts,
        tables: Mapping[str, pd.DataFrame],
        facts: Mapping[str, Any],
        findings: list[str],
        source: object,
    ) -> None:
        self._stages, self._counts, self._facts = {"before": before, "after": after}, counts, facts
        self._source = Path(source).resolve() if isinstance(source, str | os.PathLike) else None
        table = counts.table.assign(held_out=counts.held_out)
        for stage, result in self._stages.items():
            table[stage] = fits.modelled(result, counts)
        for stage in self._stages:
            table[f"geh_{stage}"] = fits.geh(table[stage].to_numpy(), counts.values)
        self._tables = {**tables, "counts": table, "fit": _fit_table(table, after.certificate.tol)}
        self._findings = [*self._verdict(), *findings]

    @property
    def parameters(self) -> pd.DataFrame:
        """Each ``parameter``: its ``value``, ``standard_error``, ``start`` and ``determined``."""
        return self._tables["parameters"].copy()

    @property
    def fit(self) -> pd.DataFrame:
        """Correlation, ``wape`` and GEH, by ``sample``, ``kind`` of count and ``stage``."""
        return self._tables["fit"].copy()

    @property
    def counts(self) -> pd.DataFrame:
        """Each ``count``, whether it was ``held_out``, and the model's ``before`` and ``after``."""
        return self._tables["counts"].copy()

    @property
    def pairs(self) -> pd.DataFrame | None:
        """Each pair's trips ``before`` and ``after``, if the demand was fitted."""
        return self._tables["pairs"].copy() if "pairs" in self._tables else None

    @property
    def history(self) -> pd.DataFrame:
        """For each ``round`` of the search, the ``equilibria`` solved so far and the ``misfit``."""
        return self._tables["history"].copy()

    @property
    def findings(self) -> list[str]:
        """What the counts determine and what they cannot, in plain words."""
        return list(self._findings)

    @property
    def scenario(self) -> Scenario:
        """The scenario with the fitted values."""
        return self.result.scenario

    @property
    def result(self) -> Result:
        """Its certified equilibrium."""
        return self._stages["after"]

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables, report.html, and the fitted scenario in ``scenario/``.

        Parameters
        ----------
        folder : str or path
            An earlier calibration there is replaced, unless this one started from its scenario.

        Examples
        --------
        >>> import transiteq as te
        >>> counts = te.solve(te.load("fictitious-2", theta=0.2), "logit").segments
        >>> te.calibrate("fictitious-2", counts, fit="theta", model="logit").save("fitted")
        >>> round(te.load("fitted/scenario").settings.theta, 2)
        0.2
        """
        require_room_for_calibration(Path(folder), self._source, self._stages["before"].scenario)
        with staged_output(Path(folder), COMMAND) as stage:
            (stage / "scenario").mkdir()
            self.scenario._write(stage / "scenario")
            written = sorted(path.name for path in (stage / "scenario").iterdir())
            summary = {**self._facts, "findings": self._findings, "scenario_files": written}
            write_derived(stage, COMMAND, summary, self._tables, self.to_html())

    def to_html(self) -> str:
        """The report, with the scatter before and after.

        Returns
        -------
        str
            A whole page that needs no other file.

        Examples
        --------
        >>> import transiteq as te
        >>> counts = te.solve(te.load("fictitious-2", theta=0.2), "logit").segments
        >>> page = te.calibrate("fictitious-2", counts, fit="theta", model="logit").to_html()
        >>> "Model against counts" in page
        True
        """
        from ...report._page import Page, Plot, Section, render, settings_section
        from ...report._transit import profile_section
        from ...report.figures._counts import SQUARE, draw_counts
        from ...report.figures._style import looks

        counts, plots, table = self._counts, [], self._tables["counts"]
        for stage in self._stages:
            values = {stage: table[stage].to_numpy()}
            draw = partial(draw_counts, counts.values, values, looks(self._stages), counts.held_out)
            plots.append(Plot(f"{stage.capitalize()} the calibration.", draw, SQUARE))
        text = "A dot on the diagonal is a count that is met. The fit never saw those held out."
        sections = [
            Section("Parameters", blocks=[self._parameter_grid()]),
            Section("Counts", text, plots, self._fit_blocks()),
            *(
                [profile_section([self.result], loads)]
                if (loads := counts.loads()) is not None
                else []
            ),
            settings_section(self.result),
        ]
        return render(Page(self.scenario.name, self._headline(), self._findings, sections))

    def __repr__(self) -> str:
        return (
            f"<TransitCalibration of {self.scenario.name!r} to {count(len(self._counts), 'count')}>"
        )

    def _headline(self) -> str:
        held = int(self._tables["counts"]["held_out"].sum())
        return (
            f"{self.scenario.name} under {self.result.model}, fitted to "
            f"{count(len(self._counts) - held, 'count')}, with {held or 'none'} held out."
        )

    def _blocks(self) -> list[Block]:
        parameters: list[Block] = [Heading("Parameters"), self._parameter_grid()]
        findings: list[Block] = [Heading("Findings"), *self._findings]
        return [
            self._headline(),
            *parameters,
            Heading("Fit to counts"),
            *self._fit_blocks(),
            *findings,
        ]

    def _parameter_grid(self) -> Grid:
        def cell(value: float) -> str:
            return number(value, 0) if 1000 <= value < np.inf else f"{value:.3g}"

        rows = [
            (
                row.parameter,
                *map(cell, (row.start, row.value, row.standard_error)),
                "yes" if row.determined else "no",
            )
            for row in self._tables["parameters"].itertuples()
        ]
        note = f"Standard errors take each count to err by {100 * self._facts['noise']:g}% (noise)."
        return Grid(
            ("parameter", "start", "value", "standard error", "determined"), rows, note=note
        )

    def _fit_blocks(self) -> list[Block]:
        table, fit = self._tables["counts"], self._tables["fit"].to_dict("records")
        rows = [
            (
                *(before["sample"], before["kind"], f"{before['counts']:,}"),
                *map(" → ".join, zip(*map(fits.score_cells, (before, after)), strict=True)),
            )
            for before, after in zip(fit[::2], fit[1::2], strict=True)
        ]
        header, note = ("sample", "kind", "counts", *fits.SCORE_TITLES), fits.SCORES_NOTE
        grid = Grid(header, rows, 2, f"Before → after. {note}")
        return [grid, *fits.worst_blocks(table, {"after": table["after"].to_numpy()})]

    def _verdict(self) -> list[str]:
        fit = self._tables["fit"]
        held = fit["wape"][fit["sample"] == HELD_OUT].tolist()[-2:]
        if not held:
            return ["No count was held out, so nothing here shows how well the model predicts."]
        if np.isnan(held[0]):
            return []
        worse = " The fit does not predict them better, so do not rely on it."
        return [
            f"On the counts held out, the error (WAPE) went from {held[0]:.1f}% to {held[1]:.1f}%."
            + (worse if held[1] > held[0] + 0.05 else "")
        ]


def _fit_table(table: pd.DataFrame, tol: float) -> pd.DataFrame:
    rows = [
        {"sample": HELD_OUT if held else FITTED, "kind": kind, "stage": stage, "counts": len(own)}
        | fits.scores(own[stage].to_numpy(), own["count"].to_numpy(), tol)
        for held, sample in table.groupby("held_out")
        for kind, own in fits.by_kind(sample)
        for stage in ("before", "after")
    ]
    return pd.DataFrame(rows)


def require_room_for_calibration(folder: Path, source: Path | None, start: Scenario) -> None:
    """Refuse a folder that cannot take it, or whose ``scenario/`` is where the fit started."""
    inner = folder / "scenario"
    same = source is not None and source.resolve().is_relative_to(inner.resolve())
    if inner.is_dir() and not same:
        with suppress(InputError), sparing_inputs():  # a look, which makes it no input
            same = start._digest() == load(inner)._digest()
    if same:
        message = (
            "is the scenario that was calibrated, and would be overwritten. Choose another folder."
        )
        raise InputError(Problem(message, str(inner)))
    require_room(folder, COMMAND, ("parameters.csv", "counts.csv", "fit.csv", "report.html"))
