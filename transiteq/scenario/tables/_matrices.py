"""A matrix of trips with zones along its top and down its side, as a long table."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._progress import warn
from ..._types import Bools, Floats, Ints, Texts
from ._dialect import Dialect, fold
from ._numbers import read_either_way
from ._sheets import TOP_ROWS, Sheet, as_text, header_name
from ._tables import Table, filled

_DASHES = ["-", "–", "—"]  # a spreadsheet's way of showing zero
_TOTAL = re.compile(r"((grand|row|column|col)[ _])?total(s|e|es)?( general)?:?")
_END = re.compile(r"(?i)(?<![a-z])(origins?|from|(?P<destination>destinations?|dest|^to))(?![a-z])")
_SUM = re.compile(
    r"|.*\btotal.*|(row |column )?sum(s|a|me|ma)?|somme|gesamt\w*|totaal|σ|∑|all|entries|exits"
    r"|origins|destinations|productions|attractions|итого|всего|合計|合计"
)


def find_labels(sheet: Sheet, zones: Collection[str]) -> tuple[int, int] | None:
    """The row and the column that hold the zones, if the sheet is a matrix."""
    cells, known, best, most = sheet.cells, set(map(fold, zones)), None, 0.0
    for side in range(min(3, cells.shape[1] - 1)):
        down = [fold(as_text(cell)) for cell in cells[:, side]]
        last = {label: i for i, label in enumerate(down)}
        for top, row in enumerate(cells[:TOP_ROWS]):
            across = {fold(as_text(cell)) for cell in row[side + 1 :]} - {""}
            shared = sum(last.get(label, -1) > top or label in known for label in across)
            label = down[top]
            if label and (
                label in known | across or last[label] > top or (top and label.isdigit())
            ):
                continue  # a row of trips, whose figures happen to be zones
            cornered = not down[top] and len(across) > 1 and any(down[top + 1 : top + 2])
            merit = shared + 0.5 if cornered or shared > len(across) / 2 else 0
            if merit > most:
                best, most = (top, side), merit
    return best


def says_destinations(sheet: Sheet, corner: tuple[int, int]) -> bool:
    """Whether the rows are labelled as destinations, as a pivot table's corner does."""
    top, side = corner
    own_row = top + 1 < len(sheet.cells) and not filled(sheet.cells[[top + 1], side + 1 :])[0]
    below = as_text(sheet.cells[top + 1, side]) if own_row else ""
    heading = below if _END.search(below) else as_text(sheet.cells[top, side])
    found = _END.search(heading)
    return found is not None and found["destination"] is not None


def matrix_table(
    sheet: Sheet, corner: tuple[int, int], dialect: Dialect, zones: Collection[str]
) -> Table:
    """Rows are taken as origins. A label among ``zones`` is never taken for a total."""
    top, side = corner
    body = sheet.cells[:, side + 1 :]
    rows = np.flatnonzero(filled(body))
    rows = rows[rows > top]
    columns = np.flatnonzero(filled(body[[top, *rows]].T))
    down = np.array([as_text(cell) for cell in sheet.cells[rows, side]], dtype=object)
    across = np.array([as_text(cell) for cell in body[top, columns]], dtype=object)
    wanted = ~_remarks(body[np.ix_(rows, columns)].T, across, {*down, *zones} - {""})
    columns, across = columns[wanted], across[wanted]
    wanted = ~_remarks(body[np.ix_(rows, columns)], down, {*across, *zones} - {""})
    rows, down = rows[wanted], down[wanted]
    cells = body[np.ix_(rows, columns)]

    def read(mark: str | None) -> tuple[Floats, list[Problem], Bools, Bools]:
        trips, problems = _numbers(sheet, cells, dataclasses.replace(dialect, decimal=mark))
        places = (divmod(problem.row or 0, len(across)) for problem in problems)
        problems = [
            Problem(f"under '{across[j]}', {problem.message}", sheet.source, int(rows[i]) + 1)
            for problem, (i, j) in zip(problems, places, strict=True)
        ]
        sums = _sums(trips, down, across, zones), _sums(trips.T, across, down, zones)
        return trips, problems, *sums

    trips, problems, sum_rows, sum_columns = read(dialect.decimal)
    if problems and dialect.decimal is None:  # totals that add up settle what 1,234 means
        adding = [one for one in map(read, ".,") if not one[1] and (one[2].any() or one[3].any())]
        if len(adding) == 1:
            trips, problems, sum_rows, sum_columns = adding[0]
    for labels, sums in ((down, sum_rows), (across, sum_columns)):
        for label in labels[sums]:
            if not _SUM.fullmatch(label.lower()):
                warn(f"{sheet.source}: '{label}' is the others' sum, and is left out as a total.")
        for i in np.flatnonzero(~sums):
            if labels[i] not in zones and _TOTAL.fullmatch(labels[i].lower()):
                sums[i] = True
                if not problems:
                    warn(f"{sheet.source}: '{labels[i]}' is left out, but is not the others' sum.")

    if sheet.lengths is not None and len(columns):
        last = side + 1 + columns[across != ""].max(initial=0)
        message = "has fewer cells than the header. Complete the row, with 0 for no trips."
        short = rows[(sheet.lengths[rows] <= last) & ~sum_rows]
        problems += [Problem(message, sheet.source, int(row) + 1) for row in short]
    down, rows, across = down[~sum_rows], rows[~sum_rows] + 1, across[~sum_columns]
    problems += label_problems(down, rows, "row", sheet.source)
    problems += label_problems(across, np.full(len(across), top + 1), "column", sheet.source)
    if problems:
        raise InputError(problems)
    return long_table(sheet.source, trips[np.ix_(~sum_rows, ~sum_columns)], down, across, rows)


def long_table(source: str, trips: Floats, down: Texts, across: Texts, rows: Ints) -> Table:
    """The cells that are not zero, each with the number of its row."""
    i, j = np.nonzero(trips)
    cells = {"origin": down[i], "destination": across[j], "trips": trips[i, j]}
    return Table(source, pd.DataFrame(cells, index=rows[i]), span=(down, across))


def label_problems(labels: Texts, rows: Ints, kind: str, source: str) -> list[Problem]:
    return [
        Problem(
            f"zone '{labels[i]}' has a second {kind}. Keep one."
            if labels[i]
            else f"a {kind} of trips has no zone. Label it, and quote numbers that hold a comma.",
            source,
            int(rows[i]),
        )
        for i in np.flatnonzero(pd.Index(labels, dtype=object).duplicated() | (labels == ""))
    ]


def _remarks(cells: Texts, labels: Texts, zones: Collection[str]) -> Bools:
    """Which rows belong to no zone and hold no number, such as names or units."""
    return np.array(
        [
            label not in zones and all(np.isnan(read_either_way(cell)) for cell in row)
            for label, row in zip(labels, cells, strict=True)
        ],
        dtype=bool,
    )


def _numbers(sheet: Sheet, cells: Texts, dialect: Dialect) -> tuple[Floats, list[Problem]]:
    """The whole matrix is read as one column, so any cell can show the decimal mark."""
    flat = pd.DataFrame({"trips": cells.ravel()}, dtype=object)
    table = dashes_as_zero(Table(sheet.source, flat, dialect, sheet.separator in ("", ",")))
    problems: list[Problem] = []
    return table.numbers("trips", problems, blank=0.0).reshape(cells.shape), problems


def totals(table: Table, column: str, zones: Collection[str]) -> Bools:
    """The rows of a long table that are labelled as a total."""
    codes, labels = table.distinct(column)
    return np.array([x not in zones and bool(_TOTAL.fullmatch(x.lower())) for x in labels])[codes]


def without_footer(table: Table, ids: tuple[str, ...]) -> Table:
    """Without the rows that are labelled as a total in one column of ids, and blank in the rest."""
    labelled = [totals(table, column, ()) for column in ids]
    if not np.any(labelled):
        return table
    filled = np.sum([table.text(column) != "" for column in ids], axis=0)
    return table.take(~(np.any(labelled, axis=0) & (filled == 1)))


def dashes_as_zero(table: Table) -> Table:
    if "trips" not in table or table.cells["trips"].dtype.kind in "fiu":
        return table
    trips = table.cells["trips"]
    dashes = [cell for cell in trips.unique() if isinstance(cell, str) and cell.strip() in _DASHES]
    if not dashes:
        return table
    return table.assign(trips=np.where(trips.isin(dashes), "0", trips.to_numpy(object)))


def _sums(trips: Floats, labels: Texts, opposite: Texts, zones: Collection[str]) -> Bools:
    """Which rows are the sum of the others, to within the rounding of published figures."""
    sums = np.zeros(len(labels), bool)
    for i in {0, len(labels) - 1} if len(labels) > 1 else ():
        named = _SUM.fullmatch(labels[i].lower())
        if labels[i] not in zones and (named or (labels[i] not in opposite and len(labels) > 3)):
            gap = np.abs(trips.sum(axis=0) - 2 * trips[i])
            rounding = np.minimum(len(labels) / 2, 0.1 * trips[i] + 1) if named else 0
            sums[i] = trips[i].any() and (gap <= rounding + 1e-3 * trips[i]).all()
    return sums


def with_labels_first(sheet: Sheet, top: int) -> Sheet:
    """Bring a column that is headed ``origin`` or ``destination`` before the figures."""
    names = [header_name(cell) for cell in sheet.cells[top]]
    label = next((j for j, name in enumerate(names) if name in ("origin", "destination")), 0)
    below = [as_text(cell) for cell in sheet.cells[top + 1 : top + 2, 0]]
    if (
        not label
        or not all(names[:label])
        or not any(c in _DASHES or c[:1].isdigit() for c in below)
    ):
        return sheet
    order = [label, *(j for j in range(len(names)) if j != label)]
    return dataclasses.replace(sheet, cells=sheet.cells[:, order])
