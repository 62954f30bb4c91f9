"""`frequencies`: the best use of a fleet, appraised against today."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..._display import Block, Grid, Heading, Shown, count, listing, number
from ..._errors import InputError, Problem, SolveError
from ..._models import EFFECTIVE_FREQUENCY, PEAK, model_of
from ..._progress import warn, within
from ...assignment._methods import DEFAULT_MODEL, find_method
from ...assignment.fleet._bounds import fleet_of
from ...assignment.fleet._run import (
    OBJECTIVES,
    PROGRAM,
    RIDERS,
    SLSQP,
    SOLVERS,
    TOTAL,
    Found,
    best_plan,
    objective_for,
)
from ...network.transit._network import network_of
from ...results._files import staged_output, write_derived
from ...results._result import Result
from ...scenario import _parsers as parse
from ...scenario.transit._folder import ScenarioLike, as_scenario
from ...scenario.transit._scenario import Scenario
from .._diff import diff
from .._difference import Difference
from ._base import equilibrium_in, solved_today

_MOST_ROWS = 20
_if_given = parse.or_off(parse.number(0, above=True), offered=False)  # their flags take no "off"


@dataclass(frozen=True, kw_only=True)
class _Options:
    fleet: float | None = parse.setting(None, _if_given)
    whole: bool = parse.setting(False, parse.switch)
    min_frequency: float | None = parse.setting(None, _if_given)
    max_frequency: float | None = parse.setting(None, _if_given)
    objective: str = parse.setting(RIDERS, parse.one_of(*OBJECTIVES))
    solver: str = parse.setting(SLSQP, parse.one_of(*SOLVERS))
    starts: int = parse.setting(3, parse.whole(1, 1000))


class Frequencies(Shown):
    """The best frequencies that were found for a fleet. `frequencies` makes it.

    It prints as ``transiteq frequencies`` does. Gains are in in-vehicle minutes an hour.

    Examples
    --------
    >>> import transiteq as te
    >>> plan = te.frequencies("fictitious-2", "logit", fleet=20)
    >>> float(plan.groups["vehicles_after"].sum().round(6))
    20.0
    """

    def __init__(self, today: Result, found: Found, options: _Options) -> None:
        self._today, self._options, self._equilibria = today, options, found.equilibria
        best, fleet, scenario = found.best, found.best.fleet, today.scenario
        self._cost, self._values = found.today.riders_cost, (found.today.value, best.value)
        self._held_gain = self._cost - best.riders_cost
        values, costs = np.transpose(found.ends)
        self._starts = pd.DataFrame(
            {
                "start": np.arange(1, len(values) + 1),
                "objective": values,
                "gain": self._cost - costs,
            }
        )
        lines, segments = scenario.lines, today._network.segments
        lines["frequency"] *= best.factors[fleet.group]
        self._scenario = scenario.replace(lines=lines, name=f"{scenario.name} with new frequencies")
        before = segments.departures[segments.line_ptr[:-1]]
        self._lines = pd.DataFrame(
            {
                "line": segments.line_ids,
                "group": fleet.names[fleet.group],
                "frequency_before": before,
                "frequency_after": before * best.factors[fleet.group],
            }
        )
        vehicles, bounds = fleet.vehicles * best.factors, (fleet.low, fleet.high)
        at_bound = [np.isclose(best.factors, bound, rtol=1e-6) for bound in bounds]
        self._groups = pd.DataFrame(
            {
                "group": fleet.names,
                "vehicles_before": fleet.vehicles,
                "vehicles_after": vehicles.round() if fleet.whole else vehicles,
                "factor": best.factors,
                "bound": np.select(at_bound, ["min", "max"], "").astype(object),
            }
        )
        self._differences = {"diff": self._appraised(today.model)}
        if scenario.profile is not None:
            try:
                self._differences["diff-peak"] = self._appraised(PEAK)
            except SolveError as error:
                warn(f"There is no diff under {PEAK}. {error}")

    @property
    def scenario(self) -> Scenario:
        """Today's scenario with the new frequencies."""
        return self._scenario

    @property
    def groups(self) -> pd.DataFrame:
        """Each group's vehicles before and after, their ``factor``, and any ``bound`` met."""
        return self._groups.copy()

    @property
    def lines(self) -> pd.DataFrame:
        """Each line's ``group``, ``frequency_before`` and ``frequency_after``."""
        return self._lines.copy()

    @property
    def starts(self) -> pd.DataFrame:
        """The ``objective`` and the riders' ``gain`` from each start, before any rounding."""
        return self._starts.copy()

    @property
    def difference(self) -> Difference:
        """The `diff` from today to the plan, with routes grown afresh."""
        return self._differences["diff"]

    @property
    def peak_difference(self) -> Difference | None:
        """The same under ``peak``, if the scenario has a profile."""
        return self._differences.get("diff-peak")

    @property
    def gain(self) -> float:
        """What riders gain, with routes grown afresh."""
        return self.difference.gain

    @property
    def gain_on_fixed_routes(self) -> float:
        """What they gain on today's routes, on which the search was made."""
        return self._held_gain

    @property
    def findings(self) -> list[str]:
        """What the plan achieves, and how far to trust it, in plain words."""
        options, groups = self._options, self._groups
        before, after = (groups[f"vehicles_{side}"].sum() for side in ("before", "after"))
        size = f"{number(after, 0)} whole" if options.whole else number(after, 1)
        same = abs(after - before) < 0.05
        found = [
            f"With {size} vehicles, {'as' if same else f'against {number(before, 1)}'} today, "
            f"riders {'gain' if self.gain >= 0 else 'lose'} {number(abs(self.gain), 0)} in-vehicle "
            f"minutes an hour, {abs(self.gain) / self._cost:.2%} of their cost. That is with "
            "routes grown afresh. On today's routes, on which the search was made, the gain is "
            f"{self._held_gain / self._cost:.2%}."
        ]
        was, now = (number(value) for value in self._values)
        if options.objective == TOTAL:
            found.append(
                f"The riders' cost in money plus the operating cost goes from {was} to {now} an "
                "hour. Revenue is not counted."
            )
        elif options.objective == PROGRAM:
            found.append(
                f"The entropy program's optimum goes from {was} to {now}. It leaves queueing out, "
                "so this need not be the plan that is best for riders."
            )
        was, now = (side._summary["unserved"] for side in self.difference._results)
        if abs(was - now) >= 0.05:
            found.append(f"Unserved trips go from {number(was, 1)} to {number(now, 1)} an hour.")
        if (peak := self.peak_difference) is not None:
            found.append(
                f"Under {PEAK}, which the search did not use, riders "
                f"{'gain' if peak.gain >= 0 else 'lose'} {number(abs(peak.gain), 0)} minutes over "
                "the peak."
            )
        return found + self._caveats()

    def to_html(self) -> str:
        """The report: one page that needs no other file."""
        from ...report._difference import difference_page

        change, tables = self.difference, self._grids(len(self._groups))
        title, findings, account = self._title(), self.findings, change._parts_grid()
        return difference_page(
            *change._results,
            title,
            findings,
            change._tiles(),
            tables + account,
            change._change_grids(),
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and a report, the new ``scenario``, and its ``diff`` against today."""
        summary = {key: self._today._summary[key] for key in ("scenario", "model", "settings")}
        summary |= {
            "options": vars(self._options),
            "riders_cost": self._cost,
            "gain": self.gain,
            "gain_on_fixed_routes": self._held_gain,
            "equilibria": self._equilibria,
            "findings": self.findings,
            "folders": list(self._differences),
        }
        tables = {"groups": self._groups, "frequencies": self._lines, "starts": self._starts}
        with staged_output(Path(folder), "frequencies") as stage:
            (stage / "scenario").mkdir()
            self._scenario._write(stage / "scenario")
            summary["scenario_files"] = sorted(path.name for path in (stage / "scenario").iterdir())
            for name, difference in self._differences.items():
                difference.save(stage / name)
            write_derived(stage, "frequencies", summary, tables, self.to_html())

    def __repr__(self) -> str:
        return str(self)

    def _appraised(self, model: str) -> Difference:
        with within(f"The plan against today, under {model}"):
            found = diff(self._today.scenario, self._scenario, model)
        assert isinstance(found, Difference)
        return found

    def _caveats(self) -> list[str]:
        gains, model = self._starts["gain"].dropna() / self._cost, model_of(self._today.model)
        words = "The optimum is local. "
        if len(self._starts) == 1:
            words += "Only today's frequencies were tried as a start; others may do better."
        else:
            words += (
                f"From {count(len(gains), 'start')}, the gain on today's routes was "
                f"{gains.min():.2%} to {gains.max():.2%}"
                f"{', in parts of vehicles' if self._options.whole else ''}."
            )
        if failed := len(self._starts) - len(gains):
            words += f" From {failed} more, no equilibrium was found."
        found = [words]
        if model.is_strict and not model.queues_shift_shares:
            found.append(
                f"Under {model.name} the cost jumps where riders start or stop taking a line, "
                f"which the search cannot foresee. {EFFECTIVE_FREQUENCY} is more reliable."
            )
        if len(bound := self._groups["group"][self._groups["bound"] != ""]):
            held = "Held by a bound on the frequency"
            if self._options.whole:
                held = "At the fewest or most whole vehicles that the bounds on frequency allow"
            found.append(f"{held}: {listing(list(bound))}.")
        if len(self._groups) == len(self._lines) > 1:
            found.append(
                "No lines are in a group, so two directions may get different frequencies. To keep "
                "them equal, give them one group in lines.csv."
            )
        return found

    def _title(self) -> str:
        return f"Frequencies for {self._today._summary['scenario']} under {self._today.model}"

    def _blocks(self) -> list[Block]:
        return [Heading(self._title()), *self.findings, *self._grids(_MOST_ROWS)]

    def _grids(self, most: int) -> list[Block]:
        busiest = self._lines.groupby("group")[["frequency_before", "frequency_after"]].max()
        table = self._groups.join(busiest, on="group")
        change = (table["vehicles_after"] - table["vehicles_before"]).abs()
        shown = table.loc[change.nlargest(most).index.sort_values()]
        columns = [
            f"{name}_{side}" for name in ("vehicles", "frequency") for side in ("before", "after")
        ]
        rows = [
            (name, *map(number, cells)) for name, *cells in shown[["group", *columns]].to_numpy()
        ]
        notes = [f"The {most} largest changes, of {len(table):,}."] if len(table) > most else []
        if len(table) < len(self._lines):
            notes.append("A group's frequency is that of its most frequent line.")
        header = ("group", *(name.replace("_", "\n") for name in columns))
        return [Grid(header, rows, note=" ".join(notes))]


def frequencies(
    scenario: ScenarioLike,
    model: str = DEFAULT_MODEL,
    *,
    fleet: float | None = None,
    whole: bool = False,
    min_frequency: float | None = None,
    max_frequency: float | None = None,
    objective: str = RIDERS,
    solver: str = SLSQP,
    starts: int = 3,
) -> Frequencies:
    """Share a fleet among groups of lines, so that the riders' cost is least.

    A group's lines keep the ratio of their frequencies, and a line with no ``group`` is its own.
    The optimum is local.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, its folder, or the name of an example.
    model : str
        ``effective-frequency``, ``boarding``, ``store-and-forward`` or ``logit``.
    fleet : float, optional
        The vehicles to share. By default today's, rounded down if ``whole``; or, with the
        objective ``total``, as many as pay.
    whole : bool
        Give each group a whole number of vehicles.
    min_frequency, max_frequency : float, optional
        Departures an hour, for each line that has no such column in ``lines``. By default, a
        quarter of today's and three times today's.
    objective : str
        ``riders``: Σ trips × logsum. ``total``: that in money, plus the operating cost.
        ``program``: the optimum of the entropy program, under ``store-and-forward``.
    solver : str
        ``slsqp``, or ``ipopt`` for the objective ``program``.
    starts : int
        How many searches to make: one from today's frequencies, and the rest at random.

    Returns
    -------
    Frequencies
        It prints its findings, and has the new ``scenario`` and its ``difference`` from today's.

    Raises
    ------
    InputError
        If the fleet cannot meet the bounds.
    NoSolutionError, NotConvergedError
        If today's scenario has no solution, or none was found for it or for any plan.

    Examples
    --------
    >>> import transiteq as te
    >>> plan = te.frequencies("fictitious-2", fleet=20, whole=True)
    >>> plan.gain > 0, float(plan.groups["vehicles_after"].sum())
    (True, 20.0)
    """
    given = {"fleet": fleet, "whole": whole, "objective": objective, "solver": solver}
    given |= {"min_frequency": min_frequency, "max_frequency": max_frequency, "starts": starts}
    problems: list[Problem] = []
    options = _Options(**parse.parse_settings(given, problems, kind=_Options))
    if options.whole and options.fleet is not None and options.fleet % 1:
        problems.append(Problem(f"a fleet of {options.fleet:g} is not one of whole vehicles."))
    if problems:
        raise InputError(problems)
    scenario = as_scenario(scenario)
    aim = objective_for(
        options.objective, options.solver, find_method(model).model, network_of(scenario)
    )
    today, bounds = solved_today(scenario, model), (options.min_frequency, options.max_frequency)
    costed = options.objective == TOTAL
    groups = fleet_of(today, options.fleet, *bounds, whole=options.whole, costed=costed)
    found = best_plan(today, equilibrium_in(today), groups, aim, options.solver, options.starts)
    return Frequencies(today, found, options)
