"""One period's land use: what is given, and what a solver finds.

Arrays are by [sector, zone] unless they say otherwise. A *cell* is one sector in one zone. Its
*signal* is the price plus the shadow price, which is what consumers respond to.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._types import Bools, Floats, Ints
from ...scenario.region._rows import label
from ...scenario.region._tables import Inputs, Sectors, Substitutes, Zones

_NEARLY_FREE = 1e-3  # of the usual outlay


class SectorCosts(NamedTuple):
    """Of moving one unit, by [sector, consuming zone, producing zone]; infinite if it cannot."""

    disutility: Floats
    money: Floats


@dataclass(frozen=True)
class Given:
    """The exogenous variables, which increments change from one period to the next."""

    exogenous: Floats
    exogenous_demand: Floats  # in an external zone, the exports
    min: Floats
    max: Floats
    attractor: Floats  # W
    value_added: Floats


@dataclass(frozen=True)
class LandUse:
    """A point of the model: what a solver finds, and the certificate judges."""

    induced: Floats
    price: Floats
    shadow_price: Floats


class Uses(Inputs):
    group: Ints  # −1 where nothing substitutes
    penalty: Floats


@dataclass(frozen=True)
class Market:
    sectors: Sectors
    zones: Zones
    inputs: Uses  # `consumer` and `input` are positions
    groups: Substitutes  # a row of each group
    moving: Ints  # the transportable sectors, in the order of the next three arrays
    attraction: Floats  # A, by [moving sector, zone]
    disutility: Floats  # [moving sector, consumer, producer]; infinite where it is no option
    money: Floats  # the same, with 0 there
    given: Given
    open: Bools  # whether a cell can be chosen as a substitute

    calibrated: Bools  # where the shadow price is sought, and the price is the cost
    observed: Bools  # where induced production must equal that of `start`
    low: Floats  # the limits on total production that prices respond to, or ±infinity
    high: Floats
    free_level: Bools  # of each sector: no equation fixes the level of its shadow prices
    start: LandUse  # its shadow prices are final where not `calibrated`
    composite: str
    shut: Bools  # where the base period showed that a transportable sector takes no demand
    stated: Floats | None = None  # the observations as given, where `start` has them rescaled
    base: bool = False  # whether `start` is only data, and not the last period's solution

    @cached_property
    def floor(self) -> Floats:
        """The least signal: neither it nor a price that clears a market is negative."""
        return np.where(self.calibrated, 0.0, np.maximum(self.start.shadow_price, 0.0))

    @cached_property
    def local(self) -> Bools:
        """Of each sector: it is consumed where it is produced."""
        return ~np.isin(np.arange(len(self.sectors)), self.moving)

    @cached_property
    def responsive(self) -> Bools:
        """Of each sector: the demand for it depends on its disutility."""
        inputs = self.inputs
        varies = ((inputs.elasticity > 0) & (inputs.max > inputs.min)) | (inputs.group >= 0)
        return np.isin(np.arange(len(self.sectors)), inputs.input[varies])

    @cached_property
    def usable(self) -> Bools:
        """By [row of the inputs, zone]. A local input with no attractor is neither had nor paid."""
        inputs = self.inputs
        had = (~self.local[:, None] | (self.given.attractor > 0))[inputs.input]
        had = np.where((inputs.group >= 0)[:, None], self.open[inputs.input], had)
        return had & ~self.zones.external

    @cached_property
    def least_unit(self) -> Floats:
        """By [group, zone]: the least cost by which the choice between substitutes is scaled.

        In a glut their prices fall to 0, where shares that follow their ratio have no value.
        """
        inputs, unit = self.inputs, np.full((len(self.groups), len(self.zones)), np.inf)
        rows = np.flatnonzero(inputs.group >= 0)
        usual = np.maximum(self.given.value_added, self.start.price) * self.local[:, None]
        outlay = (inputs.max * inputs.penalty)[rows, None] * usual[inputs.input[rows]]
        np.minimum.at(unit, inputs.group[rows], np.where(outlay > 0, outlay, np.inf))
        return np.where(np.isinf(unit), 1e-100, _NEARLY_FREE * unit)

    def cell_name(self, cell: int) -> str:
        """``cell`` counts through the flattened arrays."""
        sector, zone = divmod(cell, len(self.zones))
        return f"sector {label(self.sectors, sector)} in zone {label(self.zones, zone)}"
