"""The files of a GTFS feed, in a zip or a folder, and the account of what an import leaves out."""

from __future__ import annotations

import csv
import functools
import io
import itertools
import math
import re
import zipfile
import zlib
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import pandas as pd

from ..._display import listing
from ..._errors import InputError, Problem
from ..._limits import require_within
from ..._progress import report, warn
from ..._types import Bools, Floats, Ints, Texts
from ..tables._dialect import WESTERN_FALLBACK, Dialect, decode, wide_encoding
from ..tables._sheets import (
    AS_WRITTEN,
    find_header,
    find_separator,
    header_name,
    parse_text,
    reading,
    require_table_size,
    top_rows,
)
from ..tables._tables import Table, table_of, too_many_cells

DAY = 86_400
CONTINUOUS = ("continuous_pickup", "continuous_drop_off")
NOT_HAILED = "not read: riders board and alight at listed stops only"
_CORE = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
_ROWS_AT_ONCE, _BYTES_AT_ONCE, _SHORTEST_ROW = 250_000, 1 << 24, 8
_SMALLER = "Cut the feed down to your region first."


@dataclass
class Account:
    """What was left out, as (how many, of what, why, an example), and remarks on what was kept."""

    left_out: list[tuple[int, str, str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def settle(
        self, faults: list[Problem], table: Table, used: Bools, problems: list[Problem]
    ) -> None:
        """Faults in the rows that the import uses become problems. The others are only counted."""
        self.settle_rows(faults, set(table.cells.index[used]) if faults else (), problems)

    def settle_rows(
        self, faults: list[Problem], used: Container[int], problems: list[Problem]
    ) -> None:
        problems += [fault for fault in faults if fault.row is None or fault.row in used]
        idle = sorted({f.row for f in faults if f.row is not None and f.row not in used})
        if idle:
            why = f"faulty, in {Path(str(faults[0].file)).name}, but not needed"
            self.leave([f"row {row}" for row in idle], "row", why)

    def doubt(self, note: str) -> None:
        """A remark that is a warning too."""
        self.notes.append(note)
        warn(note)

    def leave(self, ids: Sequence[str] | Texts, noun: str, reason: str) -> None:
        if len(ids):
            self.left_out.append((len(ids), noun, reason, ids[0]))


class Feed:
    """Opens files where they are: nothing is unpacked to disk."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None, dialect: Dialect) -> None:
        self.path, self._archive, self._dialect = path, archive, dialect
        self.name = path.resolve().name if archive is None else path.stem
        if archive is None:
            found = [file for pattern in ("*", "*/*") for file in path.glob(pattern)]
            sizes = {f.relative_to(path).as_posix(): f.stat().st_size for f in found if f.is_file()}
        else:
            sizes = {item.filename: item.file_size for item in archive.infolist()}
        places = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in sizes}
        homes = {place.parent for place in places.values() if place.name in _CORE}
        homes = {PurePosixPath()} & homes or homes
        if len(homes) != 1:
            several = (
                f"holds several feeds ({', '.join(sorted(map(str, homes)))}). Give them one by one."
            )
            none = f"is not a GTFS feed. Give the zip or folder that holds {', '.join(_CORE)}."
            if zips := sorted(name for name in sizes if name.lower().endswith(".zip")):
                how = "Give one of those" if archive is None else "Unzip it, and give one of those"
                none = f"is not a GTFS feed, but holds other zip files: {listing(zips)}. {how}."
            raise InputError(Problem(several if homes else none, str(path)))
        self._files = {p.name: (n, sizes[n]) for n, p in places.items() if p.parent in homes}
        missing = [name for name in _CORE if name not in self._files]
        if not {"calendar.txt", "calendar_dates.txt"} & self._files.keys():
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            message = "has no {}, which every GTFS feed needs. Get the whole feed."
            raise InputError(Problem(message.format(name), str(path)) for name in missing)
        size = self._files["stop_times.txt"][1]
        require_within("bytes", size, "bytes, unzipped,", _SMALLER, self.source("stop_times.txt"))

    def has(self, name: str) -> bool:
        return name in self._files

    def source(self, name: str) -> str:
        return str(self.path / self._files[name][0])

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        inner = self._files[name][0]
        try:
            with (
                reading(self.source(name)),
                self._archive.open(inner)
                if self._archive
                else open(self.path / inner, "rb") as raw,
            ):
                yield raw
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            message = f"cannot be unzipped ({error}). Download the feed again, or unzip it first."
            raise InputError(Problem(message, self.source(name))) from error

    def table(self, name: str, columns: Sequence[str], *, required: bool = True) -> Table:
        """A whole file. One that is absent or has no rows comes as an empty table."""
        if name in self._files:
            source = self.source(name)
            report(f"Reading {name}")
            require_table_size(self._files[name][1], source)
            with self._open(name) as raw:
                text = decode(raw.read(), source, self._dialect, lenient=True)
            if text.strip():
                sheet = parse_text(text, source, columns)
                table = table_of(sheet, columns, self._dialect, short_rows=True)
                if len(table):
                    return _required(table, columns) if required else table
            if name in _CORE:
                raise InputError(Problem("has no rows. Get the whole feed.", source))
        return Table(name, pd.DataFrame(columns=list(columns), dtype=object))

    def parts(self, name: str, columns: Sequence[str], optional: Sequence[str]) -> Iterator[Table]:
        """A long file, some rows at a time. It may hold empty rows."""
        source = self.source(name)
        self._require_few_rows(name)
        with self._open(name) as raw:
            start = raw.read(1 << 16)
        encoding = wide_encoding(start) or "utf-8-sig"
        head = start.decode(encoding, "replace")
        separator = find_separator(head, columns)
        rows = top_rows(head, separator)
        top = find_header(rows, columns)[0]
        names = [header_name(cell) for cell in rows[top]] if top >= 0 else []
        _required(Table(source, pd.DataFrame(columns=names)), columns)
        wanted = sorted(names.index(c) for c in (*columns, *optional) if c in names)
        problems: list[Problem] = []
        errors = WESTERN_FALLBACK if self._dialect.encoding is None else "strict"
        if errors == "strict" and encoding == "utf-8-sig" and not self._is_utf8(name):
            encoding = str(self._dialect.encoding)
        with self._open(name) as raw, io.TextIOWrapper(raw, encoding, errors) as text:
            try:
                for part in pd.read_csv(
                    _Widened(text, separator, top, len(names)),
                    sep=separator,
                    usecols=[*wanted, len(names)],
                    index_col=False,
                    chunksize=_ROWS_AT_ONCE,
                    **AS_WRITTEN,
                ):
                    spilt = part.pop(part.columns[-1]).to_numpy() != ""
                    part.columns, part.index = [names[j] for j in wanted], part.index + top + 2
                    table = Table(source, part, self._dialect)
                    table.flag(spilt, lambda _: too_many_cells(len(names), separator), problems)
                    if problems:
                        raise InputError(problems)
                    yield table
            except (pd.errors.ParserError, UnicodeError) as error:
                message = f"is not readable as CSV ({error}). Check its quotes and encoding."
                raise InputError(Problem(message, source)) from error

    def _is_utf8(self, name: str) -> bool:
        with self._open(name) as raw, io.TextIOWrapper(raw, "utf-8") as text:
            try:
                while text.read(_BYTES_AT_ONCE):
                    pass
            except UnicodeDecodeError:
                return False
        return True

    def _require_few_rows(self, name: str) -> None:
        """Count lines, which is many times faster than reading them, unless the file is small."""
        try:
            return require_within("stop_times", self._files[name][1] / _SHORTEST_ROW, "", "")
        except InputError:
            rows, source = -1, self.source(name)
        with self._open(name) as raw:
            while block := raw.read(_BYTES_AT_ONCE):
                ends = block.count(b"\n") or block.count(b"\r")
                if not ends and len(block) == _BYTES_AT_ONCE:
                    raise InputError(Problem("has no line ends. Get the feed again.", source))
                rows += ends
                require_within("stop_times", rows, "or more stop times", _SMALLER, source)


class _Widened(io.TextIOBase):
    """The rows below a header, under one that has a column more: pandas would drop what spills."""

    def __init__(self, text: IO[str], separator: str, top: int, width: int) -> None:
        list(itertools.islice(csv.reader(iter(text.readline, ""), delimiter=separator), top + 1))
        self._text, self._header = text, separator.join(map(str, range(width + 1))) + "\n"

    def read(self, size: int | None = -1) -> str:
        header, self._header = self._header, ""
        return header or self._text.read(-1 if size is None else size)


@contextmanager
def open_feed(path: Path, dialect: Dialect) -> Iterator[Feed]:
    with ExitStack() as stack:
        with reading(path):
            try:
                archive = None if path.is_dir() else stack.enter_context(zipfile.ZipFile(path))
            except zipfile.BadZipFile:
                message = "is not a whole zip file. Give a GTFS feed's zip or folder."
                raise InputError(Problem(message, str(path))) from None
            feed = Feed(path, archive, dialect)
        yield feed


def _required(table: Table, columns: Sequence[str]) -> Table:
    problems: list[Problem] = []
    if not table.require(columns, problems):
        raise InputError(problems)
    return table


def keyed(table: Table, column: str, problems: list[Problem]) -> tuple[Table, pd.Index]:
    """The rows by their id. A row may be repeated, but an id may not have two different rows."""
    ids = pd.Index(table.ids(column, problems), dtype=object)
    again = ids.duplicated()
    if again.any():
        table.flag(
            again & ~table.cells.duplicated().to_numpy(),
            lambda i: f"{column} '{ids[i]}' already has another row. Keep one.",
            problems,
        )
    return table.take(~again), ids[~again]


def hailed(table: Table) -> Bools:
    """The rows that let riders on or off anywhere between stops."""
    found = np.zeros(len(table), bool)
    for codes, texts in map(table.distinct, CONTINUOUS):
        found |= np.isin(texts, ("0", "2", "3"))[codes]
    return found


def positions(table: Table, column: str, ids: pd.Index) -> Ints:
    """Where each row's id stands in ``ids``, or −1."""
    codes, texts = table.distinct(column)
    return ids.get_indexer(pd.Index(texts, dtype=object))[codes]


@functools.lru_cache(maxsize=4 * DAY)
def parse_clock(text: str) -> float:
    """The seconds of H:MM or H:MM:SS, whose hours may pass 24; NaN for anything else."""
    found = _CLOCK.fullmatch(text)
    return int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0) if found else math.nan


def clock(seconds: float) -> str:
    return f"{int(seconds // 3600):02}:{int(seconds % 3600 // 60):02}"


def seconds(table: Table, column: str, problems: list[Problem], *, blanks: bool = False) -> Floats:
    codes, texts = table.distinct(column)
    values = np.array([parse_clock(text) for text in texts], dtype=float)
    table.flag(
        (np.isnan(values) & ((texts != "") | (not blanks)))[codes],
        lambda i: f"{column} is '{texts[codes[i]]}'; it must be a time, as in 07:30:00.",
        problems,
    )
    return values[codes]
