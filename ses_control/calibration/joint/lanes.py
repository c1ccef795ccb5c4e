"""A numba type for LANES single-precision numbers that are held in vector registers.

The last axis of the fit's arrays holds LANES probes, so each operation is a few instructions
however small or sparse the chip is. Plain loops over that axis are about five times slower.
These functions exist only inside compiled code.
"""

# mypy: disable-error-code="import-untyped, misc, untyped-decorator, no-untyped-def"

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    ]
    first = [*index, context.get_constant(types.intp, 0)]
    pointer = cgutils.get_item_pointer(context, builder, kinds[0], array, first)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(
        array.dtype == types.float32 and array.layout == "C" and array.ndim == len(index) + 1
    )


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[*index, :]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return (_LANES(array, index), emit) if _holds_lanes(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """array[*index, :] = lanes"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature.args, values), align=4)

    return (types.void(array, index, lanes), emit) if _holds_lanes(array, index) else None


@intrinsic
def same(_: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = context.cast(builder, values[0], number, types.float32)
        first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(number), emit


@intrinsic
def any_above(_: Any, lanes: Any, bounds: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *values), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(lanes, bounds), emit


def _define(symbol: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return getattr(builder, instruction)(*values, flags=["contract"])

        return _LANES(left, right), emit

    @overload(symbol)
    def _(left, right):
        return (lambda left, right: apply(left, right)) if left == right == _LANES else None


for _symbol, _instruction in [
    (operator.add, "fadd"), (operator.iadd, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul"),
]:  # fmt: skip
    _define(_symbol, _instruction)
