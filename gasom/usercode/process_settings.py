"""What a script sets for its whole process, such as `np.seterr` or a warning filter.

Each kind can be read here, and put in force in a worker. Only what differs from a fresh process
travels, so a worker imports no library for a setting that nobody made.
"""

import decimal
import multiprocessing
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np

from gasom.usercode import hydra_objects, log_settings, private, torch_objects

SKLEARN = "scikit-learn's configuration"
TORCH = "PyTorch's precision or determinism"
KERAS_POLICY = "Keras's dtype policy"
HYDRA = "Hydra's state"
AFTER_0_2 = (TORCH, KERAS_POLICY)  # the digests of version 0.2 lack these

_NUMPY_ERRORS = {"divide": "warn", "over": "warn", "under": "ignore", "invalid": "warn"}
_NUMPY_PRINTING = {
    "edgeitems": 3, "threshold": 1000, "floatmode": "maxprec", "precision": 8, "suppress": False,
    "linewidth": 75, "nanstr": "nan", "infstr": "inf", "sign": "-", "legacy": False,
}  # fmt: skip
_DECIMAL = {"prec": 28, "rounding": decimal.ROUND_HALF_EVEN}
_PANDAS_LOOKS = ("display.", "styler.", "plotting.", "mode.performance_warnings")


@dataclass(frozen=True)
class _SettingKind:
    read: Callable[[], Any]  # something false if it is as in a fresh process
    apply: Callable[[Any], AbstractContextManager[Any]]
    decisive: Callable[[Any], Any] = lambda setting: setting  # the part that can change a value
    readers: tuple[str, ...] = ()  # all of it can, for code that mentions one of these
    # For a kind that trials are known to change: what undoes a setting, as an argument of `apply`.
    undo: Callable[[Any], Any] | None = None


def current(decisive_too: bool) -> dict[str, Any]:
    """Without `decisive_too`, a kind that could change a value is left out."""
    found = {}
    for name, kind in _KINDS.items():
        with suppress(private.Gone):  # the user has been told
            found[name] = kind.read()
    return {
        name: setting
        for name, setting in found.items()
        if setting and (decisive_too or not _KINDS[name].decisive(setting))
    }


def that_change_values(mentioned: set[str]) -> dict[str, Any]:
    found = {
        name: setting if mentioned & {*_KINDS[name].readers} else _KINDS[name].decisive(setting)
        for name, setting in current(decisive_too=True).items()
    }
    return {name: setting for name, setting in found.items() if setting}


def apply(settings: dict[str, Any], until: ExitStack) -> None:
    for name, setting in settings.items():
        until.enter_context(_KINDS[name].apply(setting))


def undoable() -> dict[str, Any]:
    """The present settings of the kinds that `put_back` covers."""
    return {name: kind.read() for name, kind in _KINDS.items() if kind.undo}


def put_back(earlier: dict[str, Any]) -> None:
    """`earlier` is from `undoable`."""
    for name, before in earlier.items():
        kind = _KINDS[name]
        if kind.undo and (now := kind.read()) != before:
            wanted = kind.undo(now) | before if isinstance(now, dict) else before or kind.undo(now)
            kind.apply(wanted).__enter__()  # leaving it would bring the trial's setting back


def _unlike(defaults: dict[str, Any], now: Any) -> dict[str, Any]:
    return {name: now[name] for name in defaults if name in now and now[name] != defaults[name]}


def _nothing(setting: object) -> None:
    return None


def _numpy_errors() -> dict[str, Any]:
    modes = _unlike(_NUMPY_ERRORS, np.geterr())
    return modes | ({"call": np.geterrcall()} if {"call", "log"} & {*modes.values()} else {})


def _sklearn_config() -> dict[str, Any]:
    if (sklearn := sys.modules.get("sklearn")) is None:
        return {}
    return _unlike(private.read(sklearn, "_config._global_config", SKLEARN), sklearn.get_config())


def _sklearn_experiments() -> list[str]:
    """Importing one adds estimators to scikit-learn's other modules."""
    return sorted(name for name in list(sys.modules) if name.startswith("sklearn.experimental."))


@contextmanager
def _imported(names: list[str]) -> Iterator[object]:
    yield [import_module(name) for name in names]


def _pandas_options() -> dict[str, Any]:
    if (pandas := sys.modules.get("pandas")) is None:
        return {}
    read = partial(private.read, reveals="the options of pandas")
    changed = {}
    for name, option in read(pandas, "_config.config._registered_options").items():
        value = read(pandas, "_config.config._global_config")
        for key in name.split("."):  # `get_option` would warn of each deprecated option
            value = value[key]
        # pandas picks the encoding to suit the terminal, which may not be a worker's.
        if value != read(option, "defval") and name != "display.encoding":
            changed[name] = value
    return changed


@contextmanager
def _pandas_with(options: dict[str, Any]) -> Iterator[None]:
    import pandas as pd

    with ExitStack() as stack:
        with warnings.catch_warnings(action="ignore"):  # the user has had any deprecation notice
            for name, value in options.items():
                stack.enter_context(pd.option_context(name, value))
        yield


def _pandas_decisive(options: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in options.items()
        if not name.startswith(_PANDAS_LOOKS)
        and (name != "mode.chained_assignment" or value == "raise")
    }


def _warning_filters() -> list[tuple[Any, ...]]:
    if _filters_that_raise(_named_filters()):
        # A search imports this, which adds filters. The next search must find the same ones.
        import_module("scipy.optimize")
    return _named_filters()


def _named_filters() -> list[tuple[Any, ...]]:
    """A category goes by name, so that a worker need not import every library that has one.

    IPython makes errors of some of its own warnings, which is no setting of the user's.
    """
    if any(len(one) != 5 for one in warnings.filters):
        raise private.gone("warnings.filters of five parts", "the warning filters")
    return [
        (action, message, (category.__module__, category.__qualname__), module, line)
        for action, message, categories, module, line in warnings.filters
        for category in (categories if isinstance(categories, tuple) else [categories])
        if not category.__module__.startswith("IPython.")
    ]


def _filters_that_raise(filters: list[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    """The filters that turn warnings into errors, and the filters before them."""
    errors = [at for at, (action, *_) in enumerate(filters) if action == "error"]
    return filters[: errors[-1] + 1] if errors else []


class _CategoryByName(type):
    def __subclasscheck__(cls, other: type) -> bool:
        name = cls.__module__, cls.__qualname__
        return any((base.__module__, base.__qualname__) == name for base in other.__mro__)


def _category(module: str, name: str) -> type:
    known = getattr(sys.modules.get(module), "__dict__", {}).get(name)
    return known or _CategoryByName(name, (Warning,), {"__module__": module})


@contextmanager
def _warnings_with(filters: list[tuple[Any, ...]]) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.resetwarnings()
        warnings.filters.extend(  # type: ignore[attr-defined]
            (action, message, _category(*category), module, line)
            for action, message, category, module, line in filters
        )
        yield


def _changed_by(
    package: str, getter: str, setter: str, default: str | None = None
) -> tuple[Callable[[], Any], Callable[[Any], AbstractContextManager[Any]]]:
    """`read` and `apply` for a setting that a library keeps behind two functions."""

    def read() -> Any:
        get = getattr(sys.modules.get(package), getter, None)
        return get() if get and str(get()) != default else None

    @contextmanager
    def apply(value: Any) -> Iterator[None]:
        library = import_module(package)
        before = getattr(library, getter)()
        getattr(library, setter)(value)
        yield
        getattr(library, setter)(before)

    return read, apply


def _keras_policy() -> str | None:
    config = sys.modules.get("keras.config")
    name = config.dtype_policy().name if config else None
    return name if config and name != config.floatx() else None


@contextmanager
def _keras_with_policy(name: str) -> Iterator[None]:
    import_module("keras.config").set_dtype_policy(name)
    yield


@contextmanager
def _with_arguments(arguments: list[str]) -> Iterator[None]:
    before, sys.argv = sys.argv, arguments
    yield
    sys.argv = before


def _start_method() -> str:
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or multiprocessing.get_all_start_methods()[0]


@contextmanager
def _starting_by(method: str) -> Iterator[None]:
    """A trial's own processes start as the user's would, not as the worker was started."""
    before = multiprocessing.get_start_method(allow_none=True)
    if method in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method(method, force=True)
    yield
    multiprocessing.set_start_method(before, force=True)


_KINDS = {
    "NumPy's error handling": _SettingKind(
        _numpy_errors,
        lambda modes: np.errstate(**modes),
        lambda modes: {k: v for k, v in modes.items() if v not in ("ignore", "warn", "print")},
        ("geterr",),
        undo=lambda _: _NUMPY_ERRORS,
    ),
    "NumPy's print options": _SettingKind(
        lambda: _unlike(_NUMPY_PRINTING, np.get_printoptions()),
        lambda options: np.printoptions(**options),
        _nothing,
        ("get_printoptions", "array2string", "array_str", "array_repr"),
    ),
    SKLEARN: _SettingKind(
        _sklearn_config,
        lambda config: import_module("sklearn").config_context(**config),
        lambda config: {k: config[k] for k in config if k not in ("display", "print_changed_only")},
        ("get_config",),
    ),
    "scikit-learn's experiments": _SettingKind(_sklearn_experiments, _imported, _nothing),
    "an option of pandas": _SettingKind(
        _pandas_options, _pandas_with, _pandas_decisive, ("get_option", "display", "to_string")
    ),
    "the decimal context": _SettingKind(
        lambda: _unlike(_DECIMAL, {name: getattr(decimal.getcontext(), name) for name in _DECIMAL}),
        lambda context: decimal.localcontext(**context),
    ),
    "PyTorch's default dtype": _SettingKind(
        *_changed_by("torch", "get_default_dtype", "set_default_dtype", "torch.float32"),
        undo=lambda _: import_module("torch").float32,
    ),
    "Keras's float type": _SettingKind(
        *_changed_by("keras.config", "floatx", "set_floatx", "float32"), undo=lambda _: "float32"
    ),
    TORCH: _SettingKind(
        torch_objects.settings, torch_objects.with_settings, undo=torch_objects.default_settings
    ),
    KERAS_POLICY: _SettingKind(
        _keras_policy, _keras_with_policy, undo=lambda _: import_module("keras.config").floatx()
    ),
    HYDRA: _SettingKind(hydra_objects.launch_state, hydra_objects.with_launch_state, _nothing),
    "the command line": _SettingKind(lambda: list.copy(sys.argv), _with_arguments, _nothing),
    "the recursion limit": _SettingKind(
        *_changed_by("sys", "getrecursionlimit", "setrecursionlimit", "1000"),
        _nothing,
        ("getrecursionlimit",),
    ),
    "the start method": _SettingKind(_start_method, _starting_by, _nothing),
    "the logging levels": _SettingKind(
        log_settings.levels,
        log_settings.with_levels,
        _nothing,
        ("isEnabledFor", "getEffectiveLevel"),
    ),
    "the logging handlers": _SettingKind(
        log_settings.handlers, log_settings.with_handlers, _nothing
    ),
    # Last, as importing a library may add filters.
    "a warning filter": _SettingKind(_warning_filters, _warnings_with, _filters_that_raise),
}
