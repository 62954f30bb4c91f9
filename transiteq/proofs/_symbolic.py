"""A Pyomo model in SymPy: its Lagrangian, its KKT conditions, and formulas to show them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyomo.core as pyo
import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from .._display import Formula

Expr = Any  # SymPy's
Values = Mapping[Expr, float]

_GREEK = {
    "theta": "θ",
    "lambda": "λ",
    "mu": "μ",
    "alpha": "α",
    "beta": "β",
    "pi": "π",
    "kappa": "κ",
    "rho": "ρ",
}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_RELATIONS = {"=": "=", "≤": r"\le", "≥": r"\ge"}
_OPERATIONS: dict[str, Callable[..., Expr]] = {  # by Pyomo's names; SymPy has the others' own
    "sum": sympy.Add,
    "prod": sympy.Mul,
    "mon": sympy.Mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": sympy.Pow,
    "abs": sympy.Abs,
}
_LINE = 72  # characters, after which a sum goes on below


@dataclass(frozen=True)
class Row:
    """The constraint ``lhs = rhs`` or ``lhs ≤ rhs``, with its multiplier."""

    lhs: Expr
    relation: str
    rhs: Expr
    multiplier: Expr

    @property
    def term(self) -> Expr:
        """What the Lagrangian multiplies: the multiplier is ∂Z*/∂rhs for =, and −∂Z*/∂rhs for ≤."""
        return self.rhs - self.lhs if self.relation == "=" else self.lhs - self.rhs


def with_named_parameters(build: Callable[[], Any]) -> Any:
    """Build a Pyomo model whose parameters stay symbols, where Pyomo would put in their values."""
    before, pyo.Param.DefaultMutable = pyo.Param.DefaultMutable, True
    try:
        return build()
    finally:
        pyo.Param.DefaultMutable = before


class Program:
    """The objective and the active constraints of a Pyomo model, as SymPy expressions.

    The third member of the model's ``h`` becomes the symbol ``h_3``, so no user's name enters a
    formula. ``letters`` renames components; a constraint's letter is that of its multipliers.
    """

    def __init__(self, model: Any, letters: Mapping[str, str]) -> None:
        self._letters, self._by_id = letters, dict[int, Expr]()
        self._symbols: dict[str, dict[Any, Expr]] = {}
        self.parameters: dict[Expr, float] = {}
        self.lower: dict[Expr, float | None] = {}
        """The variables, each with its lower bound."""
        for parameter in model.component_objects(pyo.Param):
            if parameter.mutable:
                for index, symbol in self._name(parameter).items():
                    self.parameters[symbol] = pyo.value(parameter[index])
        for variable in model.component_objects(pyo.Var):
            self.lower |= {symbol: variable[i].lb for i, symbol in self._name(variable).items()}
        self._objectives = list(model.component_data_objects(pyo.Objective, active=True))
        self._constraints = list(model.component_objects(pyo.Constraint, active=True))
        for constraint in self._constraints:
            self._name(constraint)

    @cached_property
    def objective(self) -> Expr:
        """What is minimized."""
        return sympy.Add(*(self.convert(o.expr) * int(o.sense) for o in self._objectives))

    @cached_property
    def rows(self) -> dict[str, dict[Any, Row]]:
        """The constraints, by Pyomo's name and index."""
        return {
            family.local_name: {
                index: self._row(row, self[family.local_name][index])
                for index, row in family.items()
                if row.active
            }
            for family in self._constraints
        }

    @cached_property
    def constraints(self) -> list[Row]:
        return [row for rows in self.rows.values() for row in rows.values()]

    @cached_property
    def lagrangian(self) -> Expr:
        return self.objective + sympy.Add(*(row.multiplier * row.term for row in self.constraints))

    @cached_property
    def gradient(self) -> dict[Expr, Expr]:
        """∂L/∂x for each variable."""
        terms = [(term, term.free_symbols) for term in sympy.Add.make_args(self.lagrangian)]
        return {
            x: sympy.expand_mul(sympy.Add(*(term.diff(x) for term, held in terms if x in held)))
            for x in self.lower
        }

    def __getitem__(self, component: str) -> dict[Any, Expr]:
        """The symbols of a component by Pyomo's index; of a constraint, its multipliers."""
        return self._symbols[component]

    def convert(self, node: Any) -> Expr:
        """Any expression of the model. Pyomo's own converter fails on indexed parameters."""
        if id(node) in self._by_id:
            return self._by_id[id(node)]
        if not getattr(node, "is_expression_type", bool)():
            constant = float(pyo.value(node))
            return sympy.Integer(int(constant)) if constant.is_integer() else sympy.Float(constant)
        arguments = [self.convert(argument) for argument in node.args]
        if node.is_named_expression_type():
            return arguments[0]
        name = node.getname()
        return (_OPERATIONS.get(name) or getattr(sympy, name))(*arguments)

    def value(self, expression: Expr, values: Values) -> float:
        """An expression's number, given those of the variables and multipliers."""
        known = {**self.parameters, **values}
        return float(
            expression.xreplace({x: sympy.Float(known[x]) for x in expression.free_symbols})
        )

    def infeasibility(self, row: Row, values: Values, size: float = 1.0) -> float:
        """How far a constraint is broken, relative to its right side or ``size``, the larger."""
        term = self.value(row.term, values) / max(abs(self.value(row.rhs, values)), size)
        return abs(term) if row.relation == "=" else max(term, 0.0)

    def complementarity(self, row: Row, values: Values, size: float = 1.0) -> float:
        """For ≤: the lesser of the multiplier and the relative slack, or a negative multiplier."""
        slack = -self.value(row.term, values) / max(abs(self.value(row.rhs, values)), size)
        return abs(min(values[row.multiplier], max(slack, 0.0)))

    def stationarity(self, variable: Expr, values: Values, near: float = 0.0) -> float:
        """|∂L/∂x|; but a variable within ``near`` of its lower bound may have ∂L/∂x > 0."""
        slope, low = self.value(self.gradient[variable], values), self.lower[variable]
        return (
            max(-slope, 0.0) if low is not None and values[variable] <= low + near else abs(slope)
        )

    def statement(self) -> Formula:
        """Minimize the objective, subject to the constraints."""
        goal = equation(sympy.Symbol("Z"), "=", _spread(self.objective))
        rows = [
            equation(row.lhs, row.relation, row.rhs, row.multiplier) for row in self.constraints
        ]
        return together([goal, *rows])

    def lagrangian_formula(self) -> Formula:
        """The Lagrangian, with each multiplier in front of its constraint."""
        priced = [sympy.Mul(row.multiplier, row.term, evaluate=False) for row in self.constraints]
        return equation(sympy.Symbol("L"), "=", [sympy.Symbol("Z"), *priced])

    def gradient_formula(self, variables: Iterable[Expr], relation: str = "=") -> Formula:
        """``∂L/∂x = … = 0``, or with another relation to 0, for each variable."""
        return together(
            equation(partial(sympy.Symbol("L"), x), "=", self.gradient[x], zero=relation)
            for x in variables
        )

    def _name(self, component: Any) -> dict[Any, Expr]:
        letter = self._letters.get(component.local_name, component.local_name)
        found = self._symbols[component.local_name] = {}
        for position, (index, item) in enumerate(component.items(), 1):
            name = letter if index is None else f"{letter}_{position}"
            found[index] = self._by_id[id(item)] = sympy.Symbol(name)
        return found

    def _row(self, constraint: Any, multiplier: Expr) -> Row:
        lhs, rhs = map(self.convert, constraint.expr.args)
        return Row(lhs, "=" if constraint.equality else "≤", rhs, multiplier)


def solve_linear(expression: Expr, unknown: Expr) -> Expr:
    """Solve ``expression = 0`` for a symbol, or a term such as ln h, in which it is linear."""
    dummy = sympy.Dummy()
    found, solution = sympy.solve_linear(expression.xreplace({unknown: dummy}), symbols=[dummy])
    if found != dummy:
        raise ValueError(f"{expression} is not linear in {unknown}")
    return sympy.expand_mul(solution)


def partial(top: Expr, bottom: Expr) -> tuple[str, str]:
    """The name of a partial derivative, as text and as LaTeX."""
    latex = rf"\frac{{\partial {_latex(top)}}}{{\partial {_latex(bottom)}}}"
    return f"∂{plain(top)}/∂{plain(bottom)}", latex


def equation(
    lhs: Expr, relation: str, rhs: Expr, tag: Expr | None = None, *, zero: str = ""
) -> Formula:
    """One equation, on several lines if it is long.

    A side is an expression, a list of terms to add in that order, or a (text, LaTeX) pair.
    ``tag`` is shown beside it, and ``zero`` is a further relation to 0.
    """
    pieces = [*_terms(lhs), (f" {relation} ", f" {_RELATIONS[relation]} "), *_terms(rhs)]
    pieces += [(f" {zero} 0", f" {_RELATIONS[zero]} 0")] if zero else []
    text, latex = [""], ["&"]
    for words, code in pieces:
        if len(text[-1] + words) > _LINE and words.startswith((" + ", " − ")):
            text.append("   ")
            latex.append(r"&\qquad")
        text[-1] += words
        latex[-1] += code
    if tag is not None:
        text[-1] += f"    [{plain(tag)}]"
        latex[-1] += rf" \qquad [{_latex(tag)}]"
    return Formula(text, latex)


def together(formulas: Iterable[Formula]) -> Formula:
    formulas = list(formulas)
    return Formula(
        [line for formula in formulas for line in formula.text],
        [line for formula in formulas for line in formula.latex],
    )


def plain(expression: Expr) -> str:
    """An expression as text, for a terminal or a table's cell."""
    return _Text().doprint(expression).replace("**", "^").replace("*", "·").replace("-", "−")


def _latex(expression: Expr) -> str:
    return _Latex({"ln_notation": True}).doprint(expression)


def _terms(side: Any) -> list[tuple[str, str]]:
    if isinstance(side, tuple):
        return [side]
    pieces: list[tuple[str, str]] = []
    for term in side if isinstance(side, list) else _ordered(sympy.sympify(side)):
        minus = bool(pieces) and term.as_coeff_Mul()[0] < 0
        words, code = (" − ", " - ") if minus else (" + ", " + ") if pieces else ("", "")
        shown = -term if minus else term
        pieces.append((words + plain(shown), code + _latex(shown)))
    return pieces


def _spread(total: Expr) -> list[Expr]:
    """The terms of a sum, with (a + b + c)/θ as a/θ, b/θ and c/θ, between which lines can break."""
    terms = []
    for term in _ordered(total):
        inner = next((f for f in sympy.Mul.make_args(term) if f.is_Add and len(f.args) > 2), None)
        terms += [term] if inner is None else [part * (term / inner) for part in _ordered(inner)]
    return terms


def _ordered(total: Expr) -> list[Expr]:
    """Added terms before subtracted ones, and h₂ before h₁₀."""

    def key(term: Expr) -> tuple[Any, ...]:
        names = [symbol.name.partition("_") for symbol in term.free_symbols]
        order = sorted((letter, int(index or 0)) for letter, _, index in names)
        return bool(term.as_coeff_Mul()[0] < 0), not order, order

    return sorted(sympy.Add.make_args(total), key=key)


class _Text(StrPrinter):
    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        return _ordered(expr)

    def _print_Symbol(self, symbol: Expr) -> str:
        letter, _, index = symbol.name.partition("_")
        return _GREEK.get(letter, letter) + index.translate(_LOWERED)

    def _print_Float(self, number: Expr) -> str:
        return f"{float(number):.4g}"

    def _print_log(self, call: Expr) -> str:
        return f"ln({self._print(call.args[0])})"


class _Latex(LatexPrinter):
    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        return _ordered(expr)

    def _print_Float(self, number: Expr) -> str:
        digits, _, power = f"{float(number):.4g}".partition("e")
        return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits
