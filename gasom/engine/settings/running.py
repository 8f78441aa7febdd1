"""The settings that say how gasom runs the trials."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from gasom.engine.settings.strategy import StrategySettings, is_finite
from gasom.errors import InputError, check_whole
from gasom.keywords import About, Flag, Role

if TYPE_CHECKING:
    from gasom.engine.result import Progress

MOST_WORKERS = 512

_COUNT, _SECONDS, _SWITCH = Flag("N", int), Flag("SECONDS", float), Flag()


@dataclass(frozen=True, kw_only=True)
class Settings(StrategySettings):
    """The keywords of every search whose trials gasom runs."""

    asynchronous: Annotated[
        bool,
        About(
            "Give a free worker a candidate at once, without waiting for the end of a round. "
            "The answer then depends on timing.",
            flag=_SWITCH,
        ),
    ] = False
    workers: Annotated[
        int | None,
        About(
            "The number of worker processes (default: one a core); 0 runs the trials in this "
            "process. With 0, a debugger can reach the function.",
            Role.RUNNING,
            _COUNT,
        ),
    ] = None
    threads: Annotated[
        int,
        About(
            "Threads for each trial, in BLAS, OpenMP, Numba and TensorFlow. Another number can "
            "round differently, but reuses the stored trials.",
            Role.CONDITIONS,
            _COUNT,
        ),
    ] = 1
    devices: Annotated[
        Sequence[int | str] | str | None,
        About("GPUs, by number or UUID, of which each worker sees one.", Role.RUNNING, Flag("0,1")),
    ] = None
    scheduler: Annotated[
        Any,
        About(
            "The address of a Dask cluster that runs the trials, in place of local workers. In "
            "Python it may also be a `distributed.Client`.",
            Role.RUNNING,
            Flag("ADDRESS"),
        ),
    ] = None
    time_limit: Annotated[
        float | None,
        About(
            "Stop with the best so far after so many seconds. They count from the first new "
            "trial, and the same call goes on from there. With trials=math.inf, nothing else "
            "ends the search.",
            Role.RUNNING,
            _SECONDS,
        ),
    ] = None
    trial_timeout: Annotated[
        float | None,
        About("Fail a trial that takes longer than so many seconds.", Role.CONDITIONS, _SECONDS),
    ] = None
    retry_failed: Annotated[
        bool, About("Run the stored failed trials again.", Role.CONDITIONS, _SWITCH)
    ] = False
    raise_errors: Annotated[
        bool, About("Stop at the first failed trial, with its traceback.", Role.CONDITIONS, _SWITCH)
    ] = False
    progress: Annotated[
        "Callable[[Progress], object] | bool | None",
        About(
            "False for silence, or a function that is called after each trial with the counts "
            "`evaluated`, `cached`, `failed`, `pruned` and `planned`, the `best` value, and the "
            "`trial` that has just ended.",
            Role.RUNNING,
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_switches("asynchronous", "raise_errors")
        if self.workers == -1:
            raise InputError("workers is a count from 0, not -1. Leave it out to use all cores.")
        if self.workers is not None:
            check_whole("workers", self.workers, 0, MOST_WORKERS)
        check_whole("threads", self.threads, 1, 1024)
        for name, seconds in ("time limit", self.time_limit), ("trial timeout", self.trial_timeout):
            if seconds is not None and not (is_finite(seconds) and seconds > 0):
                raise InputError(
                    f"The {name} must be a number of seconds above 0, not {seconds!r}."
                )
        if not (callable(self.progress) or self.progress in (True, False, None)):
            raise InputError(f"progress is True, False or a function, not {self.progress!r}.")
        for name in ("trial_timeout", "scheduler", "devices") if self.workers == 0 else ():
            if getattr(self, name) is not None:
                raise InputError(
                    f"{name} (--{name.replace('_', '-')}) needs worker processes, and workers=0 "
                    "runs the trials in this one. Leave out one of the two."
                )
        if self.devices is not None:
            self._check_devices()

    @property
    def device_names(self) -> list[str]:
        devices = self.devices.split(",") if isinstance(self.devices, str) else self.devices
        return [] if devices is None else [str(device).strip() for device in devices]

    def _check_devices(self) -> None:
        is_list = isinstance(self.devices, Sequence) or getattr(self.devices, "ndim", 0) == 1
        names = self.device_names if is_list else []
        if not names or not all(re.fullmatch(r"\d+|(GPU|MIG)-[\w/-]+", name) for name in names):
            raise InputError(
                f"devices lists GPUs by number or UUID, such as [0, 1], not {self.devices!r}."
            )
        if self.scheduler is not None:
            raise InputError(
                "devices is for workers on this machine. On a cluster, start each Dask worker "
                "with its own CUDA_VISIBLE_DEVICES."
            )
