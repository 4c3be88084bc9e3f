"""Sixteen float32 numbers as one value, which kernels keep in a register."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("gnnsched.Pack")


@register_model(_PackType)
class _PackModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_PACK = _PackType()


def _as_pack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _PACK:
        return value
    number = context.cast(builder, value, kind, types.float32)
    single = builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), typ=_VECTOR, align=4)

    return _PACK(array, types.intp), emit


def _store(_: Any, array: Any, offset: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, pack), emit


def _spread(_: Any, number: Any) -> Any:
    return _PACK(number), lambda context, builder, _, values: _as_pack(context, builder, number, values[0])


def _total(_: Any, pack: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
        add = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32")
        return builder.call(add, [ir.FloatType()(0), arguments[0]], fastmath=("reassoc",))

    return types.float32(pack), emit


def _pairwise(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """An operation on two packs. A plain number stands for a pack of its copies."""

    def pairwise(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pairs = zip(signature.args, arguments, strict=True)
            return combine(builder, *(_as_pack(context, builder, *pair) for pair in pairs))

        return _PACK(left, right), emit

    return intrinsic(pairwise)


# Offsets count the numbers of a C-contiguous float32 array.
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
total: Any = intrinsic(_total)
plus = _pairwise(lambda builder, left, right: builder.fadd(left, right))
minus = _pairwise(lambda builder, left, right: builder.fsub(left, right))
times = _pairwise(lambda builder, left, right: builder.fmul(left, right))
over = _pairwise(lambda builder, left, right: builder.fdiv(left, right))
larger = _pairwise(
    lambda builder, left, right: builder.select(builder.fcmp_ordered(">", left, right), left, right)
)
is_less = _pairwise(
    lambda builder, left, right: builder.uitofp(builder.fcmp_ordered("<", left, right), _VECTOR)
)
