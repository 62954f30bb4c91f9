"""A Pyomo model as CasADi's expressions, for IPOPT as a library."""

from __future__ import annotations

import dataclasses
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import casadi
import numpy as np
import pyomo.core as pyo

from ..._errors import InputError
from ..._progress import report
from .._solution import Run
from ._backend import ONE_AT_A_TIME
from ._library import LIBRARIES, Problem
from ._nl import load_solution, write_nl


class Translated:
    """A model that is translated once, and solved from its present values and bounds."""

    def __init__(self, model: pyo.ConcreteModel, backend: str, options: Mapping[str, Any]) -> None:
        self._began, self._model = time.perf_counter(), model
        with ONE_AT_A_TIME:
            self._library = LIBRARIES[backend](options)
            report("Translating the Pyomo model for IPOPT")
            self._order, problem = _translate(model)
            self._library.take(problem)

    def solve(self, read: Callable[[], Any] | None = None) -> Run:
        order = self._order
        start = np.array([variable.value or 0.0 for variable in order.variables], float)
        low, high = np.array([variable.bounds for variable in order.variables], float).T
        low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
        build = time.perf_counter() - self._began
        x, lagrange, run = self._library.solve(start, low, high)
        sense = order.objectives[0].sense if order.objectives else pyo.minimize

        def load(x: Any, lagrange: Any) -> Any:
            duals = lagrange * (-1 if sense == pyo.minimize else 1)
            load_solution(self._model, order, x.tolist(), duals.tolist())
            return read and read()

        kept = run.history.pop("iterate", None)
        if read and kept:
            run.history["iterate"] = [point and load(*point) for point in kept]
        load(x, lagrange)
        self._began = time.perf_counter()
        return dataclasses.replace(run, build_seconds=build)


def _translate(model: pyo.ConcreteModel) -> tuple[Any, Problem]:
    nl = casadi.NlpBuilder()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.nl"
        with path.open("w", newline="\n") as file:
            order = write_nl(model, file)
        try:
            nl.import_nl(str(path))
        except RuntimeError as error:
            raise InputError(
                "the model has a function that CasADi cannot read, such as Expr_if. Write it "
                "with powers, exp and log."
            ) from error
    inputs, f = casadi.vertcat(*nl.x), nl.f if order.objectives else casadi.MX(0)
    whole = casadi.Function("nlp", [inputs], [f, casadi.vertcat(*nl.g)]).expand()
    x, scale = casadi.SX.sym("x", inputs.numel()), casadi.SX.sym("scale")
    f, g = whole(x)
    weights = casadi.SX.sym("lagrange", g.numel())
    if order.objectives:
        jacobian = casadi.jacobian(g, x)
        hessian = casadi.hessian(scale * f + casadi.dot(weights, g), x)[0]
    else:  # equations alone need no Hessian, and it is dear
        jacobian, hessian = _row_by_row(g, x), casadi.SX(x.numel(), x.numel())
    bounds = np.array(nl.g_lb), np.array(nl.g_ub)
    return order, Problem(x, f, g, bounds, jacobian, scale, weights, hessian)


def _row_by_row(g: Any, x: Any) -> Any:
    """A square system's long rows and columns would make CasADi's colouring take many minutes."""
    column = {item.element_hash(): j for j, item in enumerate(x.elements())}
    rows, places, slopes = [], [], []
    for i, row in enumerate(g.elements()):
        inside = casadi.symvar(row)
        slopes.append(casadi.densify(casadi.gradient(row, casadi.vcat(inside))))
        rows += [i] * len(inside)
        places += [column[item.element_hash()] for item in inside]
    return casadi.SX.triplet(rows, places, casadi.vcat(slopes), g.numel(), len(column))
