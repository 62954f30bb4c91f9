"""What a calibration can vary, and how each parameter enters a scenario and its derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._display import listing
from ..._errors import InputError, unknown
from ..._models import model_of
from ..._types import Bools, Floats
from ...network._ragged import total
from ...network.transit._network import Network, network_of
from ...scenario.transit._scenario import Scenario

DEMAND = "demand"
_BY_CLASS = ("theta", "wait_weight", "walk_weight", "transfer_penalty", "give_up", "value_of_time")
_BY_MODE = ("time_weight", "boarding_penalty")
_SETTINGS = ("crowding_weight", "demand_factor")
NAMES = (*_BY_CLASS, *_BY_MODE, *_SETTINGS, DEMAND)

_OFFSET = {"transfer_penalty": 2.0, "boarding_penalty": 2.0}  # minutes, as these may well be 0
_RANGE = np.log(30)  # how far a parameter may go from its start
_MOST_CROWDING = 100.0  # the setting's own limit


@dataclass(frozen=True)
class Parameter:
    """Some classes' or lines' values v, which move together: v + c = (start + c)·exp(x)."""

    name: str
    column: str
    members: Bools  # among the classes, or the lines; one, for a setting
    start: Floats  # of the members
    labels: Sequence[str]  # of the members; those with one label are reported as their mean

    def slope(self, x: float) -> Floats:
        return (self.start + _OFFSET.get(self.column, 0.0)) * np.exp(x)

    def at(self, x: float) -> Floats:
        return (self.slope(x) - _OFFSET.get(self.column, 0.0)).clip(0) if x else self.start

    @property
    def bounds(self) -> tuple[float, float]:
        least, offset = self.start.min(), _OFFSET.get(self.column, 0.0)
        low = max(np.log(offset / (least + offset)), -_RANGE) if offset else -_RANGE
        most = np.log(_MOST_CROWDING / least) if self.column == "crowding_weight" else _RANGE
        return low, min(most, _RANGE)

    @property
    def moves_common_lines(self) -> bool:
        return self.column in ("wait_weight", "value_of_time", *_BY_MODE)

    def changes(self, network: Network, x: float) -> dict[str, Floats]:
        """The inputs of a ``Linearization`` that a unit of x changes."""
        slope, sections, routes = np.zeros(len(self.members)), network.sections, network.routes
        slope[self.members] = self.slope(x)
        if self.column == "demand_factor":
            return {"trips": routes.pairs.trips}
        if self.column == "value_of_time":
            money = -network.classes.money_weight * self.members
            return {
                "ride_cost": money[sections.user_class[sections.section]] * sections.fare,
                "route_cost": -money[routes.pairs.user_class[routes.pair]] * routes.discount,
            }
        if self.column in _BY_MODE:
            each = sections.clock if self.column == "time_weight" else 1.0
            return {"ride_cost": slope[network.segments.line[sections.first]] * each}
        return {self.column: slope}


def chosen_parameters(
    fit: Sequence[str] | str, scenario: Scenario, model: str
) -> tuple[list[Parameter], bool, list[str]]:
    """The parameters, whether the demand is fitted too, and notes on what was held fixed."""
    texts = [fit] if isinstance(fit, str) else map(str, fit)
    names = list(dict.fromkeys(n.strip() for text in texts for n in text.split(",") if n.strip()))
    if not names:
        raise InputError(f"name something to fit. Choose from: {', '.join(NAMES)}.")
    if {DEMAND, "demand_factor"} <= set(names):
        raise InputError("demand includes its total, so leave out demand_factor.")
    found, notes = list[Parameter](), list[str]()
    for name in names:
        column, _, only = (part.strip() for part in name.partition(":"))
        if column not in NAMES:
            raise InputError(unknown("parameter to fit", column, NAMES))
        if only and column in (*_SETTINGS, DEMAND):
            raise InputError(f"{column} is not fitted by class or by mode. Leave out ':{only}'.")
        if column == "crowding_weight" and column not in model_of(model).settings:
            raise InputError(f"{model} has no crowding. Leave out {column}, or use a strict model.")
        if column in _BY_MODE:
            found += _by_mode(column, only, network_of(scenario), notes)
        elif column in _BY_CLASS:
            found.append(_by_class(column, only, network_of(scenario)))
        elif column in _SETTINGS:
            start = np.array([getattr(scenario.settings, column)])
            found.append(Parameter(column, column, np.ones(1, bool), start, [column]))
    for i, one in enumerate(found):
        if not (one.slope(0) > 0).all():
            where = f"--set {one.column}=VALUE" + (
                ", or in classes.csv" if one.column in _BY_CLASS else ""
            )
            raise InputError(
                f"{one.name} is 0 or off. Give it a value to start from, with {where}."
            )
        for other in found[:i]:
            if other.column == one.column and (other.members & one.members).any():
                raise InputError(f"{one.name} and {other.name} overlap. Leave one out.")
    return found, DEMAND in names, notes


def _by_class(column: str, only: str, network: Network) -> Parameter:
    classes = network.classes
    if only and not classes.named:
        raise InputError(f"the demand has no user classes. Fit {column}, without ':{only}'.")
    if only and only not in classes.names:
        raise InputError(unknown("user class", only, classes.names))
    values = getattr(classes, column)
    having = ~np.isnan(values) | np.isnan(values).all()
    members = classes.names == only if only else having
    labels = [f"{column}:{name}" if classes.named else column for name in classes.names[members]]
    return Parameter(
        f"{column}:{only}" if only else column, column, members, values[members], labels
    )


def _by_mode(column: str, only: str, network: Network, notes: list[str]) -> list[Parameter]:
    segments = network.segments
    modes = {name: own[segments.line_ptr[:-1]] for name, own in segments.modes.items()}
    if len(modes) < 2:
        raise InputError(
            f"{column} is fitted by mode, so lines.csv needs a column mode with two or more."
        )
    if only and only not in modes:
        raise InputError(unknown("mode", only, modes))
    if not only:
        run = total(segments.line, segments.departures * segments.minutes, len(segments.line_ids))
        fixed = max(modes, key=lambda name: run[modes[name]].sum())
        del modes[fixed]
        notes.append(
            f"The {column} of {fixed}, the mode with most vehicle-hours, is held fixed: "
            f"{listing(list(modes))} can only be measured against another mode."
        )
    values, parameters = getattr(segments, column), []
    for mode in [only] if only else modes:
        name, own = f"{column}:{mode}", modes[mode]
        parameters.append(Parameter(name, column, own, values[own], [name] * own.sum()))
    return parameters


def with_values(scenario: Scenario, parameters: Sequence[Parameter], x: Floats) -> Scenario:
    """A whole scenario, with no base. The values are in range, so nothing is checked again."""
    network, frames, settings = network_of(scenario), dict(scenario._frames), scenario.settings
    for one, step in zip(parameters, x, strict=True):
        column, values = one.column, one.at(step)
        if column in _BY_MODE:
            whole = getattr(network.segments, column)
            whole = (
                frames["lines"]
                .get(column, pd.Series(whole))
                .fillna(pd.Series(whole))
                .to_numpy(float, copy=True)
            )
            whole[one.members] = values
            frames["lines"] = frames["lines"].assign(**{column: whole})
        elif (
            column in _BY_CLASS
            and network.classes.named
            and ("classes" in frames or ":" in one.name)
        ):
            names = network.classes.names[one.members]
            table = frames.get("classes", pd.DataFrame({"user_class": network.classes.names}))
            own = table["user_class"].map(dict(zip(names, values, strict=True))).astype(float)
            frames["classes"] = table.assign(**{column: own.fillna(table.get(column, own))})
        else:
            changed: dict = {column: float(values[0])}
            settings = replace(settings, **changed)
    changed_scenario = scenario._with(scenario.name, frames, settings)
    changed_scenario._base, changed_scenario._base_folder = None, ""
    return changed_scenario
