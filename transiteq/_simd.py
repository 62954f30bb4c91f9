"""SIMD rows: a Numba type for ``LANES`` numbers that one vector instruction handles together.

Numba does not vectorise loops this short by itself. Rows take + − * / with each other and with
plain numbers. Only ``clear_row``, ``add_row`` and ``lower_row`` also work outside kernels.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    overload,
    register_model,
    type_callable,
)

from ._types import Floats

LANES = 16
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _RowType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="LaneRow")


_ROW = _RowType()


@register_model(_RowType)
class _RowModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """A pointer to ``array[index]``, for a C-ordered array of shape (n, LANES)."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], kinds[1], types.intp)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])


def _repeated(builder: Any, number: Any) -> Any:
    """A row with one number in every lane."""
    one = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _rows(builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values, with each plain number repeated along a row."""
    return [
        v if kind == _ROW else _repeated(builder, v) for kind, v in zip(kinds, values, strict=True)
    ]


def _define(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def result(_: Any) -> Any:
        return lambda a, b: _ROW if _ROW in (a, b) and {a, b} <= {_ROW, types.float64} else None

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_rows(builder, signature.args, values))

    for kinds in ((_ROW, _ROW), (_ROW, types.float64), (types.float64, _ROW)):
        lower_builtin(function, *kinds)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


@intrinsic
def row(_: Any, array: Any, i: Any) -> Any:
    """``array[i]``, of a C-ordered array of shape (n, LANES)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return _ROW(array, i), generate


@intrinsic
def filled(_: Any, number: Any) -> Any:
    """A row of one number."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return _repeated(builder, values[0])

    return _ROW(types.float64), generate


@intrinsic
def store(_: Any, array: Any, i: Any, value: Any) -> Any:
    """``array[i] = value``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (numbers,) = _rows(builder, signature.args[2:], values[2:])
        builder.store(numbers, _address(context, builder, signature.args, values), align=8)

    return types.void(array, i, value), generate


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``where(a < b, then, otherwise)``."""

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right, *choices = _rows(builder, signature.args, values)
        return builder.select(builder.fcmp_ordered("<", left, right), *choices)

    return _ROW(a, b, then, otherwise), generate


def _extreme(comparison: str) -> Any:
    @intrinsic
    def extreme(_: Any, a: Any, b: Any) -> Any:
        def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
            both = _rows(builder, signature.args, values)
            return builder.select(builder.fcmp_ordered(comparison, *both), *both)

        return _ROW(a, b), generate

    return extreme


lesser, greater = _extreme("<"), _extreme(">")


@intrinsic
def row_sum(_: Any, numbers: Any) -> Any:
    """The sum of a row, by halves."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        value, half = values[0], LANES // 2
        while half:
            picks = (ir.VectorType(_INDEX, half)(list(range(k, k + half))) for k in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, pick) for pick in picks))
            half //= 2
        return builder.extract_element(value, _INDEX(0))

    return types.float64(numbers), generate


def clear_row(target: Floats, i: int) -> None:
    target[i] = 0.0


def add_row(target: Floats, i: int, source: Floats, j: int, scale: float) -> None:
    target[i] += scale * source[j]


def lower_row(target: Floats, i: int, source: Floats, j: int, extra: float) -> None:
    target[i] = np.minimum(target[i], extra + source[j])


@overload(clear_row, jit_options={"_nrt": False}, strict=False)
def _clear_row(target: Any, i: Any) -> Any:
    return lambda target, i: store(target, i, 0.0)


@overload(add_row, jit_options={"_nrt": False}, strict=False)
def _add_row(target: Any, i: Any, source: Any, j: Any, scale: Any) -> Any:
    return lambda target, i, source, j, scale: store(
        target, i, row(target, i) + scale * row(source, j)
    )


@overload(lower_row, jit_options={"_nrt": False}, strict=False)
def _lower_row(target: Any, i: Any, source: Any, j: Any, extra: Any) -> Any:
    return lambda target, i, source, j, extra: store(
        target, i, lesser(row(target, i), extra + row(source, j))
    )


if config.DISABLE_JIT:  # a row is then an array
    globals().update(
        row=lambda array, i: array[i].copy(),
        filled=lambda number: np.full(LANES, number),
        store=operator.setitem,
        if_less=lambda a, b, then, otherwise: np.where(a < b, then, otherwise),
        lesser=lambda a, b: np.where(a < b, a, b),
        greater=lambda a, b: np.where(a > b, a, b),
        row_sum=np.sum,
    )
