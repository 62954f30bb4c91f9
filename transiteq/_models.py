"""What each model is. Code asks a model these questions, and does not go by its name."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import partial
from typing import TypeVar

T = TypeVar("T")

# Models of one kind share their solvers, their conditions and their tables.
Kind = Enum("Kind", "STRICT PEAK CROWDED_LOGIT WARDROP STRATEGIES ROAD REGION")
# Who pays more as a vehicle or a road fills.
Payers = Enum("Payers", "NOBODY BOARDERS ALL_ON_BOARD")


@dataclass(frozen=True)
class Model:
    name: str
    about: str
    who_pays: Payers
    settings: tuple[str, ...] = ()  # those it uses, beyond the ones that every model uses
    _: KW_ONLY
    kind: Kind
    has_choice_sets: bool  # trips split by logit over each pair's set of routes
    sets_grow: bool  # routes that congestion has made cheap join those sets
    may_not_exist: bool  # unless riders may give up
    has_classes: bool = True
    lowers_frequencies: bool = False  # a full line seems to come less often, whatever the settings
    minimizes_total_time: bool = False
    unique: bool = False  # theory says that all its solvers must find the same loads

    @property
    def is_strict(self) -> bool:
        """Whether it is a steady state in which a delay keeps each load within capacity."""
        return self.kind is Kind.STRICT

    @property
    def has_slices(self) -> bool:
        """Whether it follows a peak through time, so that its tables hold totals and not rates."""
        return self.kind is Kind.PEAK

    @property
    def charges_on_board(self) -> bool:
        return self.who_pays is Payers.ALL_ON_BOARD

    @property
    def queues_on_board(self) -> bool:
        """Whether riders on board pay a strict delay too, which makes the model a program."""
        return self.is_strict and self.charges_on_board

    @property
    def queues_shift_shares(self) -> bool:
        """Whether a strict delay moves riders between the common lines of a section."""
        return self.is_strict and self.lowers_frequencies


STORE_AND_FORWARD, BOARDING = "store-and-forward", "boarding"
EFFECTIVE_FREQUENCY, PEAK = "effective-frequency", "peak"
LOGIT, OCCUPANCY, BPR_WAIT, QUEUE_WAIT = "logit", "occupancy", "bpr-wait", "queue-wait"
BPR_EQUILIBRIUM = "bpr-equilibrium"
USER_EQUILIBRIUM, SYSTEM_OPTIMUM, STOCHASTIC = "user-equilibrium", "system-optimum", "stochastic"

FARES, PREFERENCES = "fares", "boarding_penalty and time_weight"
_SECTIONS = ("max_transfers", "classes", FARES, PREFERENCES, "value_of_time")
_SETS = ("routes", "max_routes", "detour", "penalty_factor", "grow_routes", "path_size")
_LOGIT = (*_SECTIONS, "theta", "give_up", *_SETS)
_STRICT = (*_LOGIT, "crowding_weight", "door_seconds")
_BPR = ("bpr_factor", "bpr_power")
_CROWDED = (*_LOGIT, *_BPR, "effective_frequencies")

_NOBODY, _BOARDERS, _ON_BOARD = Payers.NOBODY, Payers.BOARDERS, Payers.ALL_ON_BOARD
_with_sets = partial(Model, has_choice_sets=True, sets_grow=True, may_not_exist=False)
_without_sets = partial(Model, has_choice_sets=False, sets_grow=False, may_not_exist=False)
_strict = partial(_with_sets, kind=Kind.STRICT, settings=_STRICT, may_not_exist=True)
_crowded = partial(_with_sets, kind=Kind.CROWDED_LOGIT)
_wardrop = partial(_without_sets, kind=Kind.WARDROP)
_strategies = partial(_without_sets, kind=Kind.STRATEGIES, has_classes=False)
_road = partial(_without_sets, kind=Kind.ROAD, who_pays=_ON_BOARD, unique=True)

_ROWS = (
    _strict(STORE_AND_FORWARD, "Strict capacity; riders pay for every full segment they ride",
            _ON_BOARD, unique=True),
    _strict(BOARDING, "Strict capacity; riders pay only where they board", _BOARDERS),
    _strict(EFFECTIVE_FREQUENCY, "Strict capacity; queues also change which lines riders take",
            _BOARDERS, lowers_frequencies=True),
    _with_sets(PEAK, "Strict capacity through a peak; queues carry over, and everyone arrives",
               _BOARDERS, (*_LOGIT, "slice_minutes", "crowding_weight"), kind=Kind.PEAK,
               lowers_frequencies=True),
    _crowded(LOGIT, "Logit with no capacity effect", _NOBODY, _CROWDED),
    _crowded(OCCUPANCY, "Logit; a cost grows with the occupancy at boarding",
             _BOARDERS, (*_CROWDED, "occupancy_weight")),
    _crowded(BPR_WAIT, "Logit; the wait grows as a power of occupancy", _BOARDERS, _CROWDED),
    _crowded(QUEUE_WAIT, "Logit; the wait grows as in a bulk-service queue",
             _BOARDERS, (*_LOGIT, "effective_frequencies", "queue_terms"), lowers_frequencies=True),
    _wardrop("all-or-nothing", "Everyone takes the cheapest route; no congestion",
             _NOBODY, (*_SECTIONS, "max_common_lines", "fewest_transfers")),
    _wardrop(BPR_EQUILIBRIUM, "Wardrop's equilibrium with the bpr-wait cost",
             _BOARDERS, (*_SECTIONS, *_BPR)),
    _strategies("optimal-strategies", "Riders board the first of a set of lines; no congestion",
                _NOBODY),
    _strategies("crowded-strategies", "Strategies, with ride times that grow with load",
                _ON_BOARD, ("crowding_factor", "crowding_power")),
    _strategies("capacitated-strategies", "Strategies, with frequencies that fall as vehicles fill",
                _BOARDERS, ("frequency_power", "give_up"), lowers_frequencies=True,
                may_not_exist=True),
    _road(USER_EQUILIBRIUM, "Road: Wardrop's equilibrium, by Beckmann's program"),
    _road(SYSTEM_OPTIMUM, "Road: least total time, with marginal-cost tolls",
          minimizes_total_time=True),
    _road(STOCHASTIC, "Road: Fisk's logit equilibrium, or Bell's with capacities",
          has_choice_sets=True, may_not_exist=True),
    _without_sets("region", "TRANUS: land use and multimodal transport, over periods",
                  _BOARDERS, kind=Kind.REGION),
)  # fmt: skip

ALL_MODELS = {model.name: model for model in _ROWS}
ROAD_MODELS = {model.name: model for model in _ROWS if model.kind is Kind.ROAD}
MODELS = {m.name: m for m in _ROWS if m.kind not in (Kind.ROAD, Kind.REGION)}  # those of transit
STRICT_MODELS = tuple(name for name, model in MODELS.items() if model.is_strict)
LOGIT_MODELS = tuple(name for name, model in MODELS.items() if model.has_choice_sets)


def model_of(name: str) -> Model:
    return equations_of(name, ALL_MODELS)


def equations_of(name: str, by_model: Mapping[str, T]) -> T:
    """A model's own entry in a table. It never falls through to another model's."""
    if name not in by_model:
        raise NotImplementedError(f"{name} has no equations here; {', '.join(by_model)} have.")
    return by_model[name]
