"""The certificate: how far a result is from meeting each condition of its model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._display import Block, Grid, Shown, small
from .._types import Floats

_WORST_ROWS = 5


@dataclass(frozen=True)
class Condition:
    """One condition of a model, with a relative error for each row that must meet it."""

    name: str
    errors: Floats
    describe: Callable[[int], tuple[str, str]]  # a row's name, and what was found there


class Certificate(Shown):
    """How closely a result meets the equations of its model.

    It is true if every condition holds within ``tol``. Each `Result` has one, and `check` makes
    one for anybody's flows.

    Parameters
    ----------
    tol : float
        The largest relative error that is accepted.
    residuals : mapping of str to float
        The largest relative error of each condition.
    worst : iterable of mappings
        The rows that fail most, each with ``condition``, ``row``, ``found`` and ``error``.

    Examples
    --------
    >>> certificate = te.solve("fictitious-2", "boarding").certificate
    >>> certificate.holds, list(certificate.residuals)
    (True, ['demand', 'logit split', 'capacity', 'complementarity'])
    """

    def __init__(
        self, tol: float, residuals: Mapping[str, float], worst: Iterable[Mapping[str, Any]]
    ) -> None:
        self._tol, self._residuals = tol, dict(residuals)
        self._worst = [dict(row) for row in worst]
        self._suspects: list[str] = []
        self._fitted: pd.DataFrame | None = None

    @property
    def tol(self) -> float:
        """The largest error that is accepted."""
        return self._tol

    @property
    def residuals(self) -> dict[str, float]:
        """The largest error of each condition."""
        return dict(self._residuals)

    @property
    def residual(self) -> float:
        """The largest error of all."""
        return max(self._residuals.values())

    @property
    def holds(self) -> bool:
        """Whether every condition is met."""
        return self.residual <= self._tol

    @property
    def worst(self) -> pd.DataFrame:
        """The worst rows of each condition that fails: ``condition, row, found, error``."""
        return pd.DataFrame(self._worst, columns=["condition", "row", "found", "error"])

    @property
    def suspects(self) -> list[str]:
        """For a failed `check`: each usual slip under which the result would pass."""
        return list(self._suspects)

    @property
    def fitted(self) -> pd.DataFrame | None:
        """After a `check` of flows alone: each segment's fitted ``delay`` and ``multiplier``."""
        return None if self._fitted is None else self._fitted.copy()

    def __bool__(self) -> bool:
        return self.holds

    def __repr__(self) -> str:
        verdict = "holds" if self.holds else "fails"
        return f"<Certificate {verdict}: residual {small(self.residual)}, tol {self._tol:g}>"

    def _blocks(self) -> list[Block]:
        verdict = "holds" if self.holds else "FAILS"
        rows = [
            (name, "ok" if error <= self._tol else "FAILS", small(error))
            for name, error in self._residuals.items()
        ]
        blocks: list[Block] = [
            f"The certificate {verdict}: the largest error is {small(self.residual)}, "
            f"against a tolerance of {self._tol:g}.",
            Grid(("condition", "", "largest error"), rows, labels=2),
        ]
        if self._worst:
            worst = [(w["condition"], w["row"], w["found"], small(w["error"])) for w in self._worst]
            blocks.append(Grid(("condition", "worst rows", "found", "error"), worst, labels=3))
        if self._fitted is not None:
            top = self._fitted.query("multiplier > 0").nlargest(_WORST_ROWS, "multiplier")
            cells = [
                (f"{s.line}: {s.from_stop} → {s.to_stop}", f"{s.multiplier:.6g}")
                for s in top.itertuples()
            ]
            blocks.append("No multipliers were given, so those that fit the flows best were used.")
            blocks += [Grid(("the largest", "multiplier"), cells, labels=1)] if cells else []
        return [*blocks, *self._suspects]


def certify(conditions: Iterable[Condition], tol: float) -> Certificate:
    residuals, worst = {}, []
    for condition in conditions:
        errors = np.where(np.isnan(condition.errors), np.inf, condition.errors)
        residuals[condition.name] = float(errors.max(initial=0.0)) + 0.0
        failing = np.flatnonzero(errors > tol)
        for i in failing[np.argsort(-errors[failing], kind="stable")[:_WORST_ROWS]]:
            row, found = condition.describe(int(i))
            error = float(errors[i])
            worst.append({"condition": condition.name, "row": row, "found": found, "error": error})
    return Certificate(tol, residuals, worst)
