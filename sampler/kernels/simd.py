"""SIMD arithmetic on sixteen single-precision numbers at a time, in the processor's vector registers.

Numba vectorises only long loops, and a class has only a few dozen types, so we emit the instructions
ourselves. Every operation is rounded separately and in a fixed order, so the results are the same on any
processor.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from blocksynth.sampler.kernels.jit import inline

WIDTH = 16
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_FIRST = ir.IntType(32)(0)
_ARRAY = types.float32[::1]
# Adding this rounds a small number to a whole one, and leaves that in the sum's lowest bits.
_ROUNDER = 1.5 * 2**23
_TAYLOR = tuple(np.float32(math.log(2) ** n / math.factorial(n)) for n in range(5, -1, -1))


class Vector(types.Type):
    """Numba's type for WIDTH single-precision numbers."""


_VECTOR = Vector("Vector")
register_model(Vector)(lambda manager, vector: models.PrimitiveModel(manager, vector, _FLOATS))


def _address(context: Any, builder: Any, value: Any, at: Any) -> Any:
    array = context.make_array(_ARRAY)(context, builder, value)
    if getattr(context, "enable_boundscheck", False):
        from numba.core import cgutils  # an internal module, which only bounds checking needs

        for end in (at, builder.add(at, at.type(WIDTH - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    return builder.bitcast(builder.gep(array.data, [at]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + WIDTH]"""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=4)

    return _VECTOR(_ARRAY, types.int64), build


@intrinsic
def store(_: Any, vector: Any, array: Any, at: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[0], _address(context, builder, *arguments[1:]), align=4)

    return types.void(_VECTOR, _ARRAY, types.int64), build


def _instruction(signature: Any, emit: Callable[..., Any]) -> Any:
    """A compiled function of one or two arguments, whose code `emit` writes with an LLVM builder."""
    typed = signature, lambda _context, builder, _signature, arguments: emit(builder, *arguments)
    return intrinsic((lambda _, x: typed) if len(signature.args) == 1 else (lambda _, x, y: typed))


def _broadcast(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), number, _FIRST)
    return builder.shuffle_vector(first, first, _INTEGERS(None))


def _total(builder: Any, vector: Any) -> Any:
    for stride in (8, 4, 2, 1):
        partners = _INTEGERS([i ^ stride for i in range(WIDTH)])
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
    return builder.extract_element(vector, _FIRST)


def _distance(builder: Any, x: Any, y: Any) -> Any:
    bits = builder.bitcast(builder.fsub(x, y), _INTEGERS)
    return builder.bitcast(builder.and_(bits, _INTEGERS([2**31 - 1] * WIDTH)), _FLOATS)


def _where_positive(builder: Any, x: Any, y: Any) -> Any:
    """y where x is above zero, and zero elsewhere."""
    return builder.select(builder.fcmp_ordered(">", x, _FLOATS(None)), y, _FLOATS(None))


def _double(builder: Any, x: Any, rounded: Any) -> Any:
    """Add to the exponent of x the whole number in the lowest bits of `rounded`."""
    exponent = builder.shl(builder.bitcast(rounded, _INTEGERS), _INTEGERS([23] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(x, _INTEGERS), exponent), _FLOATS)


_OF_TWO = _VECTOR(_VECTOR, _VECTOR)
broadcast = _instruction(_VECTOR(types.float32), _broadcast)
total = _instruction(types.float32(_VECTOR), _total)
add = _instruction(_OF_TWO, ir.IRBuilder.fadd)
subtract = _instruction(_OF_TWO, ir.IRBuilder.fsub)
multiply = _instruction(_OF_TWO, ir.IRBuilder.fmul)
distance = _instruction(_OF_TWO, _distance)
where_positive = _instruction(_OF_TWO, _where_positive)
_least = _instruction(_OF_TWO, lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y))
_most = _instruction(_OF_TWO, lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))
_doubled = _instruction(_OF_TWO, _double)


@inline
def power_of_two(x: Vector) -> Vector:
    """2**x to five significant digits, after x is clipped to the range from -100 to 100."""
    x = _most(_least(x, broadcast(100.0)), broadcast(-100.0))
    rounded = add(x, broadcast(_ROUNDER))
    fraction, power = subtract(x, subtract(rounded, broadcast(_ROUNDER))), broadcast(_TAYLOR[0])
    for term in _TAYLOR[1:]:
        power = add(multiply(power, fraction), broadcast(term))
    return _doubled(power, rounded)
