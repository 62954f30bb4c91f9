"""The method of multipliers, which converges on the entropy program however flat its dual is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._types import Floats
from .._fixed_point import fixed_point
from ._response import Response, State

# The penalty grows unless a round cuts the residual to the share that is enough.
_FIRST_PENALTY, _GROWTH, _ENOUGH, _MOST_PENALTY = 10.0, 5.0, 0.25, 1e12
_ACCURACY, _LOADINGS = 0.1, 1_000  # of a round; the first is a share of the residual before it
MEMORY, REACH = 30, 50.0  # the points that Anderson mixes, and its longest step in z


def penalty_rounds(
    response: Response, state: State, goes_on: Callable[[State, float], bool]
) -> tuple[State, int]:
    """Each round solves z = max(0, the last round's z + penalty · (load/k − 1)).

    ``goes_on`` sees every loading and its penalty. Returns the one that it stopped at, and the
    number of rounds.
    """
    last, penalty, rounds, going = state, _FIRST_PENALTY, 0, True

    def penalized(z: Floats) -> tuple[Floats, float]:
        nonlocal last, going
        last = response.at(np.clip(z, 0, response.ceiling))
        going = goes_on(last, penalty)
        pull = np.log1p(np.maximum(last.excess, -0.999))
        owed = np.log1p(np.maximum((last.z - state.z) / penalty, -0.999 + 1e-9))
        image = np.maximum(last.z + (pull - owed) * penalty / (1 + penalty), 0)
        return image, np.abs(image - last.z).max() if going else 0.0

    while going:
        before, rounds = state.residual, rounds + 1
        tol = _ACCURACY * min(before, 1)
        found = fixed_point(
            penalized, state.z, tol=tol, max_evaluations=_LOADINGS, memory=MEMORY, reach=REACH
        )
        state = response.at(np.clip(found.point, 0, response.ceiling))
        if found.error > tol:  # too stiff to solve
            penalty = max(penalty / _GROWTH, _FIRST_PENALTY)
        elif state.residual > _ENOUGH * before:
            penalty = min(_GROWTH * penalty, _MOST_PENALTY)
    return last, rounds
