"""Tables and columns that change nothing: name them, so that nobody believes that they count."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from ..._display import listing
from ..._errors import InputError
from ..._progress import warn
from ._dialect import fold
from ._sheets import header_name
from ._tables import WORKBOOKS, Table
from ._workbooks import sheet_names

_LABEL = re.compile(
    r"(.*_)?(names?|labels?|titles?|notes?|comments?|remarks?|desc|description|sources?|url"
    r"|colou?r|headsign|id|code|nombre|notas?|nom|comentarios?)(_?\d+)?"
    r"|(names?|labels?|notes?|comments?)_.*|index|row|unnamed:_\d+|[_#].*"
)
_UNREAD = {  # of interest only under the name of a table
    **dict.fromkeys((".txt", ".xls", ".ods"), ""),
    **dict.fromkeys(
        (".parquet", ".geojson", ".gpkg", ".shp"),
        "Transit scenarios with format_version = 3 in scenario.toml read Parquet, and GIS zones.",
    ),
}
_TABLES = (".csv", ".tsv", ".omx", *WORKBOOKS, *_UNREAD)
_ASIDE = re.compile(r"_.*|.*(notes?|readme|counts?|observed|sources?)|sheet\d*|result|platforms")


def warn_of_unused(
    table: Table, known: Collection[str], hints: Mapping[str, str] | None = None
) -> None:
    """Name in one warning the filled columns that are neither ``known`` nor labels or notes.

    ``hints`` has, for a column that may be met, the known column meant or a sentence of advice.
    """
    absent = [column for column in known if column not in table]
    unused, advice = [], []
    for column in table.cells.columns:
        if column in known:
            continue
        hint = (hints or {}).get(column, column.removeprefix("stop_"))
        near = get_close_matches(hint, absent, n=1, cutoff=0.8)
        if (_LABEL.fullmatch(fold(column)) and not near) or not has_values(table, column):
            continue
        unused.append(f"'{column}'")
        if near:
            advice.append(f"Did you mean '{near[0]}'?")
        elif " " in hint:
            advice.append(hint)
    if unused:
        subject = "column {} is" if len(unused) == 1 else "columns {} are"
        message = f"{table.source}: the {subject.format(', '.join(unused))} not used."
        warn(" ".join([message, *dict.fromkeys(advice)]))


def warn_of_unused_tables(
    folder: Path, known: Collection[str], used: Collection[Path] = ()
) -> None:
    """Name in one warning the files and sheets that are none of the ``known`` tables.

    ``used`` has the files that are read under another name. Notes and counts are left in peace.
    """
    found, copies = dict[str, str](), list[Path]()
    for file in sorted(folder.glob("*")) if folder.is_dir() else [folder]:
        kind, hidden = file.suffix.lower(), file.name.startswith(("~$", "."))
        if hidden or kind not in _TABLES or any(file.resolve() == u.resolve() for u in used):
            continue
        titles: list[str] = []
        if kind in WORKBOOKS and header_name(file.stem) not in known:
            with suppress(InputError):
                titles = list(sheet_names(file))
        if any(header_name(title) in known for title in titles):
            found |= {f"{file.name}#{title}": header_name(title) for title in titles}
        elif kind in _UNREAD and header_name(file.stem) in known:
            copies.append(file)
        elif kind not in _UNREAD:
            found[file.name] = header_name(file.stem)
    for file in copies:
        if (name := header_name(file.stem)) not in (*found.values(), *(u.stem for u in used)):
            remedy = _UNREAD[file.suffix.lower()] or f"Did you mean '{name}.csv'?"
            warn(f"{folder}: {file.name} is not used. {remedy}")
    absent = [name for name in known if name not in (*found.values(), *(u.stem for u in used))]
    unused, advice = [], []
    for label, name in found.items():
        near = get_close_matches(name, absent, n=1, cutoff=0.7)
        if name not in known and (near or not _ASIDE.fullmatch(name)):
            unused.append(label)
            advice += [f"Did you mean '{table}.csv'?" for table in near]
    if unused:
        verb = "is" if len(unused) == 1 else "are"
        advice = advice or ["To keep a file of your own here, begin its name with _."]
        warn(" ".join([f"{folder}: {listing(unused)} {verb} not used.", *dict.fromkeys(advice)]))


def has_values(table: Table, column: str) -> bool:
    return bool((table.distinct(column)[1] != "").any())
