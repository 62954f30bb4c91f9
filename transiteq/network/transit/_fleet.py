"""Groups of lines whose frequencies rise and fall together, and the vehicles that they share."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Floats, Ints, Texts
from ._network import Network


@dataclass(frozen=True)
class Fleet:
    """A plan gives each group a *factor* on today's frequencies, and so on its vehicles."""

    names: Texts
    group: Ints  # of each line
    vehicles: Floats  # of each group, today
    low: Floats  # bounds on the factors
    high: Floats
    cost: Floats  # of running each group today, in the objective's unit; 0 if that leaves it out
    size: float | None  # the vehicles to share; None if any number may run
    whole: bool

    def run_at(self, network: Network, factors: Floats, *, same_lines: bool = False) -> Network:
        """The network under a plan. With ``same_lines``, riders take the lines that they did."""
        segments, sections = network.segments, network.sections
        by_segment = factors[self.group][segments.line]
        changed = network.with_lines(
            segments.departures * by_segment, segments.capacity * by_segment
        )
        if not same_lines:
            return changed
        stated = sections.on_attractive_lines(changed.sections.frequency)
        return changed.with_sections(replace(changed.sections, stated=stated))

    def fitted(self, factors: Floats) -> Floats:
        """The factors within their bounds, all scaled alike until they use the whole fleet."""
        if self.size is None:
            return factors.clip(self.low, self.high)
        least, most = np.log(self.low / factors).min(), np.log(self.high / factors).max()
        for _ in range(64):
            middle = (least + most) / 2
            found = (factors * np.exp(middle)).clip(self.low, self.high)
            least, most = (middle, most) if found @ self.vehicles < self.size else (least, middle)
        return found
