"""The Karush-Kuhn-Tucker conditions of any solved Pyomo model, by Pyomo's own differentiation."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables
from pyomo.core.expr.calculus.diff_with_pyomo import DifferentiationException, reverse_ad

from .._errors import InputError
from ._certificate import Condition


def kkt_conditions(model: pyo.ConcreteModel) -> list[Condition]:
    """Slacks are relative to their bound, where that exceeds 1.

    A variable's distance from its own bound is relative to the least value at which it alone would
    meet an equation. So a route's flow counts as a share of its pair's trips, as it does in the
    certificate of the unchanged model.
    """
    objective = next(model.component_data_objects(pyo.Objective, active=True), None)
    if objective is None:
        return [_feasibility(model)]
    sense = 1.0 if objective.sense == pyo.minimize else -1.0
    gradient = ComponentMap(
        (v, sense * slope) for v, slope in slopes_of(objective, objective.expr).items()
    )
    reach = ComponentMap()

    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    outside, slack_price = np.zeros((2, len(rows)))
    for i, row in enumerate(rows):
        value, dual = pyo.value(row.body), sense * model.dual.get(row, 0.0)
        for variable, slope in slopes_of(row, row.body).items():
            gradient[variable] = gradient.get(variable, 0.0) - dual * slope
            if row.equality and row.ub and slope:
                reach[variable] = min(reach.get(variable, np.inf), abs(row.ub / slope))
        above = np.inf if row.lb is None else (value - row.lb) / max(abs(row.lb), 1)
        below = np.inf if row.ub is None else (row.ub - value) / max(abs(row.ub), 1)
        outside[i] = max(-above, -below, 0)
        slack_price[i] = min(abs(dual), max(above if dual > 0 else below, 0))

    variables = [variable for variable in gradient if not variable.fixed]
    x = np.array([variable.value for variable in variables], float)
    low = np.array([-np.inf if v.lb is None else v.lb for v in variables])
    high = np.array([np.inf if v.ub is None else v.ub for v in variables])
    slopes = np.array([gradient[variable] for variable in variables])
    scale = np.array([max(1, reach.get(variable, 1)) for variable in variables])
    stationarity = np.abs(np.clip(slopes, (x - high) / scale, (x - low) / scale))

    def constraint(i: int) -> tuple[str, str]:
        value, dual = pyo.value(rows[i].body), model.dual.get(rows[i], 0.0)
        return rows[i].name, f"value {value:.8g}, dual {dual:.6g}"

    return [
        Condition("constraints", outside, constraint),
        Condition("complementarity", slack_price, constraint),
        Condition(
            "stationarity", stationarity, lambda i: (variables[i].name, f"∂L = {slopes[i]:.6g}")
        ),
    ]


def _feasibility(model: pyo.ConcreteModel) -> Condition:
    """All that can be asked of equations with no objective."""
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    values = np.array([pyo.value(row.body, exception=False) for row in rows], float)
    low, high = np.array([(row.lb, row.ub) for row in rows], float).T
    outside = np.fmax(
        (low - values) / np.fmax(abs(low), 1), (values - high) / np.fmax(abs(high), 1)
    )
    return Condition(
        "constraints", outside.clip(0), lambda i: (rows[i].name, f"value {values[i]:.8g}")
    )


def slopes_of(component: Any, expression: Any) -> ComponentMap:
    """The derivative of a component's expression by each of its variables."""
    try:
        slopes = reverse_ad(expression).items()
    except DifferentiationException as error:
        raise InputError(
            f"{component.name} cannot be certified, as Pyomo cannot differentiate it ({error}). "
            "Write it with powers, exp and log, or read the model's own values."
        ) from error
    except (ValueError, ZeroDivisionError):  # outside the expression's domain
        return ComponentMap((variable, np.nan) for variable in identify_variables(expression))
    return ComponentMap((v, slope) for v, slope in slopes if getattr(v, "is_variable_type", bool)())
