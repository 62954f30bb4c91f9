"""`sensitivity`: what one more departure, place or minute does to the riders' cost."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..._display import Block, Grid, Heading, Shown, count, listing, number
from ..._models import model_of
from ..._progress import report, within
from ..._types import Bools, Floats, Ints
from ...assignment._methods import DEFAULT_MODEL
from ...results._files import staged_output, write_derived
from ...results._result import Result
from ...results._view import TOP_ROWS, segment_names
from ...scenario.transit._folder import ScenarioLike
from ...solvers.derivatives._linearization import Linearization
from ...solvers.derivatives._nearby import solved_near
from ...solvers.derivatives._service import NEAR, worth_of_service
from ...solvers.derivatives._sides import Slopes
from ._base import cycle_minutes, equilibrium_in, solved_today

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_VISIBLE = 0.005  # minutes
_FEWEST_RANKED = 5


class Sensitivity(Shown):
    """The slopes of the riders' cost, Σ trips × logsum, at an equilibrium. `sensitivity` makes it.

    Each ``per_`` column is the change in that cost, in in-vehicle minutes an hour, for an increase
    of one unit, so a gain is negative. The same column with ``_down`` is the slope from below,
    which differs only at a kink. A slope is blank where the cost jumps, or no equilibrium is near.

    Parameters
    ----------
    result : Result
        A solution that `solve` has just returned.

    Examples
    --------
    >>> import transiteq as te
    >>> found = te.sensitivity("twin-segments", "store-and-forward")
    >>> float(found.lines["per_vehicle_place"].min().round(2))
    -60.0
    """

    def __init__(self, result: Result) -> None:
        report("Finding the derivatives")
        self._result, network, cycle = result, result._network, cycle_minutes(result)
        linear = Linearization(result.model, network, *equilibrium_in(result))
        totals, segments = result.line_totals, result.segments
        group, names = pd.factorize(totals.get("group", totals["line"]).to_numpy(object))
        worth, vehicles = (
            worth_of_service(linear, cycle, group),
            np.bincount(group, totals["vehicles"]),
        )
        self._groups = _with_slopes(
            pd.DataFrame({"group": names, "vehicles": vehicles}),
            per_vehicle=Slopes(
                *(side / np.where(vehicles > 0, vehicles, np.nan) for side in worth.group)
            ),
        )
        self._tried = _one_vehicle(linear, self._groups, group)
        self._cost = float(linear.values["riders_cost"][0])
        self._near_ties, self._skipped = worth.near_ties, worth.skipped
        per_vehicle = 60 / np.where(cycle > 0, cycle, np.nan)
        self._lines = _with_slopes(
            totals.filter(["line", "group", "vehicles"]),
            per_frequency=worth.frequency,
            per_vehicle_place=worth.vehicle_place,
            per_vehicle=Slopes(*(side * per_vehicle for side in worth.frequency)),
        )
        self._lines.insert(
            self._lines.columns.get_loc("vehicles"),
            "frequency",
            network.segments.departures[network.segments.line_ptr[:-1]],
        )
        kept = ["line", "from_stop", "to_stop", "load", "capacity", "multiplier"]
        self._segments = _with_slopes(
            segments.reindex(columns=kept, fill_value=0.0),
            per_place=worth.place,
            per_minute=worth.minute,
        )
        self._full = np.isin(np.arange(len(segments)), linear.binding)

    @property
    def result(self) -> Result:
        """The equilibrium."""
        return self._result

    @property
    def riders_cost(self) -> float:
        """Σ trips × logsum, in in-vehicle minutes an hour."""
        return self._cost

    @property
    def lines(self) -> pd.DataFrame:
        """Each line's ``per_frequency``, ``per_vehicle_place`` and ``per_vehicle``."""
        return self._lines.copy()

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's ``per_vehicle``, if its lines keep the ratio of their frequencies."""
        return self._groups.copy()

    @property
    def segments(self) -> pd.DataFrame:
        """Each segment's ``per_place`` an hour and ``per_minute``, beside its ``multiplier``."""
        return self._segments.copy()

    @property
    def findings(self) -> list[str]:
        """What the slopes say, and how far they hold, in plain words."""
        found = [
            f"Riders bear {number(self._cost, 0)} in-vehicle minutes an hour, as trips × logsum. "
            "Each figure is the slope of that cost: a gain is negative. Routes and the cost of "
            "giving up are held. A slope holds for small changes; try larger ones with diff.",
            *self._tried,
            *self._on_places(),
        ]
        kinks, gaps = (
            sum(int(marks(table).sum()) for table in (self._lines, self._segments))
            for marks in (_kinked, _blank)
        )
        if kinks:
            found.append(
                f"In {count(kinks, 'row')} a slope is one-sided: a decrease does not mirror an "
                "increase. The columns that end in _down have the slope from below."
            )
        if gaps:
            found.append(
                f"In {count(gaps, 'row')} a slope is blank on one side or both. There the least "
                "change makes riders take other lines, makes delays jump, or leaves no equilibrium "
                "near this one; or it opens a stop where several full lines take nobody on."
            )
        if self._skipped:
            found.append(
                f"Of the blanks, {self._skipped:,} may have a one-sided slope, which would take "
                "too long to find among so many full segments. Try those changes with diff."
            )
        return found + self._on_ties()

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw what a place on each full segment saves riders, against its multiplier.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from ...report.figures._worth import plot_worth

        return plot_worth(self._segments[self._full], self._result.model, ax)

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._page import Page, Plot, Section, render

        caption = "Each point is a full segment. On the line, a place saves just its multiplier."
        sections = [Section("Tables", blocks=self._grids())]
        if self._full.any():
            plots = [Plot(caption, self.plot)]
            sections.insert(0, Section("The worth of a place", plots=plots))
        return render(Page(self._title(), f"By {self._result.method}.", self.findings, sections))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write lines.csv, groups.csv, segments.csv, report.html and summary.json."""
        summary = {key: self._result._summary[key] for key in ("scenario", "model", "settings")}
        summary |= {"riders_cost": self._cost, "findings": self.findings}
        tables = {"lines": self._lines, "groups": self._groups, "segments": self._segments}
        with staged_output(Path(folder), "sensitivity") as stage:
            write_derived(stage, "sensitivity", summary, tables, self.to_html())

    def __repr__(self) -> str:
        return str(self)

    def _title(self) -> str:
        return f"Sensitivity of {self._result._summary['scenario']} under {self._result.model}"

    def _blocks(self) -> list[Block]:
        return [Heading(self._title()), *self.findings, *self._grids()]

    def _on_places(self) -> list[str]:
        if not model_of(self._result.model).is_strict:
            return [f"Capacity has no effect under {self._result.model}, so a place is worth 0."]
        full = self._segments[self._full]
        if full.empty:
            return ["No segment is full."]
        harmful = int((full["per_place"] >= _VISIBLE).sum()) or "none"
        words = f"Of {count(len(full), 'full segment')}, enlarging {harmful} would harm riders."
        if unknown := int(full["per_place"].isna().sum()):
            words += f" For {unknown:,} of them there is no slope to tell by."
        ranked = full.assign(saving=-full["per_place"])[["multiplier", "saving"]].dropna().round(6)
        if len(ranked) >= _FEWEST_RANKED and (ranked.nunique() > 1).all():
            agreement = number(ranked.rank().corr().iloc[0, 1])
            words += (
                f" The rank correlation of a place's saving with its multiplier is {agreement}."
            )
        return [words]

    def _on_ties(self) -> list[str]:
        if not len(self._near_ties):
            return []
        sections, ids = self._result._network.sections, self._result._network.stops.ids
        ends = zip(sections.start[self._near_ties], sections.end[self._near_ties], strict=True)
        names = list(dict.fromkeys(f"{ids[start]} → {ids[end]}" for start, end in ends))
        return [
            f"On {count(len(names), 'section')}, a change of under {NEAR:.0%} in the wait would "
            f"change which lines riders take: {listing(names, 3)}. The slopes of those lines hold "
            "only that far, and the cost may jump there."
        ]

    def _grids(self) -> list[Block]:
        lines, full = self._lines, self._segments[self._full]
        columns = {
            "per_vehicle": "a vehicle",
            "per_frequency": "a departure\nan hour",
            "per_vehicle_place": "a place in\neach vehicle",
        }
        blocks = _grid("One more, by line", "line", list(lines["line"]), lines, columns)
        if len(groups := self._groups) < len(lines):
            names, columns = list(groups["group"]), {"per_vehicle": "a vehicle"}
            blocks = _grid("One more, by group", "group", names, groups, columns) + blocks
        if len(full):
            columns = {"per_place": "a place\nan hour", "multiplier": "multiplier"}
            names = list(segment_names(full))
            blocks += _grid("One more, by full segment", "segment", names, full, columns)
        return blocks


def _one_vehicle(linear: Linearization, groups: pd.DataFrame, group: Ints) -> list[str]:
    """The steepest gain beside the real change, which shows how far slopes can be trusted."""
    if not (groups["per_vehicle"] < 0).any():
        return []
    best, segments = groups.loc[groups["per_vehicle"].idxmin()], linear.network.segments
    factor = 1 + (group == best.name)[segments.line] / best["vehicles"]
    network = linear.network.with_lines(segments.departures * factor, segments.capacity * factor)
    with within(f"Trying a vehicle more on {best['group']}"):
        if (found := solved_near(linear, network)) is None:
            return []
    real = Linearization(linear.model, network, *found, path_sizes_follow=False).values[
        "riders_cost"
    ]
    return [
        f"The steepest gain is on {best['group']}, at {number(best['per_vehicle'], 0)} a vehicle. "
        f"One whole vehicle more than its {number(best['vehicles'])}, solved on the same "
        f"routes, changes the cost by {number((real - linear.values['riders_cost'])[0], 0)}."
    ]


def _with_slopes(table: pd.DataFrame, **slopes: Slopes) -> pd.DataFrame:
    return table.assign(
        **{name: slope.up for name, slope in slopes.items()},
        **{f"{name}_down": slope.down for name, slope in slopes.items()},
    )


def _differ(up: Floats, down: Floats) -> Bools:
    return abs(up - down) > 1e-4 * np.maximum(abs(up), abs(down)) + 1e-6


def _kinked(table: pd.DataFrame) -> Bools:
    below = table.filter(regex="_down$")
    above = table[[name.removesuffix("_down") for name in below]]
    return _differ(above.to_numpy(), below.to_numpy()).sum(axis=1) > 0


def _blank(table: pd.DataFrame) -> Bools:
    return table.filter(regex="^per_(?!vehicle(_down)?$)").isna().to_numpy().any(axis=1)


def _grid(
    title: str, kind: str, names: list[str], table: pd.DataFrame, columns: dict[str, str]
) -> list[Block]:
    """By the first column: the rows that gain most and, of a long table, those that gain least."""
    order = np.argsort(table[next(iter(columns))].to_numpy(), kind="stable")
    notes = []
    if len(order) > TOP_ROWS:
        order = order[: max(int(table[next(iter(columns))].notna().sum()), TOP_ROWS)]
        order = np.append(order[: TOP_ROWS - 3], order[-3:])
        notes.append(f"The best {TOP_ROWS - 3} and the worst 3, of {len(table):,}.")

    def cell(row: pd.Series, name: str) -> str:
        up, down = row[name], row.get(f"{name}_down", row[name])
        if np.isnan(up) != np.isnan(down) or _differ(up, down):
            return f"{number(up) or 'none'} ({number(down) or 'none'})"
        return number(up) or "none"

    rows = [(names[i], *(cell(table.iloc[i], name) for name in columns)) for i in order]
    if any(text.endswith(")") for row in rows for text in row[1:]):
        notes.append("In brackets, the slope from below.")
    return [Heading(title), Grid((kind, *columns.values()), rows, note=" ".join(notes))]


def sensitivity(scenario: ScenarioLike, model: str = DEFAULT_MODEL) -> Sensitivity:
    """Find what one more departure, place or minute does to the riders' cost, everywhere at once.

    The derivatives are exact, and count how all riders and queues respond. Choice sets and the
    cost of giving up are held as they are.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, its folder, or the name of an example.
    model : str
        ``store-and-forward``, ``boarding``, ``effective-frequency`` or ``logit``.

    Returns
    -------
    Sensitivity
        It prints its findings, has the tables ``lines`` and ``segments``, and can ``plot`` and
        ``save`` them.

    Raises
    ------
    NoSolutionError, NotConvergedError
        If the scenario has no solution, or none was found.

    Examples
    --------
    >>> import transiteq as te
    >>> found = te.sensitivity("fictitious-2", "boarding")
    >>> list(found.segments.filter(like="per_"))
    ['per_place', 'per_minute', 'per_place_down', 'per_minute_down']
    """
    return Sensitivity(solved_today(scenario, model))
