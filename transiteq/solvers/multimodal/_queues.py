"""How long vehicles and passengers queue."""

from __future__ import annotations

import math

import numpy as np

from ..._threads import inner_kernel, kernel
from ..._types import Floats
from ...network.multimodal._network import LONGEST_WAIT

_TERMS = 150
_MOST_PLACES = 8.0  # a larger service counts as several small ones
_MOST_ARRIVALS = 90.0  # per service: beyond, the series of 150 terms would fall
_WEIGHTS = np.append(0.0, np.cumsum(1 / np.arange(_TERMS, 0, -1))[::-1])  # Σ 1/K, K from k on


def poisson_wait(arrivals: Floats, places: Floats, frequency: Floats, ramp: float = 0.0) -> Floats:
    """TRANUS's queue, in hours, for the ``arrivals`` and the ``places`` of one service."""
    services = np.empty(len(arrivals))
    _services_missed(arrivals, places, ramp, _WEIGHTS, services)
    return services / frequency


def series_wait(arrivals: Floats, places: Floats, frequency: Floats) -> Floats:
    """ρ/(1 − ρ)/frequency as its first ten terms, which stay finite beyond ρ = 1."""
    return np.minimum(np.polyval([1.0] * 10 + [0.0], arrivals / places) / frequency, LONGEST_WAIT)


@inner_kernel
def _series(arrivals: float, places: float, ramp: float, weights: Floats) -> float:
    mean = min(arrivals, _MOST_ARRIVALS)
    chance, total = math.exp(-mean), 0.0
    for k in range(1, len(weights)):
        chance *= mean / k
        exact = k / places + 1e-9  # so that rounding does not decide a whole ratio
        n = np.floor(exact)
        rise = max(exact - n - 1.0 + ramp, 0.0) / ramp if ramp > 0.0 else 0.0
        total += chance * weights[k] * n * ((n - 1.0) / 2 + rise)
        if k > mean and chance < 1e-22:
            break
    return total


@kernel
def _services_missed(
    arrivals: Floats, places: Floats, ramp: float, weights: Floats, services: Floats
) -> None:
    for i in range(len(arrivals)):
        mean, room = arrivals[i], places[i]
        while room > _MOST_PLACES:
            mean, room = mean / 2, room / 2
        services[i] = _series(mean, room, ramp, weights)
        rise = (room / _MOST_PLACES - 1.0 + ramp) / ramp if ramp > 0.0 else 0.0
        if rise > 0.0:
            services[i] += rise * (_series(mean / 2, room / 2, ramp, weights) - services[i])
