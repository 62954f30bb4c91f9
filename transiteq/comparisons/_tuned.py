"""A solver with options of its own, so that it can stand beside itself under others."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from .._errors import InputError
from ..assignment._methods import METHODS, Method, find_method
from ..assignment._options import checked_options
from ..assignment._own import chosen_with_own
from ..scenario.transit._scenario import Scenario

_NOT_IN_A_NAME = ("warm_start", "executable", "ipopt_options", "all_pairs")


@dataclass(frozen=True)
class Tuned(Method):
    """Its ``solver`` names the options, as in ``balancing(exponent=0.5)``."""

    plain: Any = field(default=None, compare=False)
    given: Mapping[str, str] = field(default_factory=dict, compare=False)
    table: Sequence[Method] = field(default=METHODS, compare=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _tuned, (self.plain, self.given, self.table)


def chosen_transit(
    scenario: Scenario, methods: Any, options: Mapping[str, Any]
) -> tuple[list[Any], dict[str, Any]]:
    """The methods of a comparison or a study: ours, tuned or not, and the user's."""
    chosen, _ = chosen_with_own(scenario, _each_tuned(methods, METHODS), {})
    return chosen, shared_options(options, chosen, METHODS)


def chosen_among(
    methods: Any, options: Mapping[str, Any], table: Sequence[Method]
) -> tuple[list[Method], dict[str, Any]]:
    """The same for a family that takes no methods of the user's."""
    items = _each_tuned(methods, table)
    found = (m if isinstance(m, Method) else find_method(m, table=table) for m in items)
    if not (chosen := list(dict.fromkeys(found))):
        raise InputError("name at least one method, as MODEL or MODEL:SOLVER.")
    return chosen, shared_options(options, chosen, table)


def shared_options(
    options: Mapping[str, Any], methods: Sequence[Any], table: Sequence[Method]
) -> dict[str, Any]:
    """The checked options that are for all the methods. None may contradict a method's own."""
    for method in methods:
        for name in method.given if isinstance(method, Tuned) else ():
            if options.get(name) is not None:
                raise InputError(f"{name} is given for all, and in {method.name}. Give it once.")
    ours = (m if isinstance(m, Method) else find_method(m.model, "newton") for m in methods)
    return checked_options(options, [m.plain if isinstance(m, Tuned) else m for m in ours], table)


def _each_tuned(methods: Any, table: Sequence[Method]) -> list[Any]:
    """A list, in which ``"MODEL:SOLVER(a=1)"`` and ``("MODEL:SOLVER", {"a": 1})`` are `Tuned`."""
    pair = isinstance(methods, tuple) and len(methods) == 2 and isinstance(methods[0], str)
    pair = pair and not isinstance(methods[1], str | tuple)
    alone = pair or isinstance(methods, str) or not isinstance(methods, Iterable)
    items = []
    for item in [methods] if alone else methods:
        name, given = _split(item)
        items.append(_tuned(find_method(name, table=table), given, table) if given else name)
    return items


def _split(item: Any) -> tuple[Any, dict[str, str]]:
    if isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], Mapping):
        return item[0], {str(key): str(value) for key, value in item[1].items()}
    if not isinstance(item, str) or not {*"()="} & {*item}:
        return item, {}
    found = re.fullmatch(r"([^()=]+)\(([^(),=]+=[^(),=]+(?:,[^(),=]+=[^(),=]+)*)\)\s*", item)
    if not found:
        raise InputError(f"'{item}' must have the form MODEL:SOLVER(OPTION=VALUE,OPTION=VALUE).")
    parts = (part.split("=") for part in found[2].split(","))
    return found[1], {key.strip(): value.strip() for key, value in parts}


def _tuned(plain: Method, given: Mapping[str, str], table: Sequence[Method]) -> Tuned:
    for name, text in given.items():  # the name of a method is also that of its folder
        if name in _NOT_IN_A_NAME or not re.fullmatch(r"\w+=[\w.+-]+", f"{name}={text}"):
            raise InputError(f"{name}={text} cannot be one method's own. Give it for all of them.")
    values = {name: _typed(text) for name, text in given.items()}
    ours = {"tol", *(name for method in table for name in method.options)}
    if "ipopt_options" in plain.options and (passed := values.keys() - ours):
        values["ipopt_options"] = {name: values.pop(name) for name in sorted(passed)}
    fixed = checked_options(values, [plain], table)
    tol, label = fixed.pop("tol", plain.tol), ",".join(map("=".join, given.items()))

    def solve(*arguments: Any, **options: Any) -> Any:
        if "ipopt_options" in fixed:
            options["ipopt_options"] = options.get("ipopt_options", {}) | fixed["ipopt_options"]
        return partial(plain.function(), **fixed)(*arguments, **options)

    name = f"{plain.solver}({label})"
    return Tuned(plain.model, name, lambda: solve, tol, plain.options, plain, given, table)


def _typed(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return {"true": True, "false": False}.get(text.lower(), text)
