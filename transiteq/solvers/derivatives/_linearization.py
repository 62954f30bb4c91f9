"""The derivatives of an equilibrium on fixed routes, forwards and transposed.

The unknowns y that are above 0 keep their excesses G at 0. With A = −∂G/∂y, Newton's matrix:

    forward    A dy = G_p dp        d out = out_p dp + out_y dy
    adjoint    Aᵀλ = out_yᵀ         d out / dp = out_p + λᵀG_p

==================  =========  =====================================================
Input               By         Unit
==================  =========  =====================================================
frequency           line       departures an hour; a vehicle keeps its places
places, seats       segment    an hour, as timetabled; a place is for standing
minutes             segment    running time; it leaves ``door_loss`` as it is
door_loss           line       as in ``Segments``
ride_cost           ride       in-vehicle minutes, by which riders also choose lines
section_cost        section    in-vehicle minutes, whatever the line
route_cost          route      the same
trips               pair       an hour
theta, wait_weight  class      with walk_weight, transfer_penalty and give_up
crowding_weight     (one)
==================  =========  =====================================================

The outputs are ``route_flow``, ``ride_flow``, ``logsum`` by pair, ``load``, ``boardings`` and
``alightings`` by segment, and the single numbers ``riders_cost`` and ``unserved``.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

import numpy as np

from ..._errors import InputError
from ..._models import BOARDING, LOGIT, STRICT_MODELS, model_of
from ..._threads import serial_blas
from ..._types import Bools, Floats, Ints
from ...network.transit._network import Network
from ...network.transit._responsive import Running, held
from ...network.transit._sections import SMOOTHING
from ...network.transit._service import unit_delay
from ..logit._loading import Loader
from ..strict._coupled import Coupled
from ..strict._response import response_of
from ._loading import Loading, Point

DIFFERENTIABLE = (*STRICT_MODELS, LOGIT)

# A is singular at twin segments, so its diagonal gains this much. Of many equilibria, that picks
# the one whose delays move least, as Newton's method does. A minute column gains less, so as not
# to be swamped.
_REGULARIZATION, _MOST_OF_A_COLUMN = 1e-10, 1e-6

_UNKNOWNS = ("z", "rho", "g")
_EXCESSES = tuple(f"{name}_excess" for name in _UNKNOWNS)
_NO_DELAY = 1e-7  # in z
_NO_ROOM = 1e-7  # of the capacity
_DENSE = 350  # delays, past which A is found as a sparse matrix


def require_derivatives(model: str, network: Network) -> None:
    if model not in DIFFERENTIABLE:
        raise InputError(f"{model} has no derivatives. Use one of {', '.join(DIFFERENTIABLE)}.")
    if not model_of(model).is_strict and network.settings.effective_frequencies:
        raise InputError(
            f"{model} has no derivatives with effective_frequencies. Switch that setting off, or "
            "use the model effective-frequency."
        )


class Linearization:
    """At the ``delays`` and the supply, ``running``, that solve a model on a network.

    Changes and weights are vectors, or matrices with a column for each case. The cost of giving up
    stays as it is, unless it follows each pair's cheapest route as it does in a new scenario.
    Path sizes follow as they do there, unless they are held as ``Network.with_lines`` holds them.
    """

    def __init__(
        self,
        model: str,
        network: Network,
        delays: Floats,
        running: Running = Running(),  # noqa: B008 - a tuple
        *,
        give_up_follows: bool = False,
        path_sizes_follow: bool = True,
        smoothing: float = SMOOTHING,
        loader: Loader | None = None,
    ) -> None:
        require_derivatives(model, network)
        self.model, self.network, self.delays, self.running = model, network, delays, running
        about = model_of(model)
        z = unit_delay(model, held(network, Running(running.departures)), delays) * about.is_strict
        responds = about.is_strict and network.segments.responds
        with serial_blas():
            if responds:
                self._system = system = Coupled(model, network)
                system.smoothing = smoothing
                self._state = whole = system.at(system.unknowns(z, running))
                running_network, self.state = whole.network, whole.inner
                self.response = system.response_at(whole.network)
            else:
                plain = response_of(model if about.is_strict else BOARDING, network, loader)
                plain.smoothing, running_network = smoothing, network
                self.response, self.state = plain, plain.at(z * plain.payable)
        self.is_strict, self._responds, self.running_network = (
            about.is_strict,
            responds,
            running_network,
        )
        point = Point(
            network,
            running_network,
            self.response.loader,
            self.state,
            smoothing,
            about.queues_on_board,
            responds,
        )
        loading = Loading(
            point, give_up_follows=give_up_follows, path_sizes_follow=path_sizes_follow
        )
        self.graph, self.values = loading.graph, loading.values
        self.delayed: Bools = self.state.z > _NO_DELAY
        moving = self._state.z[len(z) :] > 0 if responds else np.zeros(0, bool)
        full = self.delayed | ((self.state.excess > -_NO_ROOM) & about.is_strict)
        # The unknowns that are above 0, and with them those of full segments that have no delay.
        self.active = np.flatnonzero(np.concatenate((self.delayed, moving)))
        self.binding = np.flatnonzero(np.concatenate((full, moving)))

    def forward(self, outputs: Iterable[str], **changes: Floats) -> dict[str, Floats]:
        """The change of each output."""
        if len(self.active):
            moved = self.solve(self.excesses(changes)[self.active])
            changes |= self.spread(self.active, moved)
        return self.graph.forward(changes, outputs)

    def adjoint(self, inputs: Iterable[str], **weights: Floats) -> dict[str, Floats]:
        """The gradient by each input of Σ weights[output] · output."""
        if len(self.active):
            price = self.solve(self.by_unknowns(weights)[self.active], transposed=True)
            prices = self.spread(self.active, price, excesses=True)
            weights |= {name: value + weights.get(name, 0) for name, value in prices.items()}
        return self.graph.transposed(weights, inputs)

    def excesses(self, changes: Mapping[str, Floats]) -> Floats:
        """G_p dp, for all the unknowns."""
        return np.concatenate(list(self.graph.forward(changes, _EXCESSES).values()))

    def by_unknowns(self, weights: Mapping[str, Floats]) -> Floats:
        """out_yᵀ, for all the unknowns."""
        return np.concatenate(list(self.graph.transposed(weights, _UNKNOWNS).values()))

    def spread(
        self, unknowns: Ints, values: Floats, *, excesses: bool = False
    ) -> dict[str, Floats]:
        """Values of some unknowns as the graph's quantities, with 0 for the others."""
        names = _EXCESSES if excesses else _UNKNOWNS
        ends = np.cumsum([self.graph.sizes[name] for name in names])
        whole = np.zeros((ends[-1], *values.shape[1:]))
        whole[unknowns] = values
        parts = dict(zip(names, np.split(whole, ends[:-1]), strict=True))
        return parts if self._responds else {names[0]: parts[names[0]]}

    @cached_property
    def matrix(self) -> Floats:
        """A among the binding unknowns, with each column over its ``scale``."""
        with serial_blas():
            if self._responds:
                slopes = self._system.jacobian(self._state, self.binding)
            elif len(self.binding) > _DENSE:
                slopes = self.response.sparse_jacobian(self.state, self.binding).toarray()
            else:
                slopes = self.response.jacobian(self.state, self.binding)
        return slopes / self.scale[self.binding]

    @cached_property
    def scale(self) -> Floats:
        """The size of each unknown's column of A, which is minute where next to nobody boards."""
        reach = self.response.reach(self.state, self.state.split.section_flow)
        reach = np.where(reach > 1e-200, reach / self.response.capacity, 1.0).clip(1e-200, 1)
        return np.pad(reach, (0, len(reach) + self.graph.sizes["g"]), constant_values=1)

    @cached_property
    def regularization(self) -> Floats:
        """What is added to the diagonal of ``matrix``."""
        return np.minimum(_REGULARIZATION / self.scale[self.binding], _MOST_OF_A_COLUMN)

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        """With A, or its transpose, among the active unknowns."""
        scale = self.scale[self.active]
        if transposed:
            return self._factors((right.T / scale).T, 1)
        return (self._factors(right, 0).T / scale).T

    @cached_property
    def _factors(self) -> Callable[[Floats, int], Floats]:
        return self.factored(np.isin(self.binding, self.active))

    def factored(self, among: Bools) -> Callable[[Floats, int], Floats]:
        """Solves with some rows and columns of ``matrix``; or, given 1, with their transpose."""
        from scipy.linalg import lu_factor, lu_solve

        if not among.any():
            return lambda right, _: right
        part = self.matrix[np.ix_(among, among)]
        part[np.diag_indices_from(part)] += self.regularization[among]
        with serial_blas():
            factors = lu_factor(part, overwrite_a=True, check_finite=False)
        return lambda right, trans: lu_solve(factors, right, trans, check_finite=False)
