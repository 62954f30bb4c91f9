"""The step of the proof that follows the dual function under balancing."""

from __future__ import annotations

from itertools import islice

import numpy as np

from ..._display import Block, Grid, count, number
from ..._models import BOARDING, STORE_AND_FORWARD
from ..._types import Floats
from ...certificates._logit import entropy_objective
from .._proof import Step
from ._case import Case
from ._loads import Loads, loads_of

_SHOWN = (0, 1, 10, 30, 100, 300, 1000)
_WORK = 3_000_000  # routes × iterations
_SETTLED = 5e-5  # the overload, and the room beside a multiplier, that the table shows as 0


def dual_ascent(case: Case) -> Step:
    network, flows = case.whole, case.result.routes["flow"].to_numpy()
    loads, routes = loads_of(network, STORE_AND_FORWARD), network.routes
    optimum = entropy_objective(network, flows)
    room = np.nan_to_num(loads.capacity - flows @ loads.rides, posinf=0)
    weight = flows * (loads.unit / loads.theta)[routes.pair]
    shown = [i for i in _SHOWN if i <= max(_WORK // len(routes), 1)]
    values, rows, misses = list[float](), [], []

    def show(label: str, m: Floats, occupancy: Floats) -> None:
        divergence = weight @ (np.log(np.maximum(flows, 1e-300)) - loads.split(m)[0])
        misses.append(abs(optimum - values[-1] - divergence - m @ room))
        cells = (number(x, 4) for x in (values[-1], divergence, m @ room))
        rows.append((label, *cells, f"{occupancy.max():.2%}"))

    iterates = loads.balancing(np.zeros(len(room)))
    for iteration, (m, occupancy) in enumerate(islice(iterates, shown[-1] + 1)):
        values.append(loads.dual(m))
        if iteration in shown:
            show(str(iteration), m, occupancy)
            if _settled(m, occupancy):
                break
    values.append(loads.dual(case.multipliers))
    show("the program's m", case.multipliers, loads.at(case.multipliers) / loads.capacity)
    crowded = (
        " That raises Z* by a constant, Σ (e y − ∫ e), and moves no optimal flow or multiplier."
    )
    blocks: list[Block] = [
        case.held_note and case.held_note + crowded,
        "Balance the whole scenario from m = 0. No route loads more than "
        f"N = {loads.most_segments:.4g} segments, so q = 1/N is safe. The identity splits "
        "what D lacks of the optimum into two terms, taken at the optimal flows:",
        Grid(("iteration", "D(m)", "K", "Σ m (k − y)", "fullest segment"), rows),
        f"D never falls, and at the program's multipliers it equals the whole scenario's optimum, "
        f"Z* = {number(optimum, 4)}.",
        (
            "Under boarding, step 7 has shown that there is no such function. "
            if case.asymmetric
            else "Step 7 found nothing here against such a function for boarding. "
        )
        + _under_boarding(case, loads_of(network, BOARDING), shown[-1]),
    ]
    fall = -np.diff(values).min()
    scale = abs(optimum) + routes.pairs.trips.sum() / network.settings.theta
    residual = max(fall, abs(values[-1] - optimum), *misses) / scale
    measures = "the largest fall of D, error of the identity, and last distance from Z*, relative"
    return Step("Balancing climbs the dual", blocks, residual, measures)


def _settled(m: Floats, occupancy: Floats) -> bool:
    return bool(occupancy.max() < 1 + _SETTLED and (occupancy[m > 0] > 1 - _SETTLED).all())


def _under_boarding(case: Case, loads: Loads, limit: int) -> str:
    """What the same steps do when only boarders pay."""
    path: list[Floats] = []
    for m, occupancy in islice(loads.balancing(np.zeros(len(loads.capacity))), limit + 1):
        if _settled(m, occupancy):
            return (
                f"The same balancing settles under boarding, after {count(len(path), 'iteration')}."
            )
        path.append(m)
    earlier, late = np.array_split(np.array(path[len(path) // 3 :]), 2)
    a = int(np.ptp(late, axis=0).argmax())
    moves = np.diff(late[:, a])
    turns = np.count_nonzero(np.diff(np.sign(moves[moves != 0])))
    if turns >= 4 and np.ptp(late[:, a]) > 0.99 * np.ptp(earlier[:, a]) > 0:
        return (
            f"The same balancing cycles under boarding: after {limit:,} iterations the multiplier "
            f"on {case.whole.segments.name(a)} still swings between {number(late[:, a].min())} and "
            f"{number(late[:, a].max())} min, as widely as before."
        )
    return f"The same balancing has not settled under boarding after {count(limit, 'iteration')}."
