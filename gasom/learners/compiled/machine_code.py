"""Running the kernels from machine code that is compiled once per install.

Numba's own disk cache needs Numba to load it, which costs every process about a second and 100 MB.
So Numba only compiles. The code is kept as an object file, which llvmlite loads in milliseconds.
"""

import ctypes
import hashlib
import json
import logging
import os
import struct
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm
import numpy as np
import platformdirs

from gasom.errors import GasomError
from gasom.files import write_atomically

_SOURCES = Path(__file__).parent
_PROCESSOR_VARIABLES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")

# Numba's calling convention: places for the result and for an error come first; a status returns.
_Entry = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)
_RETURNED = (0, -2)  # a value, or None

log = logging.getLogger(__name__)

_loading = threading.Lock()


class _Code(NamedTuple):
    entry: str  # the name of the function to call
    needs: list[str]  # the functions outside it that it calls
    object_file: bytes

    def to_bytes(self) -> bytes:
        body = json.dumps([self.entry, self.needs]).encode() + b"\n" + self.object_file
        return hashlib.sha256(body).digest() + body

    @classmethod
    def from_bytes(cls, stored: bytes) -> "_Code":
        checksum, body = stored[:32], stored[32:]
        if hashlib.sha256(body).digest() != checksum:  # damaged code would crash the process
            raise ValueError("damaged machine code")
        header, _, object_file = body.partition(b"\n")
        entry, needs = json.loads(header)
        return cls(entry, needs, object_file)


_loaded: dict[tuple[str, ...], tuple[Any, Any]] = {}  # an entry point, and the engine that holds it


def run_kernel(name: str, *arguments: Any) -> None:
    """Call `train` in the module kernels/NAME.py with numbers, arrays and tuples of them."""
    types, words = zip(*_flatten(arguments), strict=True)
    if (key := (name, *types)) not in _loaded:
        with _loading:
            _loaded[key] = _loaded.get(key) or _link(_code(name, types, arguments))
    result, error = np.zeros((2, 1), np.intp)
    flat = np.frombuffer(b"".join(words), np.int64).copy()  # which aligns them
    if _loaded[key][0](result.ctypes, error.ctypes, flat.ctypes) not in _RETURNED:
        raise RuntimeError(f"The {name} kernel raised an error.")


def _flatten(values: tuple[Any, ...]) -> Iterator[tuple[str, bytes]]:
    """For each number and array: all that Numba's type of it depends on, and its 64-bit words."""
    for value in values:
        if isinstance(value, tuple):
            yield from _flatten(value)
        elif isinstance(value, np.ndarray):
            layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
            words = value.ctypes.data, *value.shape, *value.strides
            yield f"{value.dtype.str}{value.ndim}{layout}", np.array(words, np.int64).tobytes()
        else:
            code = "d" if isinstance(value, float) else "q"
            yield code, struct.pack(code, value)


def _code(name: str, types: tuple[str, ...], arguments: tuple[Any, ...]) -> _Code:
    """Read the code from the first folder that has it, or compile it and store it."""
    digest = hashlib.sha256(repr((_build(), types)).encode()).hexdigest()
    paths = [folder / f"{name}-{digest[:16]}.kernel" for folder in _folders()]
    for path in paths:
        with suppress(OSError, ValueError):
            return _Code.from_bytes(path.read_bytes())
    code = _compile(name, arguments)
    for path in paths:
        with suppress(GasomError):
            write_atomically(path, code.to_bytes())
            return code
    log.warning("No folder can hold the compiled code. Set NUMBA_CACHE_DIR to a writable one.")
    return code


def _folders() -> list[Path]:
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    usual = [_SOURCES / "__pycache__", platformdirs.user_cache_path("gasom", appauthor=False)]
    return [Path(chosen), *usual] if chosen else usual


@cache
def _build() -> tuple[Any, ...]:
    """What decides the machine code: the sources, the compiler and the processor."""
    sources = b"".join(path.read_bytes() for path in sorted(_SOURCES.rglob("*.py")))
    chosen = [os.environ.get(variable) for variable in _PROCESSOR_VARIABLES]
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), _host_features(), chosen
    return hashlib.sha256(sources).hexdigest(), llvmlite.__version__, processor


def _host_features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        return ""


def _compile(name: str, arguments: tuple[Any, ...]) -> _Code:
    _announce()
    from gasom.learners.compiled.kernels.jit import processor, to_llvm

    assembly, entry = to_llvm(import_module(f"{__package__}.kernels.{name}").train, arguments)
    module = llvm.parse_assembly(assembly)
    declared = [one.name for one in module.functions if one.is_declaration]
    needs = [symbol for symbol in declared if not symbol.startswith("llvm.")]
    return _Code(entry, needs, _machine(*processor()).emit_object(module))


@cache
def _announce() -> None:
    log.info("Compiling the training loops. This happens once per install.")


def _link(code: _Code) -> tuple[Any, Any]:
    # LLVM finds the C library's functions by itself. Numba supplies any others, and on Windows
    # those that the compiler adds unseen.
    if sys.platform == "win32" or not all(hasattr(ctypes.CDLL(None), one) for one in code.needs):
        import_module("numba").njit(lambda: None)()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    address = engine.get_function_address(code.entry)
    return _Entry(address), engine


def _machine(name: str = "", features: str = "") -> Any:
    """LLVM's code generator for a processor, set up as Numba sets up its own."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)
