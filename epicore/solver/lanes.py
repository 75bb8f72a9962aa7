"""SIMD values for numba: `Lanes` holds one number for each of `WIDTH` independent problems.

The integrator and the optimiser are written as ordinary arithmetic on these, and LLVM maps each operation to
whatever vector instructions the processor has. No operation mixes lanes, so a problem's result does not depend
on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import NativeValue, intrinsic, models, overload, register_model, typeof_impl, unbox

WIDTH = 8
Lanes = Any  # these two exist only inside compiled code
Mask = Any

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR, _BITS = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(ir.IntType(1), WIDTH)

# Compiled code allocates nothing, so it needs no reference counts; division by zero gives infinity, as in numpy.
OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy"}
compiled: Callable[[Any], Any] = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **OPTIONS)


class Rows:
    """Aligned memory. In compiled code `rows[i]` is `Lanes`, `rows[i, lane]` a number and `rows + i` the rest."""

    def __init__(self, count: int) -> None:
        self._memory = np.zeros((count + 1) * WIDTH + 8)
        self.address = -(-self._memory.ctypes.data // 64) * 64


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
def _unbox_rows(kind: Any, rows: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(rows, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), _VECTOR.as_pointer())
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _vectors(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each plain number repeated across the lanes."""
    vectors = []
    for kind, value in zip(signature.args, args, strict=True):
        if isinstance(kind, types.Number):
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INDEX(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))
        vectors.append(value)
    return vectors


def _codegen(emit: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, signature, args: emit(builder, *_vectors(context, builder, signature, args))


def _unary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a: (result(a), _codegen(emit)))


def _binary(result: Any, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b: (result(a, b), _codegen(emit)))


def _llvm(function: str) -> Any:
    def emit(builder: Any, a: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{function}.v{WIDTH}f64"), [a])

    return _unary(_lanes, emit)


def _erfc(builder: Any, vector: Any) -> Any:
    scalar = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_DOUBLE, [_DOUBLE]), "erfc")
    for lane in map(_INDEX, range(WIDTH)):
        vector = builder.insert_element(vector, builder.call(scalar, [builder.extract_element(vector, lane)]), lane)
    return vector


def _any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))


spread = _unary(_lanes, lambda builder, a: a)
sqrt, log, exp, magnitude, ceil = map(_llvm, ("sqrt", "log", "exp", "fabs", "ceil"))
erfc = _unary(_lanes, _erfc)
any_lane = _unary(types.boolean, _any)
# Where `a` is NaN, both give `b`.
larger = _binary(_lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(_lanes, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@intrinsic
def where(typing: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    return _lanes(mask, then, otherwise), _codegen(lambda builder, *args: builder.select(*args))


@intrinsic
def run(typing: Any, address: Any, t: Any, state: Any, parameters: Any, out: Any) -> Any:
    """Call one of a kernel's functions by its address."""

    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        time = cgutils.alloca_once_value(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [_VECTOR.as_pointer()] * 4)
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [time, *args[2:]])
        return context.get_dummy_value()

    return types.none(types.int64, _lanes, _rows, _rows, _rows), codegen


def _install(function: Any, kind: Any, operation: Any) -> None:
    overload(function, jit_options=OPTIONS)(lambda a, b: (lambda a, b: operation(a, b)) if kind in (a, b) else None)


def _arithmetic(instruction: str) -> Any:
    return _binary(_lanes, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))


def _comparison(sign: str) -> Any:
    return _binary(_mask, lambda builder, a, b: builder.fcmp_ordered(sign, a, b))


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _operation = _arithmetic(_instruction)
    _install(getattr(operator, _name), _lanes, _operation)
    _install(getattr(operator, f"i{_name}"), _lanes, _operation)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _install(getattr(operator, _name), _lanes, _comparison(_sign))
_install(operator.and_, _mask, _binary(_mask, lambda builder, a, b: builder.and_(a, b)))
_install(operator.or_, _mask, _binary(_mask, lambda builder, a, b: builder.or_(a, b)))

_negate = _unary(_lanes, lambda builder, a: builder.fneg(a))
_invert = _unary(_mask, lambda builder, a: builder.xor(a, _BITS([1] * WIDTH)))
overload(operator.neg, jit_options=OPTIONS)(lambda a: (lambda a: _negate(a)) if a == _lanes else None)
overload(operator.invert, jit_options=OPTIONS)(lambda a: (lambda a: _invert(a)) if a == _mask else None)


def _pointer(builder: Any, rows: Any, index: Any) -> Any:
    if isinstance(index.type, ir.IntType):
        return builder.gep(rows, [index], inbounds=True)
    row, lane = cgutils.unpack_tuple(builder, index)
    return builder.gep(builder.bitcast(builder.gep(rows, [row]), _DOUBLE.as_pointer()), [lane])


def _access(index: Any) -> tuple[Any, Any]:
    """The types of the index and of what it selects."""
    return (
        (types.int64, _lanes) if isinstance(index, types.Integer) else (types.UniTuple(types.int64, 2), types.float64)
    )


@intrinsic
def _offset(typing: Any, rows: Any, index: Any) -> Any:
    return _rows(_rows, types.int64), lambda context, builder, signature, args: _pointer(builder, *args)


@intrinsic
def _load(typing: Any, rows: Any, index: Any) -> Any:
    index, value = _access(index)
    return value(_rows, index), lambda context, builder, signature, args: builder.load(_pointer(builder, *args))


@intrinsic
def _store(typing: Any, rows: Any, index: Any, value: Any) -> Any:
    def codegen(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _pointer(builder, args[0], args[1]))
        return context.get_dummy_value()

    return types.none(_rows, *_access(index)), codegen


_install(operator.add, _rows, _offset)
_install(operator.getitem, _rows, _load)
overload(operator.setitem, jit_options=OPTIONS)(
    lambda rows, index, value: (lambda rows, index, value: _store(rows, index, value)) if rows == _rows else None
)
