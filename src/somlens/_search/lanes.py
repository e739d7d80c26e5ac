"""Vectors of single-precision numbers for numba, which keeps them in the processor's registers.

numba vectorises only simple loops by itself. LLVM turns these operations into the vector
instructions of whichever processor it runs on.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic, models, register_model

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 32 if "+avx512f" in _FEATURES else 16
"""The length of a vector: so much that four running sums fill half the registers at most."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Vector(types.Type):  # type: ignore[misc]
    pass


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, _VECTOR)


_vector = _Vector("somlens_vector")


def _operation(result: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make an operation from a function of LLVM's builder and the arguments; arrays are flat."""

    def define(build: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(
                    signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True
                )
            ]
            return build(builder, *values)

        def typed(_: Any, *kinds: Any) -> Any:
            return result(types.StarArgTuple.from_types(kinds)), generate

        typed.__name__ = build.__name__
        return intrinsic(typed)

    return define


def _address(builder: Any, array: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(array, [start]), _VECTOR.as_pointer())


@_operation(_vector)
def load(builder: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + LANES]."""
    return builder.load(_address(builder, array, start), align=4)


@_operation(types.none)
def store(builder: Any, array: Any, start: Any, vector: Any) -> None:
    """Set array[start : start + LANES]."""
    builder.store(vector, _address(builder, array, start), align=4)


@_operation(_vector)
def spread(builder: Any, array: Any, index: Any) -> Any:
    """Return array[index] in every lane."""
    number, first = builder.load(builder.gep(array, [index])), ir.IntType(32)(0)
    vector = builder.insert_element(_VECTOR(ir.Undefined), number, first)
    return builder.shuffle_vector(vector, vector, ir.VectorType(first.type, LANES)(None))


@_operation(_vector)
def add(builder: Any, first: Any, second: Any) -> Any:
    """Return the sums, in one instruction with a product where the processor has that."""
    return builder.fadd(first, second, flags=["contract"])


@_operation(_vector)
def multiply(builder: Any, first: Any, second: Any) -> Any:
    """Return the products."""
    return builder.fmul(first, second, flags=["contract"])


@_operation(_vector)
def lower(builder: Any, first: Any, second: Any) -> Any:
    """Return the minima."""
    return builder.select(builder.fcmp_ordered("<", first, second), first, second)


@_operation(_vector)
def higher(builder: Any, first: Any, second: Any) -> Any:
    """Return the maxima."""
    return builder.select(builder.fcmp_ordered(">", first, second), first, second)


@_operation(types.int64)
def at_most(builder: Any, first: Any, second: Any) -> Any:
    """Return a bit for each lane, set where first ≤ second."""
    bits = builder.bitcast(builder.fcmp_ordered("<=", first, second), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


@_operation(types.int64)
def first_lane(builder: Any, bits: Any) -> Any:
    """Return the position of the lowest bit that is set."""
    return builder.cttz(bits, ir.IntType(1)(1))
