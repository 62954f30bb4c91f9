"""Check the options of a run against the methods that are to use them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .._display import listing
from .._errors import InputError, unknown
from .._models import FARES, MODELS, PREFERENCES
from .._progress import warn
from ..network.transit._network import network_of
from ..scenario._parsers import Parser, number, whole
from ..scenario.region._settings import RegionSettings
from ..scenario.transit._scenario import Scenario
from ..scenario.transit._settings import Settings
from ._methods import METHODS, REGION_METHODS, Method

_PARSERS: dict[str, Parser] = {
    "tol": number(0, above=True, high=1),
    "exponent": number(0, above=True, high=1e6),
    "max_iterations": whole(0, 10**9),
}


def checked_options(
    given: Mapping[str, Any], methods: Sequence[Method], table: Sequence[Method] = METHODS
) -> dict[str, Any]:
    """The options that are set. Each must be valid, and of use to one of ``methods``."""
    options = {name: value for name, value in given.items() if value is not None}
    common = ("tol",) if table is REGION_METHODS else ("tol", "all_pairs")
    for name, value in options.items():
        takers = [method for method in table if name in (*common, *method.options)]
        if not takers and hasattr(RegionSettings if table is REGION_METHODS else Settings, name):
            raise InputError(f"{name} is a setting. Pass scenario.replace({name}=...) instead.")
        if not takers:
            known = dict.fromkeys(option for method in table for option in method.options)
            raise InputError(unknown("option", name, ["tol", *known]))
        if not set(takers) & set(methods):
            raise InputError(
                f"{', '.join(method.name for method in methods)} cannot use the option {name}. "
                f"It works with: {', '.join(method.name for method in takers)}."
            )
        if name in _PARSERS:
            try:
                options[name] = _PARSERS[name](value)
            except ValueError as error:
                raise InputError(f"{name} is '{value}'; it must be {error}.") from None
    return options


def options_for(method: Method, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the checked options that this method takes, with its tolerance."""
    taken = {name: value for name, value in options.items() if name in method.options}
    return {"tol": options.get("tol", method.tol), **taken}


def warn_of_unused_settings(
    scenario: Scenario, methods: Sequence[Any], also: Iterable[str] = ()
) -> None:
    """Say which of the scenario's settings and inputs a model cannot use, and which can."""
    changed = [*scenario._changed_settings(), *_inputs(scenario)]
    models = list(dict.fromkeys(method.model for method in methods))
    ignored: dict[tuple[str, ...], list[str]] = {}
    for name in dict.fromkeys([*changed, *also]):
        takers = tuple(model for model, about in MODELS.items() if name in about.settings)
        if takers and not set(models) <= set(takers):
            ignored.setdefault(takers, []).append(name)
    for takers, names in ignored.items():
        others = [model for model in models if model not in takers]
        warn(
            f"{listing(others, 20)} cannot use {listing(names, 20)}, which only "
            f"{listing(takers, 20)} can."
        )
    _warn_of_fares(scenario)


def _inputs(scenario: Scenario) -> list[str]:
    """The optional inputs that hold something, by the names that the table of models uses."""

    def has(table: str, column: str, usual: float | None = None) -> bool:
        frame = scenario._frames.get(table)
        return frame is not None and column in frame and (frame[column].dropna() != usual).any()

    found = {
        "routes": "routes" in scenario._frames,
        "classes": has("demand", "user_class"),
        FARES: has("lines", "fare", 0) or has("line_stops", "fare", 0),
        PREFERENCES: has("lines", "boarding_penalty", 0) or has("lines", "time_weight", 1),
        "door_seconds": has("lines", "door_seconds", 0),
        **{name: has("classes", name) for name in ("theta", "give_up")},
    }
    return [name for name, present in found.items() if present]


def _warn_of_fares(scenario: Scenario) -> None:
    network, discount = network_of(scenario), scenario.settings.transfer_discount
    fares, classes = network.segments.boarding_fare, network.classes
    if FARES in _inputs(scenario) and (blind := np.isnan(classes.value_of_time)).any():
        whom = "nobody" if blind.all() else f"nobody of {listing(list(classes.names[blind]))}"
        warn(f"Fares are reported, but sway {whom}. Set value_of_time, in money per hour.")
    if discount > (applied := network.segments.discount(discount)):
        why = "the lowest boarding fare" if fares.any() else "since no line has a boarding fare"
        warn(f"transfer_discount is {discount:g}, but counts as {applied:g}, {why}.")
