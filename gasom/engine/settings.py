"""How to search: the keywords that `minimize`, `tune` and the commands share."""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gasom.engine.result import Progress, Searched
from gasom.engine.space import Params
from gasom.engine.strategies import STRATEGIES
from gasom.errors import InputError, check_choice, check_whole

MOST_TRIALS = 1_000_000
MOST_WORKERS = 512

Earlier = Searched | str | os.PathLike[str]  # a result, or its folder
Starts = Sequence[Mapping[str, Any]] | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Settings:
    # These decide the answer.
    strategy: str = "guided"
    trials: int | None = None  # in place of population × generations
    population: int = 15
    generations: int = 20
    seed: int = 1996
    start_from: Starts | Earlier | None = ()
    feasible: Callable[[Params], object] | None = None
    target: float | None = None
    patience: int | None = None
    prune: bool | None = None  # by default, with `guided` alone
    asynchronous: bool = False
    # These decide only how it is reached.
    workers: int | None = None
    threads: int = 1
    devices: Sequence[int | str] | str | None = None
    scheduler: str | None = None
    cache: str | Path | None = "cache"
    time_limit: float | None = None
    trial_timeout: float | None = None
    retry_failed: bool = False
    raise_errors: bool = False
    progress: Callable[[Progress], object] | bool | None = None

    def __post_init__(self) -> None:
        self._check_answer()
        self._check_running()

    @property
    def planned(self) -> int:
        """The most trials that the search will take."""
        return self.trials or STRATEGIES[self.strategy].trials(self.population, self.generations)

    @property
    def prunes(self) -> bool:
        return self.strategy == "guided" if self.prune is None else bool(self.prune)

    @property
    def device_names(self) -> list[str]:
        devices = self.devices.split(",") if isinstance(self.devices, str) else self.devices
        return [] if devices is None else [str(device).strip() for device in devices]

    def _check_answer(self) -> None:
        check_choice("strategy", self.strategy, STRATEGIES)
        check_whole("population", self.population, 2, 10_000)
        check_whole("generations", self.generations, 1, 100_000)
        check_whole("seed", self.seed, 0, 2**63 - 1)
        for name, count in ("trials", self.trials), ("patience", self.patience):
            if count is not None:
                check_whole(name, count, 1, MOST_TRIALS)
        if self.trials is None and self.population * self.generations > MOST_TRIALS:
            raise InputError(f"population × generations may be {MOST_TRIALS:,} at most.")
        if self.target is not None and not _is_finite(self.target):
            raise InputError(f"The target must be a finite number, not {self.target!r}.")
        if self.feasible is not None and not callable(self.feasible):
            raise InputError(
                f"feasible must be a function of the parameters, not {self.feasible!r}."
            )
        for name in ("prune", "asynchronous", "raise_errors"):
            if getattr(self, name) not in (True, False, None):
                raise InputError(f"{name} is True or False, not {getattr(self, name)!r}.")
        if self.start_from is None:
            object.__setattr__(self, "start_from", ())
        starts = self.start_from
        if not isinstance(starts, Collection | Searched | os.PathLike):
            raise InputError(
                "start_from takes dicts of parameters, an earlier result or its folder, "
                f"not {starts!r}."
            )
        if isinstance(starts, list | tuple) and len(starts) > self.population:
            raise InputError(
                f"{len(starts)} starting points do not fit in a population of "
                f"{self.population}. Give fewer, or raise the population."
            )

    def _check_running(self) -> None:
        if self.cache is not None and not isinstance(self.cache, str | os.PathLike):
            raise InputError(f"cache is a folder, or None to store nothing, not {self.cache!r}.")
        if self.workers == -1:
            raise InputError("workers is a count from 0, not -1. Leave it out to use all cores.")
        if self.workers is not None:
            check_whole("workers", self.workers, 0, MOST_WORKERS)
        check_whole("threads", self.threads, 1, 1024)
        for name, seconds in ("time limit", self.time_limit), ("trial timeout", self.trial_timeout):
            if seconds is not None and not (_is_finite(seconds) and seconds > 0):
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

    def _check_devices(self) -> None:
        names = self.device_names if isinstance(self.devices, Sequence | np.ndarray) else []
        if not names or not all(re.fullmatch(r"\d+|(GPU|MIG)-[\w/-]+", name) for name in names):
            raise InputError(
                f"devices lists GPUs by number or UUID, such as [0, 1], not {self.devices!r}."
            )
        if self.scheduler:
            raise InputError(
                "devices is for workers on this machine. On a cluster, start each Dask worker "
                "with its own CUDA_VISIBLE_DEVICES."
            )


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
