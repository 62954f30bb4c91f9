"""Numbers as people write them: either decimal mark, with or without thousands separators."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""1,234 and 1.234 are each a little over one or a little over a thousand."""

_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other} '’])\d{{3}}(\2\d{{3}})*)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def read_number(value: Any, mark: str) -> float:
    """The value of a cell if ``mark`` is the decimal mark; NaN if it is then no number."""
    try:
        if not isinstance(value, str):
            return math.nan if isinstance(value, bool) else float(value)
        text = _ascii(value)
        if _SPELLINGS[mark].fullmatch(text):
            return float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        return float(text) if text.lstrip("+-").isalpha() else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan


def read_either_way(value: object) -> float:
    """The value of a cell that has only one reading."""
    number = read_number(value, ".")
    return read_number(value, ",") if math.isnan(number) else number


def is_two_way(value: object) -> bool:
    return isinstance(value, str) and TWO_WAYS.fullmatch(_ascii(value)) is not None


def marks_shown(values: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove: 12,5 and 1.234.567 both prove the comma."""
    shown = set()
    for value in values:
        if isinstance(value, str) and ("." in value or "," in value):
            fits = [mark for mark in ".," if not math.isnan(read_number(value, mark))]
            if len(fits) == 1:
                shown.add(fits[0])
    return shown


def _ascii(text: str) -> str:
    if not text.isascii():
        text = re.sub(
            r"[\s\uff0b-\uff19]", lambda found: unicodedata.normalize("NFKC", found[0]), text
        )
    return text.strip().replace("−", "-")
