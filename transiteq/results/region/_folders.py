"""Folders that hold a report, and a folder for each period or run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._output import require_free, staged_folder
from .._files import REPORT, earlier_output, require_no_scenario, summary_in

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


def _earlier(folder: Path) -> Iterator[Path]:
    summary = summary_in(folder) or {}
    if summary.get("made_by") in (RUN, COMPARISON):
        yield from earlier_output(folder)
        for inner in folder.iterdir():
            if inner.name in summary.get("folders", ()) and not inner.is_symlink():
                yield from (earlier_output if summary["made_by"] == RUN else _earlier)(inner)
