"""Give a scenario folder its demand, from a table or a matrix."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from ..._errors import InputError, Problem
from ..._output import staged_file
from .._frozen import write_table
from ..tables._dialect import (
    PLAIN,
    dialect_of_keywords,
)
from ..tables._tables import read_table
from ._demand_files import PLATFORMS, DemandFile, Renaming, labels_of
from ._folder import Source, is_scheme, read_scenario, table_files
from ._schema import (
    COLUMNS,
    STOP_PLACES,
    is_zoned,
)


def import_demand(
    file: Source | pd.DataFrame,
    folder: Source,
    *,
    rows_are_destinations: bool = False,
    factor: float = 1.0,
    rename: Renaming | None = None,
    sheet: str | None = None,
    mapping: str | None = None,
    skip_unknown: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    replace: bool = False,
) -> pd.DataFrame:
    """Check a table or matrix against a scenario, and write it as that folder's demand.csv.

    Parameters
    ----------
    file : str, path or DataFrame
        A long table (``origin, destination, trips``) or a matrix, in CSV, xlsx, Parquet or OMX.
    folder : str or path
        The scenario's folder.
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
    skip_unknown : bool, default False
        Leave out, with a warning, trips at stops or zones that the scenario lacks.
    decimal : {"point", "comma"}, optional
        The decimal mark, where a file leaves it open.
    encoding : str, optional
        Of files that are not Unicode, such as "cp1251".
    replace : bool, default False
        Overwrite a demand.csv that already has trips.

    Returns
    -------
    DataFrame
        The new demand.

    Examples
    --------
    >>> import pandas as pd
    >>> import transiteq as te
    >>> te.copy_example("santiago-metro", "metro")
    >>> day = pd.DataFrame({"origin": ["Franklin"], "destination": "Tobalaba", "trips": 900})
    >>> te.import_demand(day, "metro", factor=0.1, replace=True)
         origin destination  trips
    0  Franklin    Tobalaba   90.0
    """
    options = (rows_are_destinations, factor, rename, sheet, mapping, skip_unknown)
    source = DemandFile(file, dialect_of_keywords(encoding, decimal), *options)
    return add_demand(Path(folder), source, replace=replace)


def add_demand(folder: Path, source: DemandFile, *, replace: bool) -> pd.DataFrame:
    """Write ``source`` as the demand.csv of a scenario folder, and return it."""
    if not folder.is_dir():
        message = "is not a folder. Make one with transiteq import-gtfs or transiteq example."
        raise InputError(Problem(message, str(folder)))
    target = folder / "demand.csv"
    for path in table_files(folder, "demand", PLAIN, None):
        itself = not isinstance(source.file, pd.DataFrame) and Path(source.file).resolve()
        if path != target or itself == target.resolve():
            message = "already is this scenario's demand. Move it out of the folder first."
            raise InputError(Problem(message, str(path)))
        if not replace and len(DemandFile(path, source.dialect).table(())):
            message = "already has trips. Add --replace to overwrite it."
            raise InputError(Problem(message, str(path)))
    frames = read_scenario(folder, None, {}, pd.DataFrame(columns=COLUMNS["demand"]))._frames
    if is_zoned(frames):
        demand = source.read_between_zones(frames)
    else:
        places = [frames[table][column] for table, column in STOP_PLACES if table in frames]
        own = {stop: stop for place in places for stop in place.unique()}
        labels = labels_of(frames.get("stops"), "stop")
        if (folder / PLATFORMS).is_file():
            table = read_table(folder / PLATFORMS, ("platform", "stop"), source.dialect)
            known = zip(table.text("platform"), table.text("stop"), strict=True)
            labels |= {platform: stop for platform, stop in known if stop in own}
        demand = source.read(labels | own)
    written = demand
    if is_scheme(folder):  # the base's other pairs would keep their trips
        keys = [column for column in demand if column != "trips"]
        before = frames["demand"].reindex(columns=keys).assign(trips=0.0).drop_duplicates()
        written = pd.concat([demand, before])
        written = written[~(written.duplicated(keys) & (written["trips"] == 0))]
    with staged_file(target) as stage:
        write_table(written, stage)
    return demand
