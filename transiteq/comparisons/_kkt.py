"""The Karush-Kuhn-Tucker conditions of any solved Pyomo model, by Pyomo's own differentiation."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.diff_with_pyomo import reverse_ad

from ._certificate import Condition


def kkt_conditions(model: pyo.ConcreteModel) -> list[Condition]:
    """Slacks are relative to their bound, where that exceeds 1."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    sense = 1.0 if objective.sense == pyo.minimize else -1.0
    gradient = ComponentMap()
    _add_gradient(gradient, objective.expr, sense)

    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    outside, slack_price = np.zeros((2, len(rows)))
    for i, row in enumerate(rows):
        value, dual = pyo.value(row.body), sense * model.dual.get(row, 0.0)
        _add_gradient(gradient, row.body, -dual)
        above = np.inf if row.lb is None else (value - row.lb) / max(abs(row.lb), 1)
        below = np.inf if row.ub is None else (row.ub - value) / max(abs(row.ub), 1)
        outside[i] = max(-above, -below, 0)
        slack_price[i] = min(abs(dual), max(above if dual > 0 else below, 0))

    variables = [variable for variable in gradient if not variable.fixed]
    x = np.array([variable.value for variable in variables], float)
    low = np.array([-np.inf if v.lb is None else v.lb for v in variables])
    high = np.array([np.inf if v.ub is None else v.ub for v in variables])
    slope = np.array([gradient[variable] for variable in variables])
    stationarity = np.abs(x - np.clip(x - slope, low, high))

    def constraint(i: int) -> tuple[str, str]:
        value, dual = pyo.value(rows[i].body), model.dual.get(rows[i], 0.0)
        return rows[i].name, f"value {value:.8g}, dual {dual:.6g}"

    return [
        Condition("constraints", outside, constraint),
        Condition("complementarity", slack_price, constraint),
        Condition(
            "stationarity", stationarity, lambda i: (variables[i].name, f"∂L = {slope[i]:.6g}")
        ),
    ]


def _add_gradient(gradient: ComponentMap, expression: Any, scale: float) -> None:
    try:
        slopes = reverse_ad(expression).items()
    except (ValueError, ZeroDivisionError):  # outside the expression's domain
        slopes = [(variable, np.nan) for variable in identify_variables(expression)]
    for item, slope in slopes:
        if getattr(item, "is_variable_type", bool)():
            gradient[item] = gradient.get(item, 0.0) + scale * slope
