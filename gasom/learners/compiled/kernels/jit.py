"""How Numba compiles the kernels, and the entry point through which one is called."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import llvmlite.binding as llvm
import numba
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

# Division by zero gives infinity as in NumPy, which spares the inner loops a test. Without Numba's
# runtime, code cannot allocate, and does not count references to its arrays on each call, which
# would take a fifth of a small network's time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
# Python never calls a step through Numba, whose wrappers for that would double the time to compile.
_OPTIONS |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
step = numba.njit(**_OPTIONS)
inlined = numba.njit(**_OPTIONS, forceinline=True)


def processor() -> tuple[str, str]:
    """The name and the instruction sets of the processor that Numba compiles for."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return config.CPU_NAME or llvm.get_host_cpu_name(), features


def has_feature(name: str) -> bool:
    return f"+{name}" in processor()[1].split(",")


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Stop LLVM from unrolling the loops of the step that calls this. Where they are short, or
    their bodies long, that only costs time: to enter them, and to compile them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")

    return numba.void(), generate


def to_llvm(kernel: Callable[..., None], arguments: tuple[Any, ...]) -> tuple[str, str]:
    """Compile a kernel for arguments of these types. Return the LLVM code and the name of its entry
    point, which takes the arguments as the 64-bit words that `machine_code._flatten` writes."""
    kind = numba.typeof(arguments)

    @intrinsic
    def unflatten(_: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointers = (cgutils.gep(builder, values[0], n) for n in itertools.count())
            return _rebuild(context, builder, kind, map(builder.load, pointers))

        return kind(words), generate

    @step
    def entry(words: Any) -> None:
        kernel(*unflatten(words))

    signature = (types.CPointer(types.int64),)
    entry.compile(signature)
    return entry.inspect_llvm(signature), entry.overloads[signature].fndesc.mangled_name


def _rebuild(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """Emit the code that makes a value of this type from the next words."""
    if isinstance(kind, types.BaseTuple):
        parts = [_rebuild(context, builder, part, words) for part in kind]
        return context.make_tuple(builder, kind, parts)
    if not isinstance(kind, types.Array):
        return builder.bitcast(next(words), context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
    populate_array(array, data, shape, strides, kind.dtype.bitwidth // 8, meminfo=None)
    return array._getvalue()
