"""SIMD values for numba: `Lanes` holds one number for each of `WIDTH` independent problems.

The integrator and the optimiser are written as ordinary arithmetic on these, and LLVM maps each operation to
whatever vector instructions the processor has. No operation mixes lanes, so a problem's result does not depend
on its neighbours.
"""

import operator
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.pythonapi import _UnboxContext
from numba.core.typing import Context, Signature
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

WIDTH = 8

# These two exist only inside compiled code, so Python has no class for them.
Lanes: TypeAlias = Any  # a float for each lane; a plain number beside one counts for every lane
Mask: TypeAlias = Any  # a truth value for each lane, from comparing `Lanes`

Intrinsic: TypeAlias = Callable[..., Any]  # a function that only compiled code can call
Emitter: TypeAlias = Callable[..., ir.Value]  # (builder, *vectors) to the instruction that holds the result
Lowering: TypeAlias = Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value]

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)

# Compiled code allocates nothing, so it needs no reference counts; division by zero gives infinity, as in numpy.
OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}
compiled: Callable[[Any], Any] = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)


class Rows:
    """Zeroed memory for `count` rows of `WIDTH` floats, aligned to 64 bytes for vector loads.

    Compiled code sees a bare pointer: `rows[i]` is `Lanes`, `rows[i, lane]` is one number, and `rows + i` points to
    row i. Nothing checks an index, and this object must outlive the call.
    """

    def __init__(self, count: int) -> None:
        self._memory = np.zeros((count + 1) * WIDTH + 8)
        self.address = -(-self._memory.ctypes.data // 64) * 64

    if TYPE_CHECKING:  # implemented for compiled code at the end of this file

        def __getitem__(self, index: int | tuple[int, int]) -> Lanes: ...
        def __setitem__(self, index: int | tuple[int, int], value: Lanes) -> None: ...
        def __add__(self, offset: int) -> "Rows": ...


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


class _RowsType(types.Type):
    pass


_lanes, _mask, _rows = _LanesType("Lanes"), _MaskType("Mask"), _RowsType("Rows")

for _kind, _stored in ((_LanesType, _VECTOR), (_MaskType, _BITS), (_RowsType, _VECTOR.as_pointer())):
    register_model(_kind)(lambda manager, kind, stored=_stored: models.PrimitiveModel(manager, kind, stored))
typeof_impl.register(Rows)(lambda value, context: _rows)


@unbox(_RowsType)
def _unbox_rows(kind: types.Type, rows: ir.Value, c: _UnboxContext) -> NativeValue:
    address = c.pyapi.object_getattr_string(rows, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _VECTOR.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _vectors(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> list[ir.Value]:
    """The arguments, with each plain number repeated across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, args, strict=True):
        if isinstance(kind, types.Number):
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
        vectors.append(value)
    return vectors


def _codegen(emit: Emitter) -> Lowering:
    return lambda context, builder, signature, args: emit(builder, *_vectors(context, builder, signature, args))


def _unary(result: types.Type, emit: Emitter) -> Intrinsic:
    return intrinsic(lambda typing, a: (result(a), _codegen(emit)))


def _binary(result: types.Type, emit: Emitter) -> Intrinsic:
    return intrinsic(lambda typing, a, b: (result(a, b), _codegen(emit)))


def _llvm(function: str) -> Intrinsic:
    def emit(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{function}.v{WIDTH}f64"), [a])

    return _unary(_lanes, emit)


def _erfc(builder: ir.IRBuilder, vector: ir.Value) -> ir.Value:
    scalar = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_DOUBLE, [_DOUBLE]), "erfc")
    for lane in map(_INDEX, range(WIDTH)):
        vector = builder.insert_element(vector, builder.call(scalar, [builder.extract_element(vector, lane)]), lane)
    return vector


def _any(builder: ir.IRBuilder, mask: ir.Value) -> ir.Value:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


broadcast = _unary(_lanes, lambda builder, a: a)
sqrt, magnitude, ceil = map(_llvm, ("sqrt", "fabs", "ceil"))
erfc = _unary(_lanes, _erfc)
any_lane = _unary(types.boolean, _any)
# Where `a` is NaN, both give `b`.
larger = _binary(_lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(_lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def where(typing: Context, mask: types.Type, then: types.Type, otherwise: types.Type) -> tuple[Signature, Lowering]:
    """Choose lane by lane, as `numpy.where` does. Both sides are always computed."""
    return _lanes(mask, then, otherwise), _codegen(lambda builder, *args: builder.select(*args))


@intrinsic
def call_kernel(
    typing: Context, address: types.Type, t: types.Type, state: types.Type, parameters: types.Type, out: types.Type
) -> tuple[Signature, Lowering]:
    """Call one of a kernel's functions by its address. `t` is `Lanes`, or `Rows` whose first row it is."""

    def codegen(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        time = args[1] if t == _rows else cgutils.alloca_once_value(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()] * 4)
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [time, *args[2:]])
        return context.get_dummy_value()

    return types.none(types.int64, t, _rows, _rows, _rows), codegen


def _operator(function: Callable[..., object], own: types.Type, result: types.Type, emit: Emitter) -> None:
    """Give `function` a meaning between values of type `own`, or between one of them and a plain number."""
    type_callable(function)(lambda context: lambda a, b: result if own in (a, b) else None)
    for kinds in ((own, own), (own, types.Number), (types.Number, own)):
        lower_builtin(function, *kinds)(_codegen(emit))


def _arithmetic(instruction: Emitter) -> Emitter:
    """The "contract" flag lets LLVM fuse a product and a sum into one instruction."""
    return lambda builder, a, b: instruction(builder, a, b, flags=("contract",))


def _comparison(sign: str) -> Emitter:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _plain, _in_place, _instruction in (
    (operator.add, operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, operator.isub, ir.IRBuilder.fsub),
    (operator.mul, operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
):
    _operator(_plain, _lanes, _lanes, _arithmetic(_instruction))
    _operator(_in_place, _lanes, _lanes, _arithmetic(_instruction))
for _compare, _sign in ((operator.lt, "<"), (operator.le, "<="), (operator.gt, ">"), (operator.ge, ">=")):
    _operator(_compare, _lanes, _mask, _comparison(_sign))
_operator(operator.and_, _mask, _mask, lambda builder, a, b: builder.and_(a, b))
_operator(operator.or_, _mask, _mask, lambda builder, a, b: builder.or_(a, b))
type_callable(operator.neg)(lambda context: lambda a: a if a == _lanes else None)
lower_builtin(operator.neg, _lanes)(_codegen(lambda builder, a: builder.fneg(a)))
type_callable(operator.invert)(lambda context: lambda a: a if a == _mask else None)
lower_builtin(operator.invert, _mask)(_codegen(lambda builder, a: builder.xor(a, _BITS([1] * WIDTH))))


def _pointer(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> ir.Value:
    """The address of `rows[index]`, where `args` starts with the rows and the index."""
    rows, index, kind = args[0], args[1], signature.args[1]
    if isinstance(kind, types.Integer):
        return builder.gep(rows, [context.cast(builder, index, kind, types.int64)], inbounds=True)
    row, lane = cgutils.unpack_tuple(builder, context.cast(builder, index, kind, types.UniTuple(types.int64, 2)))
    return builder.gep(builder.bitcast(builder.gep(rows, [row]), _DOUBLE.as_pointer()), [lane])


def _element(index: types.Type) -> types.Type:
    return _lanes if isinstance(index, types.Integer) else types.float64


def _load(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> ir.Value:
    return builder.load(_pointer(context, builder, signature, args))


def _store(context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]) -> ir.Value:
    value = context.cast(builder, args[2], signature.args[2], _element(signature.args[1]))
    builder.store(value, _pointer(context, builder, signature, args))
    return context.get_dummy_value()


type_callable(operator.add)(lambda context: lambda rows, index: _rows if rows == _rows else None)
type_callable(operator.getitem)(lambda context: lambda rows, index: _element(index) if rows == _rows else None)
type_callable(operator.setitem)(lambda context: lambda rows, index, value: types.none if rows == _rows else None)
lower_builtin(operator.add, _rows, types.Integer)(_pointer)
lower_builtin(operator.getitem, _rows, types.Any)(_load)
lower_builtin(operator.setitem, _rows, types.Any, types.Any)(_store)
