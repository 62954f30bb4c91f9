"""Ids that differ only in spelling, as Sol and SOL or 2 and 2.0: a slip, or two things."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._errors import Problem
from ._dialect import Dialect, fold
from ._tables import Table

Places: TypeAlias = Mapping[str, Sequence[tuple[str, str]]]
"""For each kind of id, the tables and columns where it stands, those that define it first."""

_MOST_GUESSES = 200  # each scans many names
_WHOLE = re.compile(r"(-?\d+)[.,]0+")


def id_key(name: str) -> str:
    """What similar ids share. Leading zeros count: 007 is not 7."""
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else fold(name)


def number_key(name: str) -> str:
    """The same, where case and accents count."""
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def likely_meant(strangers: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """For those of ``strangers`` that look mistyped, the known id. Digits must be the same."""
    if not (strangers := list(strangers)[:_MOST_GUESSES]):
        return {}
    by_digits: dict[str, dict[str, str]] = {}
    for name in sorted(known):
        by_digits.setdefault(re.sub(r"\D", "", name), {})[fold(name)] = name
    meant = {}
    for name in strangers:
        alike = by_digits.get(re.sub(r"\D", "", name), {})
        if near := get_close_matches(fold(name), alike, n=1, cutoff=0.8):
            meant[name] = alike[near[0]]
    return meant


def has_similar_ids(frames: Mapping[str, pd.DataFrame], places: Places) -> bool:
    for columns in places.values():
        found = [frames[name][column] for name, column in columns if column in frames.get(name, ())]
        ids = {i for column in found for i in column.unique()}
        if len(set(map(id_key, ids))) < len(ids):
            return True
    return False


def settle_similar_ids(
    tables: dict[str, Table],
    places: Places,
    dialect: Dialect,
    problems: list[Problem],
    key: Callable[[str], str] = id_key,
) -> dict[str, dict[str, str]]:
    """Merge such ids in ``tables`` or leave them apart, as asked. If not asked, report them.

    Returns for each kind the spelling that is kept, by ``key``.
    """
    kept: dict[str, dict[str, str]] = {kind: {} for kind in places}
    if dialect.similar_ids == "distinct":
        return kept
    merging = dialect.similar_ids == "merge"
    for kind, columns in places.items():
        first, reported = kept[kind], set[str]()
        for name, column in columns:
            if name not in tables:
                continue
            table = tables[name]
            codes, spelt = table.distinct(column)
            usual = np.array([first.setdefault(key(i), i) for i in spelt], dtype=object)
            for code in np.flatnonzero(usual != spelt) if not merging else ():
                if spelt[code] not in reported:
                    reported.add(spelt[code])
                    row = int(table.cells.index[np.argmax(codes == code)])
                    message = _question(kind, spelt[code], usual[code], dialect)
                    problems.append(Problem(message, table.source, row))
            # These tables only mention ids: merging there spares an "unknown stop" as well.
            if (usual != spelt).any() and (merging or name in ("demand", "routes", "connectors")):
                tables[name] = table.assign(**{column: usual[codes]})
    return kept


def _question(kind: str, one: str, other: str, dialect: Dialect) -> str:
    how = "case or accents" if fold(one) == fold(other) else "how the number is written"
    return (
        f"{kind} '{one}' differs from '{other}' only in {how}. Spell them alike"
        f"{dialect.advise('similar_ids', 'merge')}; if they are two "
        f"{kind}{'es' if kind.endswith('s') else 's'}, set similar_ids=distinct."
    )
