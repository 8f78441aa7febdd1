"""The arithmetic that the kernels share. Matrices are float32, padded to whole vectors."""

import math
from typing import Any

import numpy as np

from gasom.learners.compiled.kernels.jit import inlined, keep_loops_rolled, step
from gasom.learners.compiled.kernels.vector import (
    Vector,
    add_to_exponent,
    fma,
    if_less,
    load,
    store,
    zeros,
    zip_high,
    zip_low,
)

_LOG2_E = math.log2(math.e)
_ROUNDER = 1.5 * 2**23  # adding this to a float32 leaves it rounded, in the lowest bits
_POWER_OF_2 = tuple(math.log(2) ** n / math.factorial(n) for n in range(7))  # Taylor series


def in_strips(work: Any) -> Any:
    """Turn work(zero, j, *arguments), on one strip of columns, into a step(width, *arguments) on
    all. The strip starts at column j, and is as wide as the vector `zero`.

    A row of up to 40 numbers, which covers the published networks, is a single strip. So the loops
    in `work` find each row once, and have no short loop along it.
    """

    def across(width: int, *arguments: Any) -> None:
        keep_loops_rolled()
        j = 0
        while width - j == 32 or width - j > 40:
            work(zeros(32), j, *arguments)
            j += 32
        if width - j == 40:
            work(zeros(40), j, *arguments)
        elif width - j == 24:
            work(zeros(24), j, *arguments)
        elif width - j == 16:
            work(zeros(16), j, *arguments)
        elif width - j == 8:
            work(zeros(8), j, *arguments)

    # The name becomes a symbol, by which a profiler tells the steps apart.
    across.__qualname__ = f"{work.__name__}_in_strips"
    return step(across)


@inlined
def maximum(a: Vector, b: Vector) -> Vector:
    return if_less(b, a, a, b)


@inlined
def clip(x: Vector, limit: float) -> Vector:
    x = maximum(x, -limit)
    return if_less(x, limit, x, limit)


@inlined
def exp(x: Vector) -> Vector:
    """eˣ for |x| < 87 as 2ⁿ × 2ᶠ, with n whole and |f| ≤ ½. The C library's takes one number."""
    rounded = fma(x, _LOG2_E, _ROUNDER)
    f = fma(x, _LOG2_E, _ROUNDER - rounded)
    c0, c1, c2, c3, c4, c5, c6 = _POWER_OF_2
    power = fma(fma(fma(fma(fma(fma(c6, f, c5), f, c4), f, c3), f, c2), f, c1), f, c0)
    return add_to_exponent(power, rounded)


@step
def transpose(a: np.ndarray, out: np.ndarray) -> None:
    """out = aᵀ. Three perfect shuffles turn each 8 × 8 block over without leaving the registers."""
    for i in range(0, a.shape[0], 8):
        for j in range(0, a.shape[1], 8):
            r0, r1, r2, r3 = load(a, i, j), load(a, i + 1, j), load(a, i + 2, j), load(a, i + 3, j)
            r4, r5 = load(a, i + 4, j), load(a, i + 5, j)
            r6, r7 = load(a, i + 6, j), load(a, i + 7, j)
            for _ in range(3):
                r0, r1, r2, r3, r4, r5, r6, r7 = (
                    zip_low(r0, r4), zip_high(r0, r4), zip_low(r1, r5), zip_high(r1, r5),
                    zip_low(r2, r6), zip_high(r2, r6), zip_low(r3, r7), zip_high(r3, r7),
                )  # fmt: skip
            store_four(out, j, i, r0, r1, r2, r3)
            store_four(out, j + 4, i, r4, r5, r6, r7)


@inlined
def store_four(out: np.ndarray, i: int, j: int, a: Vector, b: Vector, c: Vector, d: Vector) -> None:
    store(out, i, j, a)
    store(out, i + 1, j, b)
    store(out, i + 2, j, c)
    store(out, i + 3, j, d)
