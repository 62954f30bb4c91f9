"""Folders that hold a report, and a folder for each period or run."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._errors import InputError, Problem
from .. import _files

RUN, COMPARISON = "region", "region --compare"


def require_room(folder: Path) -> None:
    _files.require_room(folder, RUN, ("periods.csv", _files.REPORT))


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """It replaces what a run or a comparison of regions wrote there, and nothing else."""
    with _files.staged_output(folder, RUN) as stage:
        yield stage
        if _files.holds_solution(folder) and not _files.holds_solution(stage):
            message = "keeps its earlier run, since this one solved no period. Choose another."
            raise InputError(Problem(message, str(folder)))
