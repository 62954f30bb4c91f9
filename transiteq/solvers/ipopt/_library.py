"""IPOPT as a library, CasADi's or cyipopt's, on a problem in CasADi's expressions."""

from __future__ import annotations

import contextlib
import io
import re
import time
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi
import numpy as np

from ..._errors import InputError
from ..._output import held_signals
from ..._progress import report
from ..._types import Floats
from .._solution import History, Run, columns
from ._backend import DEFAULTS, HISTORY, ONE_AT_A_TIME, stop_reason
from ._options import refused


class Problem(NamedTuple):
    """Minimize f(x) with g(x) within its bounds."""

    x: Any
    f: Any
    g: Any
    g_bounds: tuple[Floats, Floats]
    jacobian: Any
    scale: Any
    weights: Any
    hessian: Any  # of scale·f + weights·g


class Library:
    """Making one checks the options, which is far quicker than translating a model."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._options = options

    def take(self, problem: Problem) -> None:
        raise NotImplementedError

    def solve(self, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Run]:
        """The last x, its λ in the Lagrangian f + λ·g, and the run, with such iterates."""
        with ONE_AT_A_TIME:
            began = time.perf_counter()
            report("IPOPT: starting")
            x, lagrange, status, rows = self._minimize(x, low, high)
            seconds = time.perf_counter() - began
        if re.search("invalid.option", status, re.IGNORECASE):
            raise refused(self._options)
        run = Run(
            iterations=max(len(rows) - 1, 0),
            history=columns(rows, *HISTORY),
            solve_seconds=seconds,
            stopped=stop_reason(status),
            details={**self._details(), "ipopt_status": status},
        )
        return x, lagrange, run

    def _minimize(self, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, str, Any]:
        raise NotImplementedError

    def _details(self) -> dict[str, Any]:
        raise NotImplementedError


class Casadi(Library):
    """The IPOPT inside CasADi's wheel."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        quiet = {"print_level": 0, "sb": "yes", "option_file_name": ""}
        for name, value in options.items():
            if {**DEFAULTS, **quiet}.get(name) != value and name != "output_file":
                try:
                    _try_on_a_parabola(quiet | {name: value})
                except (RuntimeError, NotImplementedError) as error:
                    raise refused(options, name) from error

    def take(self, problem: Problem) -> None:
        x, f, g, self._g_bounds = problem[:4]
        self._watcher = _Watcher(x.numel(), g.numel())
        inputs = [x, type(x).sym("parameters", 0), problem.scale, problem.weights]
        extras = {
            "hess_lag": casadi.Function("hessian", inputs, [casadi.triu(problem.hessian)]),
            "jac_g": casadi.Function("jacobian", inputs[:2], [g, problem.jacobian]),
            "iteration_callback": self._watcher,
        }
        options = _casadi_options(self._options) | extras
        self._solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": f, "g": g}, options)

    def _minimize(self, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, str, Any]:
        rows = self._watcher.rows = History()
        with held_signals() as self._watcher.interrupts:
            end = self._solver(
                x0=x, lbx=low, ubx=high, lbg=self._g_bounds[0], ubg=self._g_bounds[1]
            )
        stats = self._solver.stats()
        log = stats.get("iterations", dict.fromkeys(("obj", "inf_pr", "inf_du", "mu"), ()))
        steps = zip(log["obj"], log["inf_pr"], log["inf_du"], log["mu"], strict=True)
        rows[:] = [(i, max(pr, du), f, pr, mu) for i, (f, pr, du, mu) in enumerate(steps)]
        rows.seconds = (rows.seconds + [np.nan] * len(rows))[: len(rows)]
        return end["x"].full().ravel(), end["lam_g"].full().ravel(), stats["return_status"], rows

    def _details(self) -> dict[str, Any]:
        version = f"IPOPT {_bundled_version()}, CasADi {casadi.__version__}"
        return {"backend": "casadi", "backend_version": version}


class Cyipopt(Library):
    """cyipopt's IPOPT, with derivatives from CasADi."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__(options)
        try:
            import cyipopt
        except ImportError as error:
            raise InputError(
                "the cyipopt back end needs the package cyipopt: install transiteq's extra "
                "'cyipopt', or use the default back end, casadi."
            ) from error
        self._cyipopt = cyipopt

    def take(self, problem: Problem) -> None:
        x, f, g, self._g_bounds, jacobian = problem[:5]
        inputs, diagonal = [x, problem.weights, problem.scale], casadi.Sparsity.diag(x.numel())
        hessian = casadi.tril(problem.hessian) + type(x).zeros(diagonal)

        def numeric(inputs: list[Any], output: Any) -> Any:
            function = casadi.Function("f", inputs, [output])
            return lambda *values: np.array(function(*values).nonzeros())

        objective = numeric([x], casadi.densify(f))
        self._callbacks = {
            "objective": lambda values: objective(values)[0],
            "gradient": numeric([x], casadi.densify(casadi.gradient(f, x))),
            "constraints": numeric([x], casadi.densify(g)),
            "jacobian": numeric([x], jacobian),
            "jacobianstructure": lambda: jacobian.sparsity().get_triplet(),
            "hessian": numeric(inputs, hessian),
            "hessianstructure": lambda: hessian.sparsity().get_triplet(),
        }

    def _minimize(self, x: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, str, Any]:
        rows = History()

        def watch(_: int, i: int, f: float, pr: float, du: float, mu: float, *rest: Any) -> None:
            try:
                now = problem.get_current_iterate()
            except (AttributeError, RuntimeError):  # it needs IPOPT 3.14
                now = None
            rows.append((i, max(pr, du), f, pr, mu), now and (now["x"], now["mult_g"]))
            report(f"IPOPT: iteration {i}")

        callbacks = SimpleNamespace(intermediate=watch, **self._callbacks)
        size = len(self._g_bounds[0])
        problem = self._cyipopt.Problem(len(x), size, callbacks, low, high, *self._g_bounds)
        for name, value in self._options.items():
            if not _accepts(problem, name, value):
                raise refused(self._options, name)
        x, info = problem.solve(x)
        return x, info["mult_g"], info["status_msg"].decode().split(",")[0].rstrip("."), rows

    def _details(self) -> dict[str, Any]:
        ipopt = ".".join(map(str, self._cyipopt.IPOPT_VERSION))
        version = f"IPOPT {ipopt}, cyipopt {self._cyipopt.__version__}"
        return {"backend": "cyipopt", "backend_version": version}


LIBRARIES = {"casadi": Casadi, "cyipopt": Cyipopt}


class _Watcher(casadi.Callback):
    """Reports each iteration, and stops IPOPT cleanly on Ctrl-C."""

    def __init__(self, variables: int, constraints: int) -> None:
        super().__init__()
        self._sizes = {"f": 1, "x": variables, "lam_x": variables}
        self._sizes |= {"g": constraints, "lam_g": constraints}
        self.rows = History()
        self.interrupts: list[int] = []
        self.construct("watcher", {})

    def get_n_in(self) -> int:
        return casadi.nlpsol_n_out()

    def get_sparsity_in(self, i: int) -> Any:
        size = self._sizes.get(casadi.nlpsol_out(i), 0)
        return casadi.Sparsity.dense(size) if size else casadi.Sparsity(0, 0)

    def eval(self, values: Any) -> list[int]:
        report(f"IPOPT: iteration {len(self.rows)}")
        now = dict(zip(casadi.nlpsol_out(), values, strict=True))
        self.rows.append((), (now["x"].full().ravel(), now["lam_g"].full().ravel()))
        return [len(self.interrupts)]


def _casadi_options(options: Mapping[str, Any]) -> dict[str, Any]:
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
    return {"ipopt": dict(options), "no_nlp_grad": True, **quiet}


def _try_on_a_parabola(options: Mapping[str, Any]) -> str:
    """Run CasADi's IPOPT on a trivial problem, and return what it printed."""
    x, printed = casadi.SX.sym("x"), io.StringIO()
    with contextlib.redirect_stdout(printed):
        casadi.nlpsol("trial", "ipopt", {"x": x, "f": x * x}, _casadi_options(options))(x0=0)
    return printed.getvalue()


def _accepts(problem: Any, name: str, value: Any) -> bool:
    try:
        problem.add_option(name, value)
    except TypeError:
        return isinstance(value, int) and _accepts(problem, name, float(value))
    return True


@cache
def _bundled_version() -> str:
    header = Path(casadi.__file__).parent / "include" / "coin-or" / "IpoptConfig.h"
    text = header.read_text() if header.exists() else _try_on_a_parabola({"print_level": 5})
    found = re.search(r'(?:IPOPT_VERSION "|Ipopt version )(\d[\d.]*\d)', text)
    return found[1] if found else "of unknown version"
