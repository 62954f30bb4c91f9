"""Folders that hold a report, and a folder for each period or run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..._output import require_free, staged_folder
from ..._progress import report
from ..._version import __version__
from ...results._files import (
    FORMAT_VERSION,
    REPORT,
    earlier_output,
    require_no_scenario,
    summary_in,
    write_folder,
)

RUN, COMPARISON = "region", "region --compare"


def require_room(folder: Path) -> None:
    require_no_scenario(folder)
    require_free(folder, ("summary.json", "periods.csv", REPORT), _earlier)


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """It replaces what a run or a comparison of regions wrote there, and nothing else."""
    require_room(folder)
    with staged_folder(folder, _earlier) as stage:
        yield stage


def write_index(
    folder: Path, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], page: Any
) -> None:
    """Write what stands beside the inner folders. ``page``, if not None, gives the report."""
    if page is not None:
        report("Drawing the report")
        (folder / REPORT).write_text(page(), encoding="utf-8")
    versions = {"format_version": FORMAT_VERSION, "transiteq": __version__}
    write_folder(versions | dict(summary), tables, None, folder)


def _earlier(folder: Path) -> Iterator[Path]:
    summary = summary_in(folder) or {}
    if summary.get("made_by") in (RUN, COMPARISON):
        yield from earlier_output(folder)
        for inner in folder.iterdir():
            if inner.name in summary.get("folders", ()) and not inner.is_symlink():
                yield from (earlier_output if summary["made_by"] == RUN else _earlier)(inner)
