"""What is worked out from finished results: how it reads them, and how it is saved."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from .._errors import InputError, Problem
from .._models import Kind, model_of
from ..results._files import (
    read_folder,
)
from ..results._result import Result

ResultLike = Result | str | os.PathLike[str]


def solution(source: ResultLike, command: str, without: tuple[str, ...] = ()) -> Result:
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(f"{command} needs a result or its folder, not {type(source).__name__}.")
    result = source if isinstance(source, Result) else Result(*read_folder(Path(source), without))
    if not result.converged:
        message = f"{result.method} found no solution, so {command} has nothing to work on."
        raise InputError(Problem(message, _place(source)))
    return result


def transit_solution(source: Any, command: str, without: tuple[str, ...] = ()) -> Result:
    result = solution(source, command, without)
    if result.segments is None:
        kind = "region" if model_of(result.model).kind is Kind.REGION else "road"
        message = f"{command} works on transit results, and this is a {kind}'s."
        raise InputError(Problem(message, _place(source)))
    return result


def _place(source: ResultLike) -> str | None:
    return None if isinstance(source, Result) else os.fspath(source)
