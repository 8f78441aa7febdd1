"""Compiling kernels once per install."""

import hashlib
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.extending import intrinsic

from gasom.files import probe_writable

log = logging.getLogger(__name__)

# Division by zero gives infinity as in NumPy, which spares the inner loops a test. Without Numba's
# runtime, code cannot allocate, and does not count references to its arrays on each call, which
# would take a fifth of a small network's time.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
# Python never calls a step, and the wrappers for that would double the time to compile.
_STEP = _OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
step = numba.njit(**_STEP)
inlined = numba.njit(**_STEP, forceinline=True)


@intrinsic
def keep_loops_rolled(_: Any) -> Any:
    """Stop LLVM from unrolling the loops of the step that calls this. Where they are short, or
    their bodies long, that only costs time: to enter them, and to compile them."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.function.attributes.add("optsize")

    return numba.void(), generate


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point, with the steps that it calls, and keep the machine code on disk."""
    folder = _code_folder()
    setting, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:  # Numba reads the folder now, so the user's own functions keep theirs
        return numba.njit(function, cache=folder is not None, nogil=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = setting


def announce_compilation() -> Any:
    """A context that logs one line if anything in it has to be compiled."""

    class Announcer(numba.core.event.Listener):
        announced = False

        def on_start(self, event: Any) -> None:
            if not self.announced and event.data["dispatcher"].__module__.startswith("gasom."):
                self.announced = True
                log.info("Compiling the training loops. This happens once per install.")

        def on_end(self, event: Any) -> None:
            pass

    return numba.core.event.install_listener("numba:compile", Announcer())


@cache
def _code_folder() -> str | None:
    """The first writable place. Its name covers every kernel file, because Numba itself would
    miss an edit to a step that lives in another file than its entry point."""
    here = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
    places = [
        numba.config.CACHE_DIR,
        here / "__pycache__",
        platformdirs.user_cache_path("gasom", appauthor=False),
    ]
    for place in filter(None, places):
        folder = Path(place) / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            probe_writable(folder)
        except OSError:
            continue
        return os.fspath(folder)
    log.warning("No folder can hold the compiled code. Set NUMBA_CACHE_DIR to a writable one.")
    return None
