"""The solvers of a region, each as a pair: one for land use, and one for transport."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from ..._errors import InputError
from ...network.region._market import Market
from ...scenario.region._settings import RegionSettings
from ...solvers import ipopt
from ...solvers.land_use import _equilibrium as land_use
from ...solvers.land_use import _tranus as tranus_land_use
from ...solvers.land_use._economy import LandUseRun
from ...solvers.multimodal import _equilibrium as transport
from ...solvers.multimodal import _tranus as tranus_transport


class Solvers(NamedTuple):
    land_use: Callable[[Market], LandUseRun]
    transport: Callable[..., transport.TransportRun]


def anderson(settings: RegionSettings, **options: Any) -> Solvers:
    return Solvers(partial(land_use.solve, **options), partial(transport.solve, **options))


def tranus(settings: RegionSettings, **options: Any) -> Solvers:
    if settings.wait == "strict" and settings.only != "land-use":
        raise InputError('TRANUS\'s iteration has no wait = "strict". Use the default solver.')
    return Solvers(
        partial(tranus_land_use.solve, smoothing=settings.land_use_smoothing, **options),
        partial(tranus_transport.solve, **options),
    )


def with_ipopt(settings: RegionSettings, *, tol: float, **options: Any) -> Solvers:
    """Transport has no algebraic statement, and goes to the default solver."""
    land = partial(ipopt._land_use.solve, tol=tol, **options)
    return Solvers(land, partial(transport.solve, tol=tol))
