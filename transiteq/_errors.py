"""The errors that users see, each with the exit status of the command line."""

from __future__ import annotations

import difflib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

_SHOWN_PER_FILE = 25


class TransiteqError(Exception):
    """Base of every error that transiteq raises on purpose.

    Attributes
    ----------
    exit_status : int
        What the command line returns after this error.

    Examples
    --------
    >>> try:
    ...     te.solve("fictitious-2", model="no-such-model")
    ... except te.TransiteqError as error:
    ...     print(error.exit_status)
    2
    """

    exit_status = 1


class TransiteqWarning(UserWarning):
    """Something was left out or looks unintended, but the run can go on.

    Examples
    --------
    Stop at the first one, as a script that runs unattended may want to:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", te.TransiteqWarning)
    ...     te.solve(te.load("fictitious-2", bpr_power=2))
    Traceback (most recent call last):
    transiteq._errors.TransiteqWarning: effective-frequency cannot use bpr_power, ...
    """


@dataclass(frozen=True)
class Problem:
    """One fault in the input, as an `InputError` lists it.

    Parameters
    ----------
    message : str
        What is wrong, and how to mend it.
    file : str, optional
        The file or table that holds the fault.
    row : int, optional
        Counted as in a spreadsheet: the header is row 1.

    Examples
    --------
    >>> print(te.Problem("trips is 'many'; it must be a number.", "demand.csv", 3))
    demand.csv, row 3: trips is 'many'; it must be a number.
    """

    message: str
    file: str | None = None
    row: int | None = None

    def __str__(self) -> str:
        place = [self.file] if self.file else []
        if self.row is not None:
            place.append(f"row {self.row}")
        return f"{', '.join(place)}: {self.message}" if place else self.message


class InputError(TransiteqError, ValueError):
    """Bad input, with every fault that was found.

    Parameters
    ----------
    problems : str, Problem or iterable of Problem
        The faults. The attribute of this name holds them as a tuple of `Problem`.

    Examples
    --------
    >>> scenario = te.load("fictitious-2")
    >>> try:
    ...     scenario.replace(lines=scenario.lines.assign(frequency=-1))
    ... except te.InputError as error:
    ...     print(error.problems[0].row)
    2
    """

    exit_status = 2

    def __init__(self, problems: str | Problem | Iterable[Problem]) -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return str(self.problems[0])
        lines = [f"{len(self.problems):,} problems in the input:"]
        seen: Counter[str | None] = Counter()
        for problem in self.problems:
            seen[problem.file] += 1
            if seen[problem.file] <= _SHOWN_PER_FILE:
                lines.append(f"  {problem}")
        lines += [
            f"  {file or 'input'}: and {count - _SHOWN_PER_FILE:,} more"
            for file, count in seen.items()
            if count > _SHOWN_PER_FILE
        ]
        return "\n".join(lines)


class SolveError(TransiteqError):
    """A run that ended without a solution: a `NoSolutionError` or a `NotConvergedError`.

    Parameters
    ----------
    message : str
        Why it ended, and what to try.
    result : Result, optional
        The last iterate, which is not a solution. It is kept as the attribute ``result``.

    Examples
    --------
    >>> try:
    ...     te.solve("fictitious-2", max_iterations=1)
    ... except te.SolveError as error:
    ...     print(error.result.converged)
    False
    """

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class NoSolutionError(SolveError):
    """It is proven that the model has no solution; ``result.bottlenecks`` says where.

    It takes the parameters of `SolveError`.

    Examples
    --------
    >>> try:
    ...     te.solve(te.load("fictitious-2", demand_factor=5))
    ... except te.NoSolutionError as error:
    ...     print(error.result.status, len(error.result.bottlenecks) > 0)
    no-solution True
    """

    exit_status = 3


class NotConvergedError(SolveError):
    """The solver stopped before the certificate held. A solution may still exist.

    It takes the parameters of `SolveError`.

    Examples
    --------
    >>> try:
    ...     te.solve("fictitious-2", max_iterations=1)
    ... except te.NotConvergedError as error:
    ...     print(error.result.status)
    not-converged
    """

    exit_status = 4


def suggest(word: str, known: Iterable[str], *, otherwise: str = "") -> str:
    """Return "Did you mean 'x'?" for the nearest known word, or ``otherwise``."""
    folded = {name.casefold(): name for name in sorted(known)}
    near = difflib.get_close_matches(word.casefold(), folded, n=1, cutoff=0.6)
    return f"Did you mean '{folded[near[0]]}'?" if near else otherwise


def unknown(kind: str, word: object, known: Iterable[str]) -> str:
    """Say that ``word`` is no known ``kind``, with the near match and the full list."""
    names = list(known)
    hint = suggest(str(word), names)
    return f"unknown {kind} '{word}'. {hint + ' ' if hint else ''}Choose from: {', '.join(names)}."
