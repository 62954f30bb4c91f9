"""How the text of a setting or an option becomes a value within its range."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from typing import Any, Literal

from .._errors import Problem, suggest

YES, NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
Parser = Callable[[Any], Any]
"""Turns what the user gave into a value, or raises ValueError with what is expected."""

Role = Literal["policy", "assumption", "neutral"]
"""A policy is something that a scheme may change, such as a fare. An assumption is part of the
model, and `diff` says so when it differs. A neutral setting changes no flow and no cost."""


def number(low: float, *, above: bool = False, high: float = 1e9) -> Parser:
    def parse(value: Any) -> float:
        try:
            parsed = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            parsed = math.nan
        if not (parsed > low if above else parsed >= low) or math.isinf(parsed):
            raise ValueError(
                f"a finite number {f'above {low:g}' if above else f'of {low:g} or more'}"
            )
        if parsed > high:
            raise ValueError(f"at most {high:g}")
        return parsed

    return parse


def whole(low: int, high: int) -> Parser:
    def parse(value: object) -> int:
        try:
            parsed = number(low, high=high)(value)
        except ValueError:
            parsed = 0.5
        if not parsed.is_integer():
            raise ValueError(f"a whole number from {low} to {high}")
        return int(parsed)

    return parse


def or_off(parser: Parser, *, offered: bool = True) -> Parser:
    """An error suggests "off" only if that is ``offered``."""

    def parse(value: object) -> object:
        if value is None or value is False or str(value).lower() in ("off", "none", "false"):
            return None
        try:
            return parser(value)
        except ValueError as error:
            raise ValueError(f'{error}, or "off"' if offered else str(error)) from None

    return parse


def switch(value: object) -> bool:
    word = str(value).lower()
    if word not in (*YES, *NO):
        raise ValueError("true or false")
    return word in YES


def one_of(*choices: str) -> Parser:
    def parse(value: object) -> str:
        if value not in choices:
            raise ValueError(" or ".join(f'"{choice}"' for choice in choices))
        return str(value)

    return parse


def setting(default: Any, parser: Parser, role: Role = "assumption") -> Any:
    return field(default=default, metadata={"parse": parser, "role": role})


def parse_settings(
    values: Mapping[str, Any], problems: list[Problem], source: str | None = None, *, kind: Any
) -> dict[str, Any]:
    """Return the valid ones among ``values``, and add a problem for each of the others.

    ``kind`` is a dataclass whose fields are made by :func:`setting`.
    """
    parsers = {item.name: item.metadata["parse"] for item in fields(kind)}
    parsed = {}
    for name, value in values.items():
        if name not in parsers:
            hint = suggest(name, parsers, otherwise=f"Choose from: {', '.join(parsers)}.")
            problems.append(Problem(f"unknown setting '{name}'. {hint}", source))
            continue
        try:
            parsed[name] = parsers[name](value)
        except ValueError as error:
            problems.append(Problem(f"{name} is '{value}'; it must be {error}.", source))
    return parsed
