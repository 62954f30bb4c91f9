"""How loads respond to delays under each strict-capacity model.

Delays are without dimension here: z = θ·m, or z = ln(f/φ) for effective frequencies. θ and
m = w·d are in the scenario's θ and wait weight; class u pays w_u·d and chooses by its own θ_u.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from ..._models import BOARDING, EFFECTIVE_FREQUENCY, STORE_AND_FORWARD, equations_of
from ..._types import Bools, Floats, Ints
from ...network._ragged import total
from ...network.transit._network import Network
from ...network.transit._sections import SMOOTHING
from ..logit import _kernels
from ..logit._columns import Columns, Ends
from ..logit._loading import Loader, Split

_compiled: set[type] = set()


@dataclass(frozen=True)
class State:
    """The network loaded at some delays. Sections and rides are those of the loader."""

    z: Floats
    split: Split
    excess: Floats  # load / capacity − 1
    share: Floats
    cost_slope: Floats  # each ride's part in ∂C/∂z
    hesitation: Floats | None = None
    dual: float | None = None  # θ times the concave dual, for the model that has one
    crowding_slope: Floats | None = None  # ∂C/∂z as riders move to more or less crowded lines

    @property
    def choice_slope(self) -> Floats:
        """Each ride's part in the slope of the whole cost, by which riders choose routes."""
        moved = self.crowding_slope
        return self.cost_slope if moved is None else self.cost_slope + moved

    @cached_property
    def violation(self) -> Floats:
        """An overload, or the lesser of a delay and the room left beside it."""
        return np.minimum(self.z, -self.excess)

    @cached_property
    def residual(self) -> float:
        return float(np.abs(self.violation).max())


class Response:
    """What the models share."""

    loader: Loader
    capacity: Floats
    ceiling: float  # of z: far past any solution, and short of overflow
    largest_step: Floats | float = np.inf  # of z
    smoothing = SMOOTHING
    smoothings: tuple[float, ...] = ()  # ε on the way to the model's own, where it has one
    _until: Ints  # a ride pays the delays of the segments from its first up to this one

    def at(self, z: Floats) -> State:
        raise NotImplementedError

    def compile(self) -> None:
        """Load the kernels, or compile them on first use, so that solve times leave that out."""
        if type(self) not in _compiled:
            self.jacobian(self.at(np.zeros(len(self.capacity))), np.arange(1))
            _compiled.add(type(self))

    def jacobian(self, state: State, segments: Ints, *, rough: bool = False) -> Floats:
        """−∂excess/∂z among the sorted ``segments``."""
        loader, rank, split = self.loader, self.loader.rank(segments), state.split
        slopes = loader.load_slopes(
            split.flow, state.share, state.choice_slope, self._until, rank, rough
        )
        if state.hesitation is not None:
            rides = (loader.ride_ptr, loader.first, loader.past, state.share, state.cost_slope)
            _kernels.share_slopes(*rides, state.hesitation, split.section_flow, rank, slopes)
        return slopes / self.capacity[segments, None]

    def sparse_jacobian(
        self, state: State, segments: Ints, ends: Ends | None = None
    ) -> sparse.csc_array:
        """The same as a sparse matrix, which is far quicker for many segments."""
        rides = (state.share, state.cost_slope, state.choice_slope, state.hesitation, self._until)
        slopes = self._columns.slopes(state.split, *rides, self.loader.rank(segments), ends)
        slopes.data /= self.capacity[segments][slopes.indices]
        return slopes

    @property
    def _columns(self) -> Columns:
        return self.loader.kept(Columns)

    @cached_property
    def payable(self) -> Bools:
        """The segments whose delay some route would pay. No other is fuller than the one before."""
        loader, size = self.loader, len(self.capacity) + 1
        change = np.bincount(loader.first, minlength=size)
        return np.cumsum(change - np.bincount(self._until, minlength=size))[:-1] > 0

    @cached_property
    def leader(self) -> Ints:
        """For each segment, the first of the *twins* that are known to act as one with it."""
        return np.arange(len(self.capacity))

    def reach(self, state: State, section_flow: Floats) -> Floats:
        """The scale of each column of ∂load/∂z: the riders a delay touches, and how hard."""
        loader, reach = self.loader, np.zeros(len(self.capacity))
        weight = state.share + loader.ride_theta * state.cost_slope
        rides = (loader.ride_ptr, loader.first, self._until)
        _kernels.segment_loads(*rides, weight, section_flow, reach)
        return reach


class FixedShares(Response):
    """Delays add to section costs, at given shares: ``store-and-forward`` and ``boarding``."""

    def __init__(
        self, loader: Loader, network: Network, cost: Floats, share: Floats, through: bool
    ) -> None:
        settings, capacity = network.settings, network.segments.capacity
        self.loader, self.capacity = loader, capacity
        self.ceiling = 1e8 * max(settings.theta, 1)
        self._theta, share = settings.theta, share[loader.rides]
        self._cost, self._share, self._through = cost[loader.sections], share, through
        paying = loader.past if through else loader.first + np.uint32(1)
        self._until = np.where(share > 0, paying, loader.first)
        weight = network.sections.wait_weight[network.sections.section[loader.rides]]
        self._cost_slope = share * (weight / settings.wait_weight) / settings.theta
        self._places = np.where(np.isfinite(capacity), capacity, 0.0)

    def at(self, z: Floats) -> State:
        loader, cost = self.loader, np.empty(len(self._cost))
        _kernels.delayed_costs(
            loader.ride_ptr, loader.first, self._until, self._cost_slope, self._cost, z, cost
        )
        split = loader.split(cost)
        excess = loader.riders_aboard(self._share, split.section_flow) / self.capacity - 1
        tolls = float(z @ self._places)
        dual = self._theta * split.expected_cost - tolls if self._through else None
        return State(z, split, excess, self._share, self._cost_slope, dual=dual)

    @cached_property
    def leader(self) -> Ints:
        """In a large program, segments are twins where no route boards or alights between them."""
        loader, capacity, ridden = self.loader, self.capacity, self._share > 0
        leads = np.r_[True, capacity[1:] != capacity[:-1], True]
        leads |= not (self._through and loader.is_large)
        leads[loader.first[ridden]] = leads[loader.past[ridden]] = True
        return np.maximum.accumulate(np.arange(len(capacity)) * leads[:-1])


class EffectiveFrequencies(Response):
    """Delays lower the frequencies that riders see, and so change shares as well as costs."""

    def __init__(self, loader: Loader, network: Network) -> None:
        self.loader, self.capacity = loader, network.segments.capacity
        self.ceiling, self.largest_step, self.smoothings = 50.0, 2.0, (1.0, 0.1)
        self._frequency, self._until = network.segments.frequency, loader.first + np.uint32(1)
        self._minutes = network.sections.minutes[loader.rides]
        self._wait_scale = network.sections.wait_scale[loader.sections]
        held = network.segments.held_crowding
        self._crowding = None if held is None else network.sections.along(held)[loader.rides]

    def at(self, z: Floats) -> State:
        loader = self.loader
        cost = np.empty(loader.n_sections)
        share, cost_slope, hesitation = np.empty((3, len(loader.first)))
        _kernels.smoothed_lines(
            loader.ride_ptr,
            loader.first,
            self._minutes,
            self._frequency * np.exp(-z),
            self._wait_scale,
            self.smoothing,
            cost,
            share,
            cost_slope,
            hesitation,
        )
        moved = None
        if self._crowding is not None:
            section = loader.ride_section
            mean = total(section, share * self._crowding, len(cost))
            cost, above = cost + mean, share * (self._crowding - mean[section])
            moved = cost_slope * total(section, hesitation * above, len(cost))[section] - above
        split = loader.split(cost)
        excess = loader.riders_aboard(share, split.section_flow) / self.capacity - 1
        return State(z, split, excess, share, cost_slope, hesitation, crowding_slope=moved)


def _fixed_shares(loader: Loader, network: Network, *, through: bool) -> Response:
    return FixedShares(loader, network, network.sections.cost, network.sections.share, through)


_RESPONSES: dict[str, Callable[[Loader, Network], Response]] = {
    STORE_AND_FORWARD: partial(_fixed_shares, through=True),
    BOARDING: partial(_fixed_shares, through=False),
    EFFECTIVE_FREQUENCY: EffectiveFrequencies,
}


def response_of(model: str, network: Network, loader: Loader | None = None) -> Response:
    """A ``loader`` made for the same routes, under any supply, saves making one."""
    return equations_of(model, _RESPONSES)(loader or Loader(network, used_only=True), network)
