"""The report of what changes from one result to another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .._display import Block
from ..results._result import Result
from ..results._view import period_of
from ._page import Page, Section, render
from .maps import change_map, load_map


def difference_page(
    before: Result,
    after: Result,
    title: str,
    findings: Sequence[str],
    tiles: Mapping[str, str],
    account: Sequence[Block],
    tables: Sequence[Block],
) -> str:
    """``account`` has the gain in parts and in money, which come before the map."""
    sides = [
        replace(drawn, caption=f"{side}: {drawn.caption}")
        for side, drawn in (("Before", load_map(before)), ("After", load_map(after)))
    ]
    sections = [
        *([Section("What it is worth", blocks=account)] if account else []),
        Section("Change in load", plots=[change_map(before, after)]),
        Section("Loads before and after", plots=sides),
        Section("Tables", blocks=tables),
    ]
    headline = f"{_methods(before, after)} Figures are {period_of(after)}."
    return render(Page(title, headline, findings, sections, tiles=tiles))


def tables_page(
    before: Result, after: Result, title: str, findings: Sequence[str], tables: Sequence[Block]
) -> str:
    sections = [Section("Tables", blocks=tables)]
    return render(Page(title, _methods(before, after), findings, sections))


def _methods(before: Result, after: Result) -> str:
    return f"Solved by {' and '.join(dict.fromkeys((before.method, after.method)))}."
