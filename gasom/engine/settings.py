"""How to search: the keywords that `minimize`, `tune` and the commands share.

Flags, `help()`, result.json and the keys of journals follow from these declarations. `gasom
--help` imports this module, so it imports no numerical library.
"""

import math
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, runtime_checkable

from gasom.errors import InputError, check_choice, check_whole
from gasom.keywords import About, Flag, Role, keywords

if TYPE_CHECKING:
    from gasom.engine.result import Progress, Result

MOST_TRIALS = 1_000_000
MOST_WORKERS = 512

_COUNT, _SECONDS, _SWITCH = Flag("N", int), Flag("SECONDS", float), Flag()
_ALWAYS_RECORDED = ("strategy", "population", "generations", "seed")


@runtime_checkable
class Searched(Protocol):
    """The result of `minimize`, `tune` or `read`."""

    @property
    def search(self) -> "Result": ...


Earlier = Searched | str | os.PathLike[str]  # a result, or its folder
Starts = Sequence[Mapping[str, Any]] | Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class StrategySettings:
    """What decides the candidates and the end of a search, whoever runs its trials."""

    strategy: Annotated[
        str,
        About(
            "How candidates are chosen: guided, ga, taef or random. `guided` is a genetic "
            "algorithm whose children are screened by a model of the trials so far. A "
            "forecaster may have a default of its own: that of som-nnsf is `ga`.",
            flag=Flag("NAME"),
        ),
    ] = "guided"
    trials: Annotated[
        int | None,
        About(
            "The number of trials, in place of population × generations. Pruned and failed "
            "trials count. A larger number extends the same search.",
            Role.BUDGET,
            _COUNT,
        ),
    ] = None
    population: Annotated[
        int,
        About("The size of a generation. A forecaster may have a default of its own.", flag=_COUNT),
    ] = 15
    generations: Annotated[
        int,
        About(
            "The number of generations, unless `trials` is given. A forecaster may have a "
            "default of its own.",
            Role.BUDGET,
            _COUNT,
        ),
    ] = 20
    seed: Annotated[
        int, About("Decides the candidates and the seed of each trial.", flag=_COUNT)
    ] = 1996
    start_from: Annotated[
        Starts | Earlier | None,
        About(
            "Dicts of parameters to try first; parameters that they leave out are drawn. Or an "
            "earlier result or its folder: its three best trials are tried first, and its other "
            "trials inform `guided`."
        ),
    ] = ()
    feasible: Annotated[
        Callable[[dict[str, Any]], object] | None,
        About(
            "A quick test of the parameters. A candidate for which it returns False is never "
            "run or counted."
        ),
    ] = None
    target: Annotated[
        float | None,
        About(
            "Stop at the first trial that reaches this value. With several objectives, it "
            "applies to the first.",
            Role.BUDGET,
            Flag("VALUE", float),
        ),
    ] = None
    patience: Annotated[
        int | None,
        About("Stop after so many trials in a row without a new best.", Role.BUDGET, _COUNT),
    ] = None
    prune: Annotated[
        bool | None,
        About(
            "End hopeless trials early, judged by the values that they report (default: only "
            "with guided).",
            flag=Flag(negatable=True),
        ),
    ] = None
    cache: Annotated[
        str | Path | None,
        About(
            "The folder in which trials are stored. None keeps them in memory only.",
            Role.RUNNING,
            Flag("DIR"),
        ),
    ] = "cache"

    def __post_init__(self) -> None:
        from gasom.engine.strategies import STRATEGIES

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
        self._check_switches("prune")
        if self.start_from is None:
            object.__setattr__(self, "start_from", ())
        if not isinstance(self.start_from, Collection | Searched | os.PathLike):
            raise InputError(
                "start_from takes dicts of parameters, an earlier result or its folder, "
                f"not {self.start_from!r}."
            )
        if self.cache is not None and not isinstance(self.cache, str | os.PathLike):
            raise InputError(f"cache is a folder, or None to store nothing, not {self.cache!r}.")

    @property
    def planned(self) -> int:
        """The most trials that the search will take."""
        from gasom.engine.strategies import STRATEGIES

        return self.trials or STRATEGIES[self.strategy].trials(self.population, self.generations)

    @property
    def prunes(self) -> bool:
        return self.strategy == "guided" if self.prune is None else bool(self.prune)

    def _check_switches(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) not in (True, False, None):
                raise InputError(f"{name} is True or False, not {getattr(self, name)!r}.")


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
            "trial, and the same call goes on from there.",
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
            "`evaluated`, `cached`, `failed`, `pruned` and `planned`, and the `best` value.",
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
        if self.scheduler:
            raise InputError(
                "devices is for workers on this machine. On a cluster, start each Dask worker "
                "with its own CUDA_VISIBLE_DEVICES."
            )


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(Settings):
    """The keywords of `minimize` and `maximize`."""

    name: Annotated[
        str | None,
        About("What the function is called in the cache and in messages.", Role.RUNNING),
    ] = None
    version: Annotated[
        str | int | None,
        About(
            "Change it to set the stored trials aside. With a `name` too, the two identify the "
            "function, and gasom does not look at its code.",
            Role.RUNNING,
        ),
    ] = None


def recorded_settings(settings: Settings) -> dict[str, Any]:
    """For result.json: the settings that decide the answer, without most that are at a default.

    An earlier search to start from is named by its folder, if it has one.
    """
    declared = FunctionSettings if isinstance(settings, FunctionSettings) else Settings
    recorded = {}
    for name, (parameter, about) in keywords(declared).items():
        value = getattr(settings, name)
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        elif isinstance(value, Searched):
            value = f"a search of {len(value.search.trials)} trials"
        is_default = not len(value) if isinstance(value, Collection) else value == parameter.default
        if about.role.decides_answer and (name in _ALWAYS_RECORDED or not is_default):
            recorded[name] = value
    return recorded


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
