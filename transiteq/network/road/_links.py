"""Road links as arrays, with their times as functions of the assigned flow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._types import Bools, Floats, Ints, Texts


@dataclass(frozen=True)
class Links:
    """t = t0 (1 + b (x/k)^n) at the volume x = flow + background, and linear past the knee."""

    nodes: Texts
    through: Bools  # of each node: whether a route may pass it
    tail: Ints
    head: Ints
    free_flow_time: Floats
    capacity: Floats  # inf if there is none
    b: Floats
    power: Floats
    background: Floats
    x_slope: Floats  # NaN where the curve goes on past capacity
    distance_cost: Floats
    toll: Floats

    def __len__(self) -> int:
        return len(self.tail)

    @cached_property
    def room(self) -> Floats:
        """The capacity that the background flow leaves; below 0 if that alone exceeds it."""
        return self.capacity - self.background

    @cached_property
    def knee(self) -> Floats:
        """The volume at which the linear branch begins; inf if there is none."""
        return np.where(np.isnan(self.x_slope), np.inf, self.capacity)

    @cached_property
    def queue_slope(self) -> Floats:
        """dt/dx on the linear branch."""
        return np.nan_to_num(self.x_slope) / self.capacity

    @cached_property
    def jump(self) -> Floats:
        """The step of the marginal time at the knee, where the assigned flow can cross one."""
        crosses = np.isfinite(self.knee) & (self.room > 0)
        before = self.free_flow_time * self.b * self.power / self.capacity
        step = np.where(
            np.isclose(self.queue_slope, before, 1e-14, 0), 0, self.queue_slope - before
        )
        return np.where(crosses, self.room, 0.0) * step

    def time(self, flow: Floats) -> Floats:
        curved, queued = self._parts(flow)
        return self.free_flow_time + self._excess(curved) + self.queue_slope * queued

    def slope(self, flow: Floats) -> Floats:
        """dt/dx, from the left at the knee."""
        curved, queued = self._parts(flow)
        curved = np.maximum(curved, 1e-30)
        return np.where(queued > 0, self.queue_slope, self.power * self._excess(curved) / curved)

    def marginal_toll(self, flow: Floats) -> Floats:
        """The time that one more driver costs the others who are assigned."""
        return flow * np.where(self.background >= self.knee, self.queue_slope, self.slope(flow))

    def smooth_toll(self, flow: Floats) -> Floats:
        """The marginal toll without its step at the knee."""
        return self.marginal_toll(flow) - self.jump * (flow + self.background > self.knee)

    def integral(self, flow: Floats) -> Floats:
        """∫ t from no assigned flow to ``flow``."""

        def congestion(flow: Floats) -> Floats:
            curved, queued = self._parts(flow)
            area = self._excess(curved) * (curved / (self.power + 1) + queued)
            return area + self.queue_slope * queued**2 / 2

        return self.free_flow_time * flow + congestion(flow) - congestion(np.zeros(len(self)))

    def _parts(self, flow: Floats) -> tuple[Floats, Floats]:
        volume = np.maximum(flow + self.background, 0)
        curved = np.minimum(volume, self.knee)
        return curved, volume - curved

    def _excess(self, volume: Floats) -> Floats:
        return self.free_flow_time * self.b * (volume / self.capacity) ** self.power

    @cached_property
    def turn(self) -> Ints:
        """1, or a link's place among those that join the same two nodes."""
        ends = pd.Series(self.tail * len(self.nodes) + self.head)
        return ends.groupby(ends).cumcount().to_numpy() + 1

    def labels(self) -> pd.DataFrame:
        return pd.DataFrame({"from_node": self.nodes[self.tail], "to_node": self.nodes[self.head]})

    def name(self, a: int | np.integer) -> str:
        return link_name(self.nodes[self.tail[a]], self.nodes[self.head[a]], self.turn[a])


def link_name(start: str, end: str, turn: int) -> str:
    return f"{start} → {end}" + (f" #{turn}" if turn > 1 else "")
