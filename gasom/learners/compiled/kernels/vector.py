"""A SIMD vector of float32 for Numba, with ordinary arithmetic.

The layers are so narrow that an auto-vectorised loop spends its time on alias checks and
remainders. Explicit vectors over padded rows have neither, and LLVM maps them to whatever the
processor has. Nothing is reordered behind our back, so results do not depend on the optimiser.
"""

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from gasom.learners.compiled.arrays import LANES
from gasom.learners.compiled.kernels.jit import has_feature

Vector = Any  # it exists only inside compiled code

WIDE = 4 * LANES  # a vector that spans several registers, of whatever size the processor has


class _VectorType(types.Type):
    """Held in parts whose lengths are powers of two, as LLVM takes any other apart into numbers."""

    def __init__(self, lanes: int) -> None:
        super().__init__(f"Vector{lanes}")
        self.lanes = lanes
        lengths = [2**n for n in reversed(range(lanes.bit_length())) if lanes & 2**n]
        self.parts = ir.LiteralStructType([ir.VectorType(ir.FloatType(), n) for n in lengths])

    def read(self, builder: Any, first: Any) -> list[Any]:
        """The parts that start at a pointer to a number."""
        return [builder.load(address, align=4) for address in self._addresses(builder, first)]

    def write(self, builder: Any, parts: Iterable[Any], first: Any) -> None:
        for part, address in zip(parts, self._addresses(builder, first), strict=True):
            builder.store(part, address, align=4)

    def _addresses(self, builder: Any, first: Any) -> Iterator[Any]:
        for part in self.parts:
            yield builder.bitcast(first, part.as_pointer())
            first = builder.gep(first, [cgutils.intp_t(part.count)])


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.parts)


def _integers(values: Iterable[int]) -> Any:
    lanes = list(values)
    return ir.VectorType(ir.IntType(32), len(lanes))(lanes)


def broadcast(builder: Any, number: Any, floats: Any) -> Any:
    first = builder.insert_element(floats(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _integers([0] * floats.count))


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    floats = vectors[0].type
    kind = ir.FunctionType(floats, [floats] * len(vectors))
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.{name}.v{floats.count}f32"
    )
    return builder.call(function, vectors)


def pointer_to(context: Any, builder: Any, kind: Any, value: Any) -> Callable[..., Any]:
    """For a float32 matrix, a function from row and column to an unchecked pointer."""
    if (kind.dtype, kind.ndim) != (types.float32, 2):
        raise TypeError(f"Expected a float32 matrix, not {kind}.")
    matrix = context.make_array(kind)(context, builder, value)
    data = builder.bitcast(matrix.data, cgutils.voidptr_t)
    down, across = cgutils.unpack_tuple(builder, matrix.strides)
    number = down.type(4)

    def at(row: Any, column: Any, packed: bool = True) -> Any:
        """Vectors are only ever read from `packed` rows, whose numbers lie side by side."""
        by_row = builder.mul(row, number if kind.layout == "F" else down)
        by_column = builder.mul(column, number if packed or kind.layout == "C" else across)
        address = builder.gep(builder.gep(data, [by_row]), [by_column])
        return builder.bitcast(address, ir.FloatType().as_pointer())

    return at


def _lanewise(emit: Callable[..., Any], *operands: Any) -> tuple[Any, Callable[..., Any]]:
    """An operation on vectors of one width. A number among them stands in every lane."""
    vector = next((kind for kind in operands if isinstance(kind, _VectorType)), _VectorType(LANES))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def parts(value: Any, kind: Any) -> list[Any]:
            if kind == vector:
                return cgutils.unpack_tuple(builder, value)
            number = context.cast(builder, value, kind, types.float32)
            return [broadcast(builder, number, part) for part in vector.parts]

        alike = zip(*map(parts, values, signature.args), strict=True)
        return cgutils.pack_struct(builder, [emit(builder, *each) for each in alike])

    return vector(*operands), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of matrix[row, column], which are the first three arguments."""
    row, column = (context.cast(builder, values[i], signature.args[i], types.intp) for i in (1, 2))
    return pointer_to(context, builder, signature.args[0], values[0])(row, column)


def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    first = _address(context, builder, signature, values)
    if signature.return_type == types.float32:
        return builder.load(first)
    return cgutils.pack_struct(builder, signature.return_type.read(builder, first))


def _loading(result: Any) -> Any:
    @intrinsic
    def read(_: Any, matrix: Any, row: Any, column: Any) -> Any:
        return result(matrix, row, column), _read

    return read


# What starts at matrix[row, column], without any test of the indices.
item = _loading(types.float32)
load = _loading(_VectorType(LANES))
load_wide = _loading(_VectorType(WIDE))


@intrinsic
def load_like(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """A load of as many lanes as `vector` has."""
    return vector(matrix, row, column, vector), _read


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """The reverse of a load."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        first = _address(context, builder, signature, values)
        vector.write(builder, cgutils.unpack_tuple(builder, values[3]), first)

    return types.void(matrix, row, column, vector), generate


@intrinsic(prefer_literal=True)
def zeros(_: Any, lanes: Any) -> Any:
    """A vector of any constant number of lanes that is a multiple of LANES."""
    vector = _VectorType(lanes.literal_value)
    return vector(lanes), lambda *_: vector.parts(None)


@intrinsic
def splat(_: Any, number: Any) -> Any:
    return _lanewise(lambda builder, lanes: lanes, number)


@intrinsic
def full_like(_: Any, vector: Any, number: Any) -> Any:
    return _lanewise(lambda builder, vector, lanes: lanes, vector, number)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, in one instruction where there is one."""
    return _lanewise(lambda builder, *abc: call_llvm(builder, "fmuladd", *abc), a, b, c)


@intrinsic
def rough_inverse_root(_: Any, a: Any) -> Any:
    """1 / √a to at least eleven bits."""

    def emit(builder: Any, a: Any) -> Any:
        lanes = a.type.count
        if not has_feature("avx"):
            return builder.fdiv(a.type([1.0] * lanes), call_llvm(builder, "sqrt", a))
        if lanes > LANES:  # AVX-512's own estimate has other bits, and so would the results
            halves = range(lanes // 2), range(lanes // 2, lanes)
            low, high = (emit(builder, builder.shuffle_vector(a, a, _integers(h))) for h in halves)
            return builder.shuffle_vector(low, high, _integers(range(lanes)))
        kind, name = ir.FunctionType(a.type, [a.type]), "llvm.x86.avx.rsqrt.ps.256"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a])

    return _lanewise(emit, a)


@intrinsic
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanewise(emit, a, b, then, otherwise)


@intrinsic
def add_to_exponent(_: Any, a: Any, bits: Any) -> Any:
    """a × 2ⁿ, where n is the whole number in the lowest bits of the float `bits`."""

    def emit(builder: Any, a: Any, bits: Any) -> Any:
        mantissa = _integers([23] * a.type.count)
        exponent = builder.shl(builder.bitcast(bits, mantissa.type), mantissa)
        return builder.bitcast(builder.add(builder.bitcast(a, mantissa.type), exponent), a.type)

    return _lanewise(emit, a, bits)


def _interleaving(first_lane: int) -> Any:
    lanes = [first_lane + i // 2 + i % 2 * LANES for i in range(LANES)]

    @intrinsic
    def interleave(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: builder.shuffle_vector(a, b, _integers(lanes)), a, b)

    return interleave


zip_low = _interleaving(0)  # a0 b0 a1 b1 …
zip_high = _interleaving(LANES // 2)


@intrinsic
def total(_: Any, a: Any) -> Any:
    """The sum of a wide vector's lanes: its four parts in pairs, and then their sum in halves."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.extract_value(values[0], 0)
        for shift in LANES, 2 * LANES, 4, 2, 1:
            partners = _integers(lane ^ shift for lane in range(WIDE))
            lanes = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, partners))
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return types.float32(a), generate


def _define_operator(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b), a, b)

    @overload(operation)
    def choose(a, b):  # type: ignore[no-untyped-def]  # Numba compares this with the lambda
        has_vector = isinstance(a, _VectorType) or isinstance(b, _VectorType)
        return (lambda a, b: apply(a, b)) if has_vector else None


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")
