"""One implicit step of the delays: a linear complementarity problem, dense or sparse."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..._types import Bools, Floats
from ...network._ragged import owners

Slopes: TypeAlias = Floats | sparse.csc_array
_Solver = Callable[[Bools, Floats], Any]

_STRONG = 0.1  # of the largest entry of its column
_ACCURACY = 1e-3
_KRYLOV = 60
_SPARSE_PIVOTS = 6


def implicit_step(
    slopes: Slopes, step: Floats, weight: Floats | None = None
) -> Callable[[Floats, Floats], Floats | None]:
    """Gives δ from z and the excess: (slopes + 1/Δt)·δ = excess, or else z + δ is pinned at 0.

    This is done by block principal pivoting (Júdice and Pires). There may be no solution at a
    large Δt: then the answer is None. An excess of −inf pins its z from the start. A ``weight``
    for each row says that it makes dense slopes symmetric.
    """
    if not isinstance(slopes, np.ndarray):
        matrix = slopes + sparse.diags_array(1 / step, format="csc")
        return partial(_pivoted, matrix, _iterative(matrix))
    matrix = slopes.copy("K")
    matrix[np.diag_indices_from(matrix)] += 1 / step
    solve = _direct(matrix) if weight is None else _by_cholesky(matrix, weight)
    return partial(_pivoted, matrix, solve)


def _pivoted(matrix: Slopes, solve: _Solver, z: Floats, excess: Floats) -> Floats | None:
    exact = isinstance(matrix, np.ndarray)
    free, change = excess != -np.inf, np.zeros(len(z))
    fewest, tries = len(z) + 1, 0
    for _ in range(30 + len(z) // 4 if exact else _SPARSE_PIVOTS):
        change = np.where(free, change, -z)
        left = excess - matrix @ change
        try:
            change[free] += solve(free, left[free])
        except (np.linalg.LinAlgError, RuntimeError):  # singular
            return None
        wrong = np.flatnonzero(np.where(free, z + change < 0, excess - matrix @ change > 1e-14))
        if not len(wrong):
            return change
        fewest, tries = (len(wrong), 0) if len(wrong) < fewest else (fewest, tries + 1)
        free[wrong if tries < 3 else wrong[-1:]] ^= True
    return None if exact else np.maximum(change, -z)


def _direct(matrix: Floats) -> _Solver:
    return lambda free, right: np.linalg.solve(matrix[free][:, free], right)


def _by_cholesky(matrix: Floats, weight: Floats) -> _Solver:
    """One factor L serves all pivots: L⁻¹·right loses its part along the pinned columns of L⁻¹."""
    from scipy.linalg import cho_factor, qr, solve_triangular

    columns, known = np.empty(matrix.shape, order="F"), np.zeros(len(matrix), bool)

    @cache
    def factor() -> Floats:
        return cho_factor(matrix * weight[:, None], True, True, check_finite=False)[0]

    def solve(free: Bools, right: Floats) -> Floats:
        divided = partial(solve_triangular, factor(), lower=True, check_finite=False)
        whole = np.zeros(len(free))
        whole[free] = weight[free] * right
        half = divided(whole)
        if len(new := np.flatnonzero(~free & ~known)):
            columns[:, new], known[new] = divided(np.arange(len(free))[:, None] == new), True
        if not free.all():
            basis = qr(columns[:, ~free], mode="economic", check_finite=False)[0]
            half -= basis @ (half @ basis)
        return divided(half, trans="T")[free]

    return solve


def _iterative(matrix: sparse.csc_array) -> _Solver:
    size = np.abs(matrix.data)
    largest = np.maximum.reduceat(size, matrix.indptr[:-1])
    strong = entries(matrix, size >= np.repeat(_STRONG * largest, np.diff(matrix.indptr)))

    def solve(free: Bools, right: Floats) -> Floats:
        whole = np.zeros(len(free))

        def times(vector: Floats) -> Floats:
            whole[free] = vector
            return (matrix @ whole)[free]

        rough = factored(strong[:, free][free])
        return iterate(times, rough, right, _ACCURACY * np.linalg.norm(right))

    return solve


def entries(matrix: sparse.csc_array, keep: Bools) -> sparse.csc_array:
    """The diagonal of a matrix, and those of its other stored entries that are to be kept."""
    at = np.flatnonzero(keep | (matrix.indices == owners(matrix.indptr)))
    return sparse.csc_array(
        (matrix.data[at], matrix.indices[at], np.searchsorted(at, matrix.indptr)), matrix.shape
    )


def factored(strong: sparse.csc_array) -> Any:
    """The LU factors of a matrix's ``strong`` entries. Raises RuntimeError if they are singular."""
    from scipy.sparse.linalg import splu

    return splu(
        strong,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=1e-3,
        relax=1,
        panel_size=4,
        options={"SymmetricMode": True},
    )


def iterate(
    times: Callable[[Floats], Floats],
    factors: Any,
    right: Floats,
    error: Any,
    weight: Floats | float = 1.0,
) -> Floats:
    """Solve times(x) = right by GMRES, preconditioned by some LU ``factors``.

    It aims at this ``error`` in the norm of the rows times their ``weight``.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    operator = LinearOperator(
        factors.shape, lambda vector: weight * times(factors.solve(vector / weight)), dtype=float
    )
    found = gmres(operator, weight * right, rtol=0, atol=error, restart=_KRYLOV, maxiter=1)[0]
    return factors.solve(found / weight)
