"""Check profile.csv: the spells of a peak, and the demand in each."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ..._errors import Problem, suggest
from ..._progress import warn
from ..._types import Bools, Floats
from ..tables._tables import Table

PAIR = ("origin", "destination", "user_class")

_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?(?:\s*([ap])\.?m\.?)?", re.IGNORECASE)
_PAST_MIDNIGHT = re.compile(r"(?:(\d) days?,?|1900-01-0(\d)) (.*)")  # as workbooks hold 25:30
_MOST_HINTS = 50


def minutes_of(text: str) -> float:
    """The minutes since midnight of a clock time, whose hours may pass 24; else NaN."""
    if later := _PAST_MIDNIGHT.fullmatch(text):
        return 1440 * int(later[1] or later[2]) + minutes_of(later[3])
    found = _CLOCK.fullmatch(text)
    if not found or (found[4] and not 1 <= int(found[1]) <= 12):
        return np.nan
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "p") if found[4] else int(found[1])
    return 60 * hours + int(found[2]) + int(found[3] or 0) / 60


def clock_time(minutes: float) -> str:
    """HH:MM, with seconds if there are any."""
    whole, seconds = divmod(round(60 * minutes), 60)
    return f"{whole // 60:02}:{whole % 60:02}" + (f":{seconds:02}" if seconds else "")


def spell_minutes(profile: pd.DataFrame, column: str) -> Floats:
    """``start`` or ``end`` of a checked profile, in minutes since midnight."""
    codes, texts = pd.factorize(profile[column])
    return np.array([minutes_of(text) for text in texts], float)[codes]


def check_profile(
    table: Table, demand: pd.DataFrame | None, problems: list[Problem]
) -> pd.DataFrame:
    """A row has a ``factor`` for all pairs that have no rows of their own, or one pair's trips."""
    (start, starts), (end, ends) = (_times(table, name, problems) for name in ("start", "end"))
    table.flag(
        end <= start,
        lambda i: (
            f"the spell from {starts[i]} to {ends[i]} does not end after it starts. "
            "Swap the times or, past midnight, count on as in 24:30."
        ),
        problems,
    )
    clean = pd.DataFrame({"start": starts, "end": ends})
    remedy = "Give either factor, or origin, destination and trips (per hour)."
    if "factor" not in table and "trips" not in table:
        problems.append(Problem(f"no column 'factor' or 'trips'. {remedy}", table.source))
        return clean
    scaled, counted = table.text("factor") != "", table.text("trips") != ""
    named = np.array([table.text(column) != "" for column in PAIR])
    own = counted & named[0] & named[1] & ~scaled
    table.flag(
        ~own & ~(scaled & ~counted & ~named.any(axis=0)),
        lambda _: f"is neither a factor alone nor a pair's trips. {remedy}",
        problems,
    )
    clean = clean.assign(**{column: table.text(column) for column in PAIR if column in table})
    for column in ("factor", "trips"):
        if column in table:
            clean[column] = table.numbers(column, problems, blank=np.nan)
    if demand is not None and len(demand):
        _flag_unknown_pairs(table, own, demand, problems)
    _flag_overlaps(table, start, end, (own | scaled) & (start < end), problems)
    if not problems:
        _warn_of_short_gaps(table, start, end, own | scaled)
    if not problems and not (clean.filter(["factor", "trips"]) > 0).any(axis=None):
        message = "has no trips. Give some spell a factor, or trips, above 0."
        problems.append(Problem(message, table.source))
    return clean


def _times(table: Table, column: str, problems: list[Problem]) -> tuple[Floats, np.ndarray]:
    codes, texts = table.distinct(column)
    minutes = np.array([minutes_of(text) for text in texts], float)
    table.flag(
        np.isnan(minutes)[codes],
        lambda i: f"{column} is '{texts[codes[i]]}'; it must be a clock time, as in 07:30.",
        problems,
    )
    spelt = np.array(["" if np.isnan(time) else clock_time(time) for time in minutes], object)
    return minutes[codes], spelt[codes]


def _flag_unknown_pairs(
    table: Table, own: Bools, demand: pd.DataFrame, problems: list[Problem]
) -> None:
    origin, destination, user_class = (table.text(column) for column in PAIR)
    listed = demand.reindex(columns=list(PAIR), fill_value="")
    asked = pd.MultiIndex.from_arrays([origin, destination, user_class])
    known = asked.droplevel(2).isin(pd.MultiIndex.from_frame(listed[list(PAIR[:2])]))
    ends, hinted = {*demand["origin"].unique(), *demand["destination"].unique()}, list[int]()

    def unknown(i: int) -> str:
        hinted.append(i)
        strange = [end for end in (origin[i], destination[i]) if end not in ends]
        hint = suggest(strange[0], ends) if strange and len(hinted) < _MOST_HINTS else ""
        return (
            f"unknown pair '{origin[i]}' to '{destination[i]}'. {hint} List it in the demand, "
            "if need be with 0 trips."
        ).replace(".  ", ". ")

    table.flag(own & ~known, unknown, problems)
    table.flag(
        own & known & (user_class != "") & ~asked.isin(pd.MultiIndex.from_frame(listed)),
        lambda i: (
            f"the demand has no user_class '{user_class[i]}' from '{origin[i]}' to "
            f"'{destination[i]}'. List it there, if need be with 0 trips."
        ),
        problems,
    )


def _warn_of_short_gaps(table: Table, start: Floats, end: Floats, valid: Bools) -> None:
    """Timetables write a half hour as 07:00 to 07:29, which here loses a minute's riders."""
    ids = [table.text(column) for column in PAIR]
    starts = pd.MultiIndex.from_arrays([*ids, start])
    gap = valid & ~pd.MultiIndex.from_arrays([*ids, end]).isin(starts)
    gap &= pd.MultiIndex.from_arrays([*ids, end + 1]).isin(starts)
    if gap.any():
        i = int(gap.argmax())
        warn(
            f"{table.source}, row {table.cells.index[i]}: nobody sets out from "
            f"{clock_time(end[i])} to {clock_time(end[i] + 1)}. End a spell where the next starts."
        )


def _flag_overlaps(
    table: Table, start: Floats, end: Floats, valid: Bools, problems: list[Problem]
) -> None:
    """Among the factors, and among the spells of one pair and class. No class means all."""
    spells = pd.DataFrame({column: table.text(column) for column in PAIR})
    spells = spells.assign(start=start, end=end, row=np.arange(len(table)))[valid]
    for_all = spells["user_class"] == ""
    classes = spells[~for_all][list(PAIR)].drop_duplicates()
    copies = spells[for_all].drop(columns="user_class").merge(classes)
    spells = pd.concat([spells, copies], ignore_index=True).sort_values(["start", "row"])
    groups = [spells[column] for column in PAIR]
    latest = spells["end"].groupby(groups).cummax()
    holder = spells["row"].where(spells["end"] == latest).groupby(groups).ffill()
    overlaps = spells["start"] < latest.groupby(groups).shift()
    other = np.full(len(table), -1)
    other[spells["row"][overlaps]] = holder.groupby(groups).shift()[overlaps]
    table.flag(
        other >= 0,
        lambda i: (
            f"the spell from {clock_time(start[i])} to {clock_time(end[i])} overlaps that of row "
            f"{table.cells.index[other[i]]}, which ends at {clock_time(end[other[i]])}. "
            "End one where the other starts."
        ),
        problems,
    )
