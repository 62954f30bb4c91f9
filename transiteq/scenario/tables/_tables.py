"""The one table reader behind every file: cells as text, each with its row in the file."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem, suggest
from ..._progress import warn
from ..._types import Bools, Floats, Ints, Texts
from ._dialect import PLAIN, Dialect
from ._numbers import is_two_way, marks_shown, read_either_way, read_number
from ._open import open_sheet
from ._sheets import TOP_ROWS, Sheet, as_text, find_header, header_name, reading
from ._workbooks import UNCALCULATED, sheet_names

_TEXT_FILES, WORKBOOKS = (".csv", ".tsv"), (".xlsx", ".xlsm")
# Columns whose spelling shows a file's decimal mark. An id such as 1.5 shows nothing.
_MEASURES = (
    *("frequency", "headway", "vehicle_capacity", "minutes", "trips", "lat", "lon"),
    *("transfer_penalty", "extra_minutes", "flow", "load", "delay", "multiplier"),
    *("capacity", "length", "free_flow_time", "b", "power", "toll", "background", "x_slope"),
    *("observed", "count", "fare", "dwell", "boarding_penalty", "time_weight", "transfer_minutes"),
    *("theta", "wait_weight", "walk_weight", "value_of_time", "give_up", "pce"),
    *("seats", "door_seconds", "layover", "km", "cost_per_hour", "cost_per_km", "factor"),
    *("boardings", "alightings"),
)


@dataclass(frozen=True)
class Table:
    """Cells under tidy headers. The index of ``cells`` is the row number that messages name."""

    source: str
    cells: pd.DataFrame
    dialect: Dialect = PLAIN
    point_is_decimal: bool = True  # unless the file shows otherwise; not so with ; or tabs
    measures: Sequence[str] = _MEASURES
    span: tuple[Texts, Texts] | None = None  # the rows and columns of the matrix that it came from

    def __len__(self) -> int:
        return len(self.cells)

    def __contains__(self, column: str) -> bool:
        return column in self.cells.columns

    def require(self, columns: Sequence[str], problems: list[Problem]) -> bool:
        """Report each of ``columns`` that is missing; true if none is."""
        missing = [column for column in columns if column not in self]
        others = [column for column in self.cells.columns if column not in columns]
        for column in missing:
            near = suggest(column, others).replace("Did you mean", "Is it")
            message = f"no column '{column}'. {near} The header needs: {', '.join(columns)}."
            problems.append(Problem(" ".join(message.split()), self.source))
        return not missing

    def flag(self, bad: Bools, message: Callable[[int], str], problems: list[Problem]) -> None:
        """Add a problem for each row where ``bad``; ``message`` gets the row's position."""
        rows, where = self.cells.index.to_numpy(), np.flatnonzero(bad).tolist()
        problems += [Problem(message(i), self.source, int(rows[i])) for i in where]

    def take(self, rows: Bools | Ints) -> Table:
        """Some of the rows, which keep their numbers."""
        return dataclasses.replace(self, cells=self.cells.iloc[rows])

    def assign(self, **columns: np.ndarray) -> Table:
        """The same rows, with some columns replaced."""
        return dataclasses.replace(self, cells=self.cells.assign(**columns))

    def distinct(self, column: str) -> tuple[Ints, Texts]:
        """A column as ``codes, texts``, such that ``texts[codes]`` is its text."""
        if column not in self:
            return np.zeros(len(self), np.int64), np.array([""], dtype=object)
        codes, values = pd.factorize(self.cells[column])
        return codes, np.array([*map(as_text, values.tolist()), ""], dtype=object)

    def text(self, column: str) -> Texts:
        """A column as trimmed text, with "" for a blank cell or a missing column."""
        codes, texts = self.distinct(column)
        return texts[codes]

    def ids(self, column: str, problems: list[Problem]) -> Texts:
        """A column of identifiers, none of which may be blank."""
        ids = self.text(column)
        self.flag(ids == "", lambda _: f"{column} is blank. Fill it in.", problems)
        self.flag(ids == UNCALCULATED, lambda _: f"{column} is {UNCALCULATED}.", problems)
        return ids

    def numbers(
        self,
        column: str,
        problems: list[Problem],
        *,
        blank: float | None = None,
        low: float = 0.0,
        high: float = 1e12,
        positive: bool = False,
    ) -> Floats:
        """A column of numbers in range. Blank cells are ``blank``, or faults if that is None."""
        if column not in self:
            values, empty = np.full(len(self), np.nan), np.ones(len(self), bool)
            unclear = ~empty
        else:
            values, empty, unclear = self._read(column, high)
        fine = (values >= low) & (values <= high) & ((values > 0) | (not positive))

        def cell(i: int) -> str:
            return "" if empty[i] else as_text(self.cells[column].iloc[i])

        def message(i: int) -> str:
            wanted = " above 0" if positive else f" of {low:g} or more" if low > -1e6 else ""
            if high < values[i] < np.inf or -np.inf < values[i] < low < 0:
                wanted = f" of at most {high:g}" if low >= 0 else f" from {low:g} to {high:g}"
            found = f"'{cell(i)}'" if cell(i) else "blank"
            finite = "finite " if high < np.inf else ""
            return f"{column} is {found}; it must be a {finite}number{wanted}."

        def two_readings(i: int) -> str:
            small, large = sorted(read_number(cell(i), mark) for mark in ".,")
            return (
                f"{column} is '{cell(i)}', which is ambiguous: {small:g} with a decimal mark, or "
                f"{large:g} with a thousands separator. Write {small:.4f} or {large:g}"
                f"{self.dialect.advise('decimal', 'point (or comma) for the decimal mark')}."
            )

        self.flag(unclear & (np.cumsum(unclear) == 1), two_readings, problems)
        self.flag(~fine & ~unclear & (~empty | (blank is None)), message, problems)
        values[~fine] = np.nan
        if blank is not None:
            values[empty] = blank
        return values

    def _read(self, column: str, high: float) -> tuple[Floats, Bools, Bools]:
        """Each cell's value, whether it is blank, and whether it can be read in two ways."""
        cells = self.cells[column]
        if cells.dtype.kind in "fiu":
            values = cells.to_numpy(float, na_value=np.nan, copy=True)
            return values, np.isnan(values), np.zeros(len(self), bool)
        codes, found = pd.factorize(cells)
        spelt = np.append(found.to_numpy(object), np.array([""], dtype=object))
        empty, unclear = spelt == "", np.zeros(len(spelt), bool)
        values = _plain_numbers(np.where(empty, "nan", spelt))
        if values is None:
            empty = np.array([as_text(cell) == "" for cell in spelt])
            values = np.array([read_either_way(cell) for cell in spelt])
            unclear = np.array([is_two_way(cell) for cell in spelt])
            if unclear.any() and (mark := self._decimal_mark(spelt, spelt[unclear], high)):
                values[unclear] = [read_number(cell, mark) for cell in spelt[unclear]]
                unclear[:] = False
            values[unclear] = np.nan
        return values[codes], empty[codes], unclear[codes]

    def _decimal_mark(self, column: Texts, unclear: Texts, high: float) -> str | None:
        """What the column shows; else the file; else its kind; else the user's option."""
        shown = marks_shown(column)
        if not shown:
            measures = (self.cells[name].unique() for name in self.measures if name in self)
            shown = set().union(*map(marks_shown, measures))
        if len(shown) == 1:
            return shown.pop()
        used = {"," if "," in cell else "." for cell in unclear}
        if len(used) == 1 and high < 1000:
            return used.pop()
        if used == {"."} and self.point_is_decimal and not shown:
            if self.dialect.decimal == ",":
                warn(
                    f"{self.source}: '{unclear[0]}' was read with a decimal point, as it always is "
                    "in such a file. If the point marks thousands, remove it."
                )
            return "."
        return self.dialect.decimal


def _plain_numbers(spelt: Texts) -> Floats | None:
    """The fast way: Python reads every cell, and some cell proves that a point is decimal."""
    with suppress(TypeError, ValueError):
        whole = "".join(spelt)
        if "_" not in whole and ("." not in whole or any(marks_shown([x]) for x in spelt)):
            return spelt.astype(float)
    return None


def read_table(path: Path, columns: Sequence[str] = (), dialect: Dialect = PLAIN) -> Table:
    """Read a text file or a worksheet. ``columns`` help to find the header under a title."""
    return table_of(open_sheet(path, columns, dialect), columns, dialect)


def table_of(
    sheet: Sheet, columns: Sequence[str], dialect: Dialect, *, short_rows: bool = False
) -> Table:
    """The rows under the header, without the empty ones."""
    top, found = find_header(sheet.cells[:TOP_ROWS], columns)
    if top < 0:
        needs = f"the header {', '.join(columns)}" if columns else "a header"
        raise InputError(Problem(f"is empty. It needs {needs} and rows.", sheet.source))
    names = [header_name(cell) for cell in sheet.cells[top]]
    width = max(j for j, name in enumerate(names) if name) + 1
    rows = np.flatnonzero(filled(sheet.cells))
    rows = rows[rows > top]
    cells = pd.DataFrame(sheet.cells[rows, :width], rows + 1, dtype=object)
    table = _tidy(cells, names[:width], sheet.source)
    table = Table(sheet.source, table.cells, dialect, sheet.separator in ("", ","))
    if sheet.separator and found == len(columns):  # else the missing column is the news
        problems: list[Problem] = []
        lengths = np.full(len(sheet.cells), len(names)) if sheet.lengths is None else sheet.lengths
        spilt = filled(sheet.cells[rows, lengths[top] :])
        if sheet.separator == "," and width < len(names):  # 1,5 under a last, nameless column
            spilt |= np.array([cell.isdigit() for cell in sheet.cells[rows, width]], dtype=bool)
        table.flag(spilt, lambda _: too_many_cells(width, sheet.separator), problems)
        table.flag(
            (lengths[rows] < width) & (not short_rows),
            lambda i: (
                f"has only {lengths[rows[i]]} of the header's {width} cells, starting with "
                f"'{as_text(cells.iat[i, 0])}'. Complete the row or remove it."
            ),
            problems,
        )
        if problems:
            raise InputError(problems)
    return table


def too_many_cells(width: int, separator: str) -> str:
    remedy = f"Put a number or name that holds '{separator}' in double quotes."
    return f"has more cells than the header's {width}. {remedy}"


def filled(cells: Texts) -> Bools:
    """Which rows hold anything but spaces."""
    blank = np.arange(len(cells))
    for column in cells.T:
        codes, found = pd.factorize(column[blank], use_na_sentinel=False)
        blank = blank[np.array([not str(cell).strip() for cell in found], bool)[codes]]
    return np.bincount(blank, minlength=len(cells)) == 0


def as_table(frame: pd.DataFrame, name: str) -> Table:
    """Wrap a user's DataFrame. Rows are numbered as they would be in its CSV file."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(Problem(f"must be a DataFrame, not {type(frame).__name__}.", name))
    names = [header_name(column) for column in frame.columns]
    return _tidy(frame.set_axis(range(2, len(frame) + 2)), names, name)


def _tidy(cells: pd.DataFrame, names: list[str], source: str) -> Table:
    index = pd.Index(names, dtype=object)
    if len(twice := index[index.duplicated() & (index != "")]):
        raise InputError(Problem(f"has the column '{twice[0]}' twice. Remove one.", source))
    return Table(source, cells.set_axis(index, axis=1).loc[:, index != ""])


def table_paths(folder: Path, name: str, also: Sequence[str] = ()) -> list[Path]:
    """The files that hold the table ``name``; failing those, sheets of that name."""
    if not folder.is_dir():
        return _sheet_paths(folder, name) if folder.suffix.lower() in WORKBOOKS else []
    with reading(folder):
        files = sorted(file for file in folder.iterdir() if not file.name.startswith(("~$", ".")))
    kinds = (*_TEXT_FILES, *WORKBOOKS, *also)
    if paths := [f for f in files if header_name(f.stem) == name and f.suffix.lower() in kinds]:
        return paths
    for file in files:
        # The routes of an exported result are not a scenario's for lying in its folder.
        if file.suffix.lower() in WORKBOOKS and file.name != "result.xlsx":
            try:
                paths += _sheet_paths(file, name)
            except InputError:
                warn(f"{file} cannot be opened as a workbook, and is ignored.")
    return paths


def _sheet_paths(file: Path, name: str) -> list[Path]:
    titles = [title for title in sheet_names(file) if header_name(title) == name]
    return [file.with_name(f"{file.name}#{title}") for title in titles]


def only_table(tables: Sequence[Table]) -> Table | None:
    """The one among files of the same name that has rows. An unused template does not count."""
    full = [table for table in tables if len(table)]
    if len(full) > 1:
        message = f"and {full[1].source} hold the same table. Remove or rename one of them."
        raise InputError(Problem(message, full[0].source))
    return next(iter(full or tables), None)


def find_table(
    folder: Path, name: str, columns: Sequence[str], dialect: Dialect = PLAIN
) -> Table | None:
    """Read the table ``name`` of a folder or workbook, if it is there."""
    return only_table([read_table(path, columns, dialect) for path in table_paths(folder, name)])
