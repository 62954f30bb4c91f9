"""From rows that each hold a change, to each period's whole tables, and back."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..._errors import Problem, suggest
from ._rows import Rows, positions, stacked
from ._schema import Id, Schema, Switch, is_blank
from ._tables import EVERY, SCHEMAS, Tables

BASE = "base"
"""The one period of a region that lists none."""
_FOLDER = re.compile(r"\w([\w .+-]{0,62}\w)?")


class Period(Tables):
    """One period, with every table whole and its defaults filled in: ``period.zones``."""

    def __init__(self, id: str, name: str, previous: str | None, tables: Mapping[str, Rows]):
        self.id, self.name, self.previous = id, name, previous  # a base period has no previous
        vars(self).update(tables)

    def __getitem__(self, table: str) -> Rows:
        return vars(self)[table]


def build_periods(changes: Mapping[str, Rows], problems: list[Problem]) -> dict[str, Period]:
    """A base period starts from the rows that name no period, and a later one from its previous."""
    listed = _listed(changes["periods"], problems)
    if problems:
        return {}
    for name, schema in SCHEMAS.items():
        _check_changes(changes[name], name, schema, listed, problems)
    raw = {"": {name: s.empty() for name, s in SCHEMAS.items()}}
    periods: dict[str, Period] = {}
    for code, title, previous in [("", "", ""), *listed]:
        raw[code], before = dict(raw[previous]), periods.get(previous)
        tables = {}
        for name, schema in SCHEMAS.items():
            own = changes[name].take(changes[name]["period"] == code)
            if before and schema.inherited and not len(own):
                tables[name] = before[name]
                continue
            start = raw[previous][name] if schema.inherited else schema.empty()
            raw[code][name] = _changed(start, own, name, schema, bool(previous), problems)
            tables[name] = schema.filled(raw[code][name])
        if code:
            periods[code] = Period(code, title or code, previous or None, tables)
    for period in periods.values() if not problems else ():
        _check_references(period, periods.get(period.previous or ""), problems)
    return periods


def merged(rows: Rows, changes: Rows, schema: Schema) -> Rows:
    """The filled cells of ``changes`` replace those of the same key. Other rows are added."""
    if not schema.keys or not len(rows):
        return stacked([rows, changes])
    at = positions(rows.keys(*schema.keys), changes.keys(*schema.keys))
    arrays = {name: values.copy() for name, values in vars(rows).items()}
    for name, values in vars(changes).items():
        given = (at >= 0) & ~is_blank(values)
        arrays[name][at[given]] = values[given]
    return stacked([rows.assign(**arrays), changes.take(at < 0)])


def changes_between(before: Rows | None, after: Rows, schema: Schema, period: str) -> Rows:
    """The rows of ``period`` that turn one whole table into another."""
    if before is not None and schema.inherited:
        before, after = (_explicit(rows, schema) for rows in (before, after))
        old, new = before.keys(*schema.keys), after.keys(*schema.keys)
        at = positions(old, new)
        differs = at < 0
        for name in schema.columns if len(before) else ():
            was, now = before[name][at], after[name]
            differs |= (was != now) & ~(is_blank(was) & is_blank(now))
        gone = before.take(positions(new, old) < 0)
        after = stacked([after.take(differs), gone.assign(remove=np.ones(len(gone)))])
    return after.assign(period=np.full(len(after), period, object))


def flag_repeats(rows: Rows, keys: list[str], problems: list[Problem]) -> None:
    found = rows.keys(*keys)
    if len(set(found)) < len(found):
        first = len(found) - 1 - positions(found[::-1], found)

        def message(i: int) -> str:
            what = ", ".join(f"{key} '{rows[key][i]}'" for key in keys if rows[key][i])
            return f"{what} is already in row {rows.line[first[i]]}. Keep one of them."

        rows.flag(first != np.arange(len(found)), message, problems)


def flag_unknown(
    rows: Rows, column: str, table: str, known: Rows, problems: list[Problem], where: str = ""
) -> None:
    """Report, once each, the ids that ``table`` does not have."""
    ids = known[EVERY[table].keys[0]].tolist()
    for word in sorted(set(rows[column].tolist()) - {"", *ids}):
        remedy = ("" if word.isdigit() else suggest(word, ids)) or "Correct it, or add it there."
        message = f"{column} '{word}' is not among the {table.replace('_', ' ')}{where}. {remedy}"
        problems.append(rows.problem(int(np.argmax(rows[column] == word)), message))


def _explicit(rows: Rows, schema: Schema) -> Rows:
    """A blank cell means "unchanged" in a later period, so spell the defaults out."""
    full = schema.filled(rows)
    switches = [name for name, kind in schema.columns.items() if isinstance(kind, Switch)]
    return full.assign(**{name: full[name].astype(float) for name in switches})


def _listed(rows: Rows, problems: list[Problem]) -> list[tuple[str, str, str]]:
    flag_repeats(
        rows.assign(period=np.array([p.lower() for p in rows["period"]])), ["period"], problems
    )
    listed = rows.keys(*EVERY["periods"].columns)
    for i, (code, _, previous) in enumerate(listed):
        if not _FOLDER.fullmatch(code) or code.lower().endswith((".json", ".html", ".csv")):
            message = f"period '{code}' cannot name a folder. Use letters, digits and hyphens."
            problems.append(rows.problem(i, message))
        if previous and previous not in rows["period"][:i]:
            message = f"previous is '{previous}'; it must be a period listed above, or blank."
            problems.append(rows.problem(i, message))
    return listed or [(BASE, "", "")]


def _check_changes(
    rows: Rows, name: str, schema: Schema, listed: list[tuple[str, str, str]], found: list[Problem]
) -> None:
    codes = Rows(period=np.array([code for code, _, _ in listed], object))
    flag_unknown(rows, "period", "periods", codes, found)
    if schema.keys:
        flag_repeats(rows, [*schema.keys, "period"], found)
    later = positions((code for code, _, previous in listed if previous), rows["period"]) >= 0
    if not schema.inherited:
        message = "period must name a later period, since a base period has no increments."
        rows.flag(
            ~later & np.isin(rows["period"], ["", *codes["period"]]), lambda _: message, found
        )
    elif name in ("activities", "shadow_prices"):
        remedy = "Put changes in the increments" if name == "activities" else "Keep only its rows"
        message = f"the {name.replace('_', ' ')} describe a base period. {remedy}."
        rows.flag(later, lambda _: message, found)


def _changed(
    rows: Rows, changes: Rows, name: str, schema: Schema, later: bool, problems: list[Problem]
) -> Rows:
    if not len(changes):
        return rows
    new, gone = np.ones(len(changes), bool), changes["remove"] > 0
    if schema.keys and len(rows):
        new = positions(rows.keys(*schema.keys), changes.keys(*schema.keys)) < 0
    for column in schema.required:
        blank = new & ~gone & is_blank(changes[column])
        changes.flag(blank, f"{column} is blank. Fill it in.".format, problems)
    changes.flag(gone & new, lambda _: "removes a row that is not there. Check its ids.", problems)
    if schema.closed and later:
        message = f"every period has the same {name}. Add or remove this one in the base period."
        changes.flag(new ^ gone, lambda _: message, problems)
    whole = merged(rows, changes, schema)
    return whole.take(~(whole["remove"] > 0))


def _check_references(period: Period, before: Period | None, problems: list[Problem]) -> None:
    for name, schema in SCHEMAS.items():
        for column, kind in schema.columns.items():
            if isinstance(kind, Id) and kind.of:
                if before and all(period[table] is before[table] for table in (name, kind.of)):
                    continue
                where = f" of period {period.id}" if before else ""
                flag_unknown(period[name], column, kind.of, period[kind.of], problems, where)
