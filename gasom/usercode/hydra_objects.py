"""Hydra's configs, which are OmegaConf's containers.

Their pickles hold the whole tree around them and the time of the launch, but not what their
interpolations lead to.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

from gasom.usercode import private

_RESOLVERS = "basecontainer.BaseContainer._resolvers"
_REVEALS = "the resolvers of OmegaConf"
_OF_THE_LAUNCH = ("runtime.output_dir", "run.dir", "sweep.dir", "sweep.subdir", "job.id", "job.num")


def is_config(value: object) -> bool:
    return issubclass(type(value), getattr(sys.modules.get("omegaconf"), "Container", ()))


def identifying_parts(config: Any) -> Any:
    """Each entry as written and as resolved, with the class and the flags that govern edits."""
    omega = sys.modules["omegaconf"].OmegaConf
    written = omega.to_container(config, resolve=False)
    keys = written if isinstance(written, dict) else range(len(written or ()))
    flags = omega.is_struct(config), omega.is_readonly(config)
    return omega.get_type(config), flags, [(key, entry(config, key, written)) for key in keys]


def entry(config: Any, key: Any, written: Any = None) -> Any:
    """`written` is the config as plain containers, not resolved."""
    omega = sys.modules["omegaconf"].OmegaConf
    written = written or omega.to_container(config, resolve=False)
    if isinstance(written, dict) and key not in written:
        return "no such key", omega.is_struct(config)
    try:
        with _without_the_clock() if "${" in str(written[key]) else nullcontext():
            value = config[key]
    except Exception:  # it is missing, or refers to what the trial will add
        return written[key]
    return (written[key], value) if omega.is_interpolation(config, key) else value


@contextmanager
def _without_the_clock() -> Iterator[None]:
    """The time of the launch, and Hydra's folder that is named for it, resolve to fixed texts."""
    try:
        resolvers = private.read(sys.modules["omegaconf"], _RESOLVERS, _REVEALS)
    except private.Gone:  # they count, which is safe
        resolvers = {}
    real = {name: resolvers[name] for name in ("now", "hydra") if name in resolvers}

    def fixed(name: str, *call: Any) -> Any:
        arguments = call[3]
        is_of_launch = name == "now" or arguments[0] in _OF_THE_LAUNCH
        return f"<{name} {arguments}>" if is_of_launch else real[name](*call)

    resolvers.update({name: partial(fixed, name) for name in real})
    try:
        yield
    finally:
        resolvers.update(real)


def _hydras_own_config() -> Any:
    holder = getattr(sys.modules.get("hydra.core.hydra_config"), "HydraConfig", None)
    return holder.instance().cfg if holder and holder.initialized() else None


def launch_folder() -> str:
    """Hydra's output folder if it is named for the time, so that each launch has a new one."""
    with suppress(Exception):  # Hydra has not launched this program, or has only composed a config
        own = _hydras_own_config().hydra
        place = own.sweep if "num" in own.job else own.run
        if "${now:" in sys.modules["omegaconf"].OmegaConf.to_container(place)["dir"]:
            return str(own.runtime.output_dir)
    return ""


def original_folder() -> str:
    """The working folder from which Hydra was launched, or "" without Hydra."""
    with suppress(Exception):
        return str(_hydras_own_config().hydra.runtime.cwd)
    return ""


def launch_state() -> tuple[Any, Any] | None:
    """The resolvers and Hydra's own config, which interpolations need in a worker too."""
    if (omegaconf := sys.modules.get("omegaconf")) is None:
        return None
    resolvers = private.read(omegaconf, _RESOLVERS, _REVEALS)
    own = _hydras_own_config()
    added = {name: one for name, one in resolvers.items() if not name.startswith("oc.")}
    return (added, own) if added or own is not None else None


@contextmanager
def with_launch_state(state: tuple[Any, Any]) -> Iterator[None]:
    import omegaconf

    resolvers, own = state
    private.read(omegaconf, _RESOLVERS, _REVEALS).update(resolvers)
    if own is not None:
        from hydra.core.hydra_config import HydraConfig

        HydraConfig.instance().cfg = own
    yield
