"""Seeded random scenarios, with the features that trouble solvers."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import InputError
from ..._models import LOGIT
from ...assignment._methods import find_method
from ...assignment._transit import run_method
from ...scenario._parsers import number, whole
from ...scenario.transit._scenario import Scenario

_RANGES = {"seed": whole(0, 10**9), "size": whole(2, 30), "load": number(0, above=True, high=1000)}
_RARE = 1  # vehicles an hour: a line as rare as this is overloaded by almost any demand


def random_scenario(
    seed: int, size: int | None = None, *, load: float | None = None, **settings: Any
) -> Scenario:
    """Make a crowded transit scenario on a grid. The same arguments give the same scenario.

    Its lines wander, and may loop or have a twin that skips stops. Some have equal times, no limit
    on places, or hardly any service. A few walks join its stops, and about half of all pairs have
    trips. Riders may give up, so every strict model has a solution.

    Parameters
    ----------
    seed : int
        The scenario is named ``random-SEED``.
    size : int, optional
        The stops along a side of the grid, from 2 to 30. By default it is drawn from 3 to 6.
    load : float, optional
        What the fullest segment of a frequent line would carry if nobody queued, as a multiple of
        its places. It sets ``demand_factor``. By default it is drawn from 0.8 to 3.
    **settings
        Settings to fix. Otherwise ``theta`` is drawn from 0.02 to 2 on a logarithmic scale, and
        ``give_up``, ``transfer_penalty`` and ``wait_weight`` from a few usual values.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> import transiteq as te
    >>> scenario = te.random_scenario(7, load=1.5, theta=0.2)
    >>> scenario.name, te.solve(scenario, "boarding").status
    ('random-7', 'converged')
    """
    checked: dict[str, Any] = {}
    for name, value in (("seed", seed), ("size", size), ("load", load)):
        try:
            checked[name] = None if value is None and name != "seed" else _RANGES[name](value)
        except ValueError as error:
            raise InputError(f"{name} is '{value}'; it must be {error}.") from None
    if load is not None and "demand_factor" in settings:
        raise InputError("load sets demand_factor. Give only one of the two.")
    seed, size, load = checked.values()
    rng = np.random.default_rng([seed, 1])
    drawn = {
        "name": f"random-{seed}",
        "theta": _rounded(np.exp(rng.uniform(np.log(0.02), np.log(2)))),
        "give_up": rng.choice([30, 60, 90]),
        "transfer_penalty": rng.choice([0, 5]),
        "wait_weight": rng.choice([1, 1.5, 2]),
    }
    tables = random_tables(seed, size)
    tables["demand"]["trips"] = tables["demand"]["trips"].round(4)
    scenario = Scenario(**tables | drawn | settings)
    if "demand_factor" in settings:
        return scenario
    free = scenario.replace(effective_frequencies=False)
    segments = run_method(free, find_method(LOGIT), {}).segments
    frequent = tables["lines"]["line"][tables["lines"]["frequency"] > _RARE]
    fullest = segments["occupancy"][segments["line"].isin(frequent)].max()
    factor = (load or rng.uniform(0.8, 3)) / fullest if fullest > 1e-9 else 1.0
    return scenario.replace(demand_factor=_rounded(factor))


def _rounded(value: float) -> float:
    """To four digits, which are the same on every machine."""
    return float(f"{value:.4g}")


def random_tables(seed: int, size: int | None = None) -> dict[str, Any]:
    """A grid with loops, skip-stop twins, walks, a zone, tied times and very rare lines."""
    rng = np.random.default_rng(seed)
    side = size or int(rng.integers(3, 7))
    tied = rng.random() < 0.5
    lines, calls = list[Any](), list[Any]()

    def add(stops: Any, minutes: Any) -> None:
        name = f"L{len(lines)}"
        headway = 999 if rng.random() < 0.08 else rng.choice([3, 5, 6, 10, 12, 20])
        places = np.nan if rng.random() < 0.05 else rng.choice([40, 80, 150])
        lines.append((name, 60 / headway, places))
        calls.extend((name, f"s{x}-{y}", t) for (x, y), t in zip(stops, [0, *minutes], strict=True))

    for _ in range(int(rng.integers(side, 2 * side + 1))):
        path = [tuple(rng.integers(side, size=2))]
        for _ in range(int(rng.integers(2, 2 * side + 1))):
            x, y = path[-1]
            near = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
            near = [p for p in near if min(p) >= 0 and max(p) < side and p not in path[-2:]]
            path.append(near[rng.integers(len(near))])  # may cross itself
        if rng.random() < 0.2 and path[0] != path[-1]:
            path.append(path[0])
        count = len(path) - 1
        minutes = rng.integers(2, 4, count) if tied else rng.uniform(1, 6, count).round(2)
        add(path, minutes)
        if rng.random() < 0.7:
            add(path[::-1], minutes[::-1])
        kept = [0, *(i for i in range(1, count) if rng.random() < 0.5), count]
        if rng.random() < 0.4 and all(path[i] != path[j] for i, j in pairwise(kept)):
            add([path[i] for i in kept], np.add.reduceat(minutes, kept[:-1]) * rng.choice([0.8, 1]))

    line_stops = pd.DataFrame(calls, columns=["line", "stop", "minutes"])
    stops = sorted(set(line_stops["stop"]))
    walks: dict[tuple[str, str], int] = {}
    for _ in range(int(rng.integers(0, side + 1))):
        one, other = rng.choice(stops, 2, replace=False)
        walks[one, other] = walks[other, one] = int(rng.integers(2, 15))
    for stop in rng.choice(stops, 2, replace=False):
        walks["zone", stop] = walks[stop, "zone"] = int(rng.integers(1, 6))
    ends = [*stops, "zone"]
    pairs = [(a, b) for a in ends for b in ends if a != b and rng.random() < 0.5]
    demand = pd.DataFrame([(calls[0][1], calls[1][1]), *pairs], columns=["origin", "destination"])
    return {
        "lines": pd.DataFrame(lines, columns=["line", "frequency", "vehicle_capacity"]),
        "line_stops": line_stops,
        "walks": pd.DataFrame(
            [(*ends, t) for ends, t in walks.items()], columns=["from_stop", "to_stop", "minutes"]
        ),
        "demand": demand.assign(trips=rng.lognormal(0, 1, len(demand))),
    }
