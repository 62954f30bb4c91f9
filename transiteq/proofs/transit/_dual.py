"""The step of the proof that follows the dual function under balancing."""

from __future__ import annotations

import numpy as np

from ..._display import Block, Grid, number
from ..._models import STORE_AND_FORWARD
from ..._types import Floats
from ...certificates._logit import dual_objective, entropy_objective, route_costs, segment_loads
from ...network.transit._network import Network
from ...network.transit._service import logit_shares, service_under
from .._proof import Step
from ._case import Case

_SHOWN = (0, 1, 10, 30, 100, 300, 1000)
_WORK = 3_000_000  # routes × iterations


def dual_ascent(case: Case) -> Step:
    network = case.whole
    routes, sections, settings = network.routes, network.sections, network.settings
    lengths = sections.total(sections.share * (sections.past - sections.first))
    most = max(float((routes.incidence @ lengths).max()), 1.0)
    steepest = (network.pair_theta * network.pair_wait_weight).max() / settings.wait_weight
    shown = [i for i in _SHOWN if i <= max(_WORK // len(routes), 1)]

    m, values, rows = np.zeros(len(network.segments)), [], []
    for iteration in range(shown[-1] + 1):
        value, occupancy = _dual_at(network, m)
        values.append(value)
        if iteration in shown:
            rows.append((str(iteration), number(value, 4), f"{occupancy.max():.2%}"))
            if occupancy.max() < 1 + 5e-5:
                break
        m = np.maximum(m + np.log(np.maximum(occupancy, 1e-300)) / (most * steepest), 0)
    value, occupancy = _dual_at(network, case.multipliers)
    rows.append(("the program's m", number(value, 4), f"{occupancy.max():.2%}"))
    optimum = entropy_objective(network, case.result.routes["flow"].to_numpy())
    blocks: list[Block] = [
        f"Balance the whole scenario from m = 0. No route loads more than N = {most:.4g} segments, "
        "so q = 1/N is safe:",
        Grid(("iteration", "D(m)", "fullest segment"), rows),
        f"D never falls, and at the program's multipliers it equals the whole scenario's optimum, "
        f"Z* = {number(optimum, 4)}. Under boarding, step 7 shows that there is no such function.",
    ]
    fall = -np.diff([*values, value]).min()
    scale = abs(optimum) + routes.pairs.trips.sum() / settings.theta
    measures = "the largest fall of D, and its last distance from Z*, relative"
    return Step(
        "Balancing climbs the dual", blocks, max(fall, abs(value - optimum)) / scale, measures
    )


def _dual_at(network: Network, multipliers: Floats) -> tuple[float, Floats]:
    """D(m), and each segment's load over its capacity."""
    routes, delays = network.routes, multipliers / network.settings.wait_weight
    service = service_under(STORE_AND_FORWARD, network, delays)
    shares, logsum = logit_shares(network, route_costs(routes, service))
    load = segment_loads(routes, shares * routes.pairs.trips[routes.pair], service.share)
    return dual_objective(network, delays, logsum), load / network.segments.capacity
