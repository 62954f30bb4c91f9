"""The location of one sector as an entropy program, with its observed production as constraints."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo

from ..._types import Floats


def location_program(
    demand: Floats, observed: Floats, attraction: Floats, disutility: Floats, beta: float
) -> pyo.ConcreteModel:
    """``disutility`` is λ·p + t, by consuming zone i and producing zone j."""
    m = pyo.ConcreteModel("location")
    m.I, m.J = pyo.RangeSet(0, len(demand) - 1), pyo.RangeSet(0, len(observed) - 1)
    m.PAIRS = pyo.Set(
        initialize=[(i, j) for i in m.I for j in m.J if np.isfinite(disutility[i, j])]
    )
    m.beta = pyo.Param(initialize=beta)
    m.D = pyo.Param(m.I, initialize=dict(enumerate(demand.tolist())))
    m.X = pyo.Param(m.J, initialize=dict(enumerate(observed.tolist())))
    m.A = pyo.Param(m.J, initialize=dict(enumerate(attraction.tolist())))
    m.c = pyo.Param(m.PAIRS, initialize=lambda _, i, j: float(disutility[i, j]))
    even = np.outer(demand, observed) / observed.sum()
    m.x = pyo.Var(
        m.PAIRS, domain=pyo.NonNegativeReals, initialize=lambda _, i, j: float(even[i, j])
    )

    @m.Objective(sense=pyo.minimize)
    def total_cost(m: Any) -> Any:
        entropy = sum(m.x[i, j] * (pyo.log(m.x[i, j]) - pyo.log(m.A[j]) - 1) for i, j in m.PAIRS)
        return sum(m.c[w] * m.x[w] for w in m.PAIRS) + entropy / m.beta

    @m.Constraint(m.I)
    def demand_met(m: Any, i: int) -> Any:
        return sum(m.x[i, j] for j in m.J if (i, j) in m.PAIRS) == m.D[i]

    @m.Constraint(m.J)
    def production(m: Any, j: int) -> Any:
        return sum(m.x[i, j] for i in m.I if (i, j) in m.PAIRS) <= m.X[j]

    return m
