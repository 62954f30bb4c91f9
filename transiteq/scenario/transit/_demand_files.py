"""Demand as users have it: a long table or a matrix, in CSV, xlsx or OMX."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import InputError, Problem
from ..._progress import report, warn
from .._parsers import number
from ..tables._columns import warn_of_unused
from ..tables._dialect import PLAIN, Dialect, dialect_of_keywords
from ..tables._matrices import (
    dashes_as_zero,
    find_labels,
    matrix_table,
    says_destinations,
    totals,
    with_labels_first,
)
from ..tables._open import open_sheet
from ..tables._sheets import TOP_ROWS, as_text, find_header, header_name, split_sheet
from ..tables._similar_ids import has_similar_ids
from ..tables._tables import Table, as_table, read_table, table_of
from ._planning import ENDS, check_demand, zone_ids
from ._schema import COLUMNS, HINTS, id_places, known_columns
from ._versions import drop_foreign_columns

PLATFORMS = "platforms.csv"
"""Written by an import from GTFS: the other ids by which demand may name a stop."""

File = str | os.PathLike[str]
Renaming: TypeAlias = File | Mapping[str, str] | pd.DataFrame


def read_demand(
    file: File,
    *,
    rows_are_destinations: bool = False,
    factor: float = 1.0,
    rename: Renaming | None = None,
    sheet: str | None = None,
    mapping: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read trips from a long table or a matrix, without a scenario to check them against.

    Parameters
    ----------
    file : str or path
        In CSV, xlsx, Parquet or OMX. A matrix may have titles and totals.
    rows_are_destinations : bool, default False
        Whether a matrix has its origins along the top.
    factor : float, default 1
        Multiplies the trips, to make them trips per hour.
    rename : dict, DataFrame, str or path, optional
        The stop or zone for each of the file's codes. A table has those two columns, codes first.
    sheet : str, optional
        The worksheet or OMX matrix, if there are several.
    mapping : str, optional
        The OMX zone mapping, if there are several. "position" numbers the zones 1 to N.
    decimal : {"point", "comma"}, optional
        The decimal mark, where a file leaves it open.
    encoding : str, optional
        Of files that are not Unicode, such as "cp1251".

    Returns
    -------
    DataFrame
        ``origin, destination, trips``, and ``user_class`` if the file has it.

    Examples
    --------
    >>> from pathlib import Path
    >>> import transiteq as te
    >>> _ = Path("od.csv").write_text(",A,B\\nA,0,120\\nB,80,0\\n")
    >>> te.read_demand("od.csv", rename={"A": "Abbey"})
      origin destination  trips
    0  Abbey           B  120.0
    1      B       Abbey   80.0
    """
    dialect = dialect_of_keywords(encoding, decimal)
    return DemandFile(file, dialect, rows_are_destinations, factor, rename, sheet, mapping).read()


@dataclass(frozen=True)
class DemandFile:
    """A file of demand, and how to read it."""

    file: File | pd.DataFrame
    dialect: Dialect = PLAIN
    rows_are_destinations: bool = False
    factor: float = 1.0
    rename: Renaming | None = None
    sheet: str | None = None
    mapping: str | None = None
    skip_unknown: bool = False

    def read_between_zones(self, frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        """The checked demand, for a scenario with these zones or connectors."""
        own = {zone: zone for zone in zone_ids(frames)}
        labels = labels_of(frames.get("zones"), "zone") | own
        return self.read(labels, "zone", closed="zones" in frames or self.skip_unknown)

    def read(
        self, stops: Mapping[str, str] | None = None, kind: str = "stop", *, closed: bool = True
    ) -> pd.DataFrame:
        """The checked demand. ``stops`` gives the id of each label that the file may use.

        The ids are of this ``kind``. Unless the list is ``closed``, the file may add to it.
        """
        try:
            factor = number(0, above=True)(self.factor)
        except ValueError as error:
            raise InputError(f"the factor is '{self.factor}'; it must be {error}.") from None
        renamed, heading = _renaming(self.rename, self.dialect)
        table, problems = self.table({*renamed, *(stops or ())}), list[Problem]()
        if not table.require(COLUMNS["demand"], problems):
            hint = "A matrix needs the zones along its top row and down its first column."
            raise InputError([*problems, Problem(f"is no matrix either. {hint}", table.source)])
        warn_of_unused(table, known_columns("demand"), HINTS)
        tables = {"demand": table}
        drop_foreign_columns(tables, None)
        table = tables["demand"]
        used = {label for end in ENDS for label in table.distinct(end)[1]}
        if heading and heading in map(header_name, used):
            message = "begins with a code, not a header. Put the row 'code,stop' above it."
            raise InputError(Problem(message, str(self.rename)))
        if renamed and not renamed.keys() & used:
            warn(f"{table.source} has none of the codes to rename. They go in the first column.")
        for end in ENDS:
            codes, labels = table.distinct(end)
            names = [renamed.get(label, label) for label in labels]
            names = [(stops or {}).get(name, name) for name in names]
            table = table.assign(**{end: np.array(names, dtype=object)[codes]})
        known = None if stops is None or not closed else set(stops.values())
        remedy = "Rename it with --rename, or leave its trips out with --skip-unknown."
        demand = check_demand(table, None if self.skip_unknown else known, problems, remedy, kind)
        if problems:
            raise InputError(sorted(problems, key=lambda problem: problem.row or 0))
        if known is None and has_similar_ids({"demand": demand}, id_places(())):
            how = "in case or accents, or as 2 and 2.0 do"
            warn(f"{table.source} has zones that differ only {how}. They stay apart.")
        demand["trips"] *= factor
        return demand if known is None else _only_known(demand, known, table.source, kind)

    def table(self, zones: Collection[str]) -> Table:
        """The file as a long table, unchecked. A label among ``zones`` is never a total."""
        if isinstance(self.file, pd.DataFrame):
            return as_table(self.file, "demand")
        (path, named), columns = split_sheet(Path(self.file)), COLUMNS["demand"]
        report(f"Reading {path}")
        if path.suffix.lower() == ".omx":
            from ..tables._omx import read_omx

            by_position = self.dialect.omx_zones is not None
            return self._turned(read_omx(path, self.sheet or named, self.mapping, by_position))
        if self.mapping is not None:
            raise InputError(Problem("is not an OMX file. Leave out the mapping.", str(path)))
        sheet = open_sheet(path, columns, self.dialect, self.sheet or named)
        top, found = find_header(sheet.cells[:TOP_ROWS], columns)
        if found == 1:
            sheet = with_labels_first(sheet, top)
        if found < 2 and (corner := find_labels(sheet, zones)):
            if says_destinations(sheet, corner) and not self.rows_are_destinations:
                message = (
                    "labels its rows as destinations. If they are, import it with "
                    "--rows-are-destinations. If they are origins, write 'origin' in the corner."
                )
                raise InputError(Problem(message, sheet.source, corner[0] + 1))
            return self._turned(matrix_table(sheet, corner, self.dialect, zones))
        table = dashes_as_zero(table_of(sheet, columns, self.dialect))
        if self.rows_are_destinations and found == len(columns):
            message = "names its origins and destinations. Leave out --rows-are-destinations."
            raise InputError(Problem(message, table.source))
        return table.take(~totals(table, "origin", zones) & ~totals(table, "destination", zones))

    def _turned(self, table: Table) -> Table:
        if not self.rows_are_destinations:
            return table
        return table.assign(origin=table.text("destination"), destination=table.text("origin"))


def labels_of(places: pd.DataFrame | None, kind: str) -> dict[str, str]:
    """The stop or zone of each name that only one bears."""
    if places is None or "name" not in places:
        return {}
    single = places[~places["name"].duplicated(keep=False) & (places["name"] != "")]
    return dict(zip(single["name"], single[kind], strict=True))


def _only_known(demand: pd.DataFrame, known: set[str], source: str, kind: str) -> pd.DataFrame:
    keep = demand["origin"].isin(known) & demand["destination"].isin(known)
    if not keep.all():
        strangers = sorted({*demand["origin"][~keep], *demand["destination"][~keep]} - known)
        warn(
            f"{source}: left out {demand['trips'][~keep].sum():,.1f} trips/h at "
            f"{count(len(strangers), f'unknown {kind}')}: {listing(strangers)}."
        )
    return demand[keep].reset_index(drop=True)


def _renaming(rename: Renaming | None, dialect: Dialect) -> tuple[dict[str, str], str]:
    """The stop of each code, and what a file has as the heading of its codes."""
    if rename is None or isinstance(rename, Mapping):
        return {as_text(old): as_text(new) for old, new in (rename or {}).items()}, ""
    if isinstance(rename, pd.DataFrame):
        table = as_table(rename, "rename")
    else:
        table = read_table(Path(rename), ("code", "stop"), dialect)
    columns = ["code", "stop"] if "code" in table and "stop" in table else table.cells.columns[:2]
    if len(columns) < 2:
        message = "needs two columns under a header: the demand's code, then the stop."
        raise InputError(Problem(message, table.source))
    problems: list[Problem] = []
    old, new = (table.ids(column, problems) for column in columns)
    pairs = pd.DataFrame({"old": old, "new": new})
    table.flag(
        (pairs["old"].duplicated() & ~pairs.duplicated()).to_numpy(),
        lambda i: f"code '{old[i]}' is renamed in two ways. Keep one row.",
        problems,
    )
    if problems:
        raise InputError(problems)
    return dict(zip(old, new, strict=True)), "" if isinstance(rename, pd.DataFrame) else columns[0]
