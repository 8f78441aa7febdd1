"""The matrix product of the kernels. At these sizes a BLAS call costs more than its sums."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gasom.learners.compiled.arrays import LANES
from gasom.learners.compiled.kernels.algebra import in_strips
from gasom.learners.compiled.kernels.jit import has_feature, inlined
from gasom.learners.compiled.kernels.vector import (
    broadcast,
    call_llvm,
    pointer_to,
)

# Eight registers of sums keep the multipliers busy. The order of the additions is the same for
# any shape of tile, and so is the result.
_SUMS_IN_A_TILE = 8 * (16 if has_feature("avx512f") else 8)


@inlined
def multiply(a: np.ndarray, b: np.ndarray, out: np.ndarray, rows: int, depth: int) -> None:
    """out[:rows] = a[:rows, :depth] @ b[:depth]. It may run on into the padding of the rows."""
    _multiply(out.shape[1], a, b, out, rows, depth)


@in_strips
@intrinsic
def _multiply(_: Any, strip: Any, j: Any, a: Any, b: Any, out: Any, rows: Any, depth: Any) -> Any:
    """Down one strip of `out` in tiles, whose sums stay in registers from start to end.

    It is generated because Numba has no way to write "an array of registers".
    """
    height = next((n for n in (2, 4) if n * strip.lanes >= _SUMS_IN_A_TILE), LANES)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        _, j, *_, rows, depth = values
        a, b, out = (pointer_to(context, builder, signature.args[n], values[n]) for n in (2, 3, 4))
        with cgutils.for_range_slice(builder, rows.type(0), rows, rows.type(height)) as (i, _):
            lines = [builder.add(i, i.type(row)) for row in range(height)]
            sums = [
                [cgutils.alloca_once_value(builder, p(None)) for p in strip.parts] for _ in lines
            ]
            with cgutils.for_range(builder, depth) as loop:
                right = strip.read(builder, b(loop.index, j))
                for line, line_sums in zip(lines, sums, strict=True):
                    number = builder.load(a(line, loop.index, packed=False))
                    for part, running in zip(right, line_sums, strict=True):
                        left = broadcast(builder, number, part.type)
                        added = call_llvm(builder, "fmuladd", left, part, builder.load(running))
                        builder.store(added, running)
            for line, line_sums in zip(lines, sums, strict=True):
                strip.write(builder, map(builder.load, line_sums), out(line, j))

    return types.void(strip, types.intp, a, b, out, types.intp, types.intp), generate
