"""The frequencies that minimize the entropy program's optimum, by IPOPT."""

from __future__ import annotations

import numpy as np

from ..._progress import report
from ..._types import Floats
from ...formulations._frequencies import frequency_program
from ...formulations._lookups import Lookups
from ...network.transit._fleet import Fleet
from ...network.transit._network import Network
from ._backend import stop_reason
from ._prepare import objective_of, prepare


def solve(network: Network, fleet: Fleet, start: Floats) -> tuple[Floats, float] | None:
    """The groups' factors and the optimum; None if IPOPT stops short."""
    report("Building the Pyomo model")
    program = frequency_program(Lookups(network), fleet)
    program.u.set_values(dict(zip(fleet.names, start.tolist(), strict=True)))
    if prepare(program).solve().stopped != stop_reason("Solve_Succeeded"):
        return None
    factors = np.array([program.u[name].value for name in fleet.names])
    return fleet.fitted(factors), float(objective_of(program)())
