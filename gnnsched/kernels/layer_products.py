"""Matrix products for small layers, written as LLVM vector code.

A BLAS call costs more than such a product, and importing one would slow every start. All arrays are
C-contiguous float32, with widths that are multiples of LANES.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gnnsched.kernels.compiling import inlined, inner

Matrix = Any  # float32
ROW_PADDING = 4  # Rows are read four at a time.
LANES = 32
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FAST = ("contract", "nnan", "nsz")


def _at(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


def _load(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(_at(builder, data, offset), typ=_VECTOR, align=4)


def _multiply_add(builder: Any, scalar: Any, vector: Any, addend: Any) -> Any:
    single = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
    spread = builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), LANES)(None))
    return builder.fadd(builder.fmul(spread, vector, flags=_FAST), addend, flags=_FAST)


@intrinsic
def _tile(_: Any, out: Any, inputs: Any, layer: Any, row: Any, column: Any, residual: Any) -> Any:
    """ROW_PADDING rows by LANES columns of a layer's output, summed in registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, inputs, layer = (
            context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3)
        )
        row, column, residual = arguments[3:]
        depth, width = builder.extract_value(inputs.shape, 1), builder.extract_value(layer.shape, 1)
        rows = [builder.add(row, row.type(offset)) for offset in range(ROW_PADDING)]
        bias = _load(builder, layer.data, builder.add(builder.mul(depth, width), column))
        sums = [cgutils.alloca_once_value(builder, bias) for _ in rows]
        with cgutils.for_range(builder, depth) as loop:
            weights = _load(builder, layer.data, builder.add(builder.mul(loop.index, width), column))
            for index, total in zip(rows, sums, strict=True):
                value = builder.load(
                    builder.gep(inputs.data, [builder.add(builder.mul(index, depth), loop.index)])
                )
                builder.store(_multiply_add(builder, value, weights, builder.load(total)), total)
        for index, total in zip(rows, sums, strict=True):
            offset, value = builder.add(builder.mul(index, width), column), builder.load(total)
            rectified = builder.select(builder.fcmp_ordered(">", value, _VECTOR(None)), value, _VECTOR(None))
            added = builder.fadd(value, _load(builder, out.data, offset))
            builder.store(builder.select(residual, added, rectified), _at(builder, out.data, offset), align=4)

    return types.void(out, inputs, layer, types.intp, types.intp, types.boolean), emit


@intrinsic
def _blend_lanes(_: Any, out: Any, base: Any, other: Any, weight: Any, offset: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        out, base, other = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in range(3)
        )
        weight, offset = arguments[3:]
        total = _multiply_add(builder, weight, _load(builder, other, offset), _load(builder, base, offset))
        builder.store(total, _at(builder, out, offset), align=4)

    return types.void(out, base, other, types.float32, types.intp), emit


@inner
def _dense(out: Matrix, inputs: Matrix, layer: Matrix, rows: int, residual: bool) -> None:
    for row in range(0, rows, ROW_PADDING):
        for column in range(0, layer.shape[1], LANES):
            _tile(out, inputs, layer, row, column, residual)  # type: ignore[call-arg]


@inlined
def rectified_layer(out: Matrix, inputs: Matrix, layer: Matrix, rows: int) -> None:
    """out = relu(inputs @ weights + bias). `layer` is the weights, with the bias as a last row."""
    _dense(out, inputs, layer, rows, False)


@inlined
def add_layer(out: Matrix, inputs: Matrix, layer: Matrix, rows: int) -> None:
    """out += inputs @ weights + bias"""
    _dense(out, inputs, layer, rows, True)


@inlined
def blend(out: Matrix, base: Matrix, other: Matrix, weight: float) -> None:
    """out = base + weight * other, over the length of `other`."""
    for offset in range(0, len(other), LANES):
        _blend_lanes(out, base, other, weight, offset)  # type: ignore[call-arg]
