"""The settings that decide the candidates and the end of a search."""

import math
import os
from argparse import ArgumentTypeError
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol, runtime_checkable

from gasom.errors import InputError, check_choice, check_whole
from gasom.keywords import About, Flag, Role

if TYPE_CHECKING:
    from gasom.engine.result import Result

MOST_TRIALS = 1_000_000


def number_of_trials(text: str) -> float:
    try:
        return math.inf if text.lower() == "inf" else int(text)
    except ValueError:
        raise ArgumentTypeError(f"write a whole number or inf, not {text!r}") from None


_COUNT = Flag("N", int)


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
            "How candidates are chosen: guided, ga, taef or random (default: guided, but ga for "
            "the forecaster som-nnsf). `guided` is a genetic algorithm whose children are screened "
            "by a model of the trials so far.",
            flag=Flag("NAME"),
        ),
    ] = "guided"
    trials: Annotated[
        int | float | None,
        About(
            "The number of trials, or inf for no limit (default: population × generations, but "
            "no limit in a study). Pruned and failed trials count. A larger number extends the "
            "same search.",
            Role.BUDGET,
            Flag("N", number_of_trials),
        ),
    ] = None
    population: Annotated[
        int,
        About("The size of a generation (default: 15, or a forecaster's own).", flag=_COUNT),
    ] = 15
    generations: Annotated[
        int,
        About(
            "The number of generations, unless `trials` is given (default: 20, or a forecaster's "
            "own).",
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
            "earlier result, its run folder, or a cache for its latest search: the three best "
            "trials are tried first, and the others inform `guided`."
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
    warm_up: Annotated[
        float,
        About(
            "No trial is pruned before it has reported this step. Steps count the calls of "
            "`report` from 1, unless it is given a step.",
            flag=Flag("STEP", float),
        ),
    ] = 0
    cost: Annotated[
        str | None,
        About(
            "Prefer candidates that promise the most gain for their cost. It is the name of a "
            "detail that trials return, or seconds for their measured time. Only `guided` "
            "uses it.",
            flag=Flag("DETAIL"),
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
            if count is not None and (name, count) != ("trials", math.inf):
                check_whole(name, count, 1, MOST_TRIALS)
        if self.trials is None and self.population * self.generations > MOST_TRIALS:
            raise InputError(f"population × generations may be {MOST_TRIALS:,} at most.")
        if self.target is not None and not is_finite(self.target):
            raise InputError(f"The target must be a finite number, not {self.target!r}.")
        if self.feasible is not None and not callable(self.feasible):
            raise InputError(
                f"feasible must be a function of the parameters, not {self.feasible!r}."
            )
        self._check_switches("prune")
        if not is_finite(self.warm_up) or self.warm_up < 0:
            raise InputError(f"warm_up is a step of 0 or more, not {self.warm_up!r}.")
        if self.cost is not None and not (isinstance(self.cost, str) and self.cost):
            raise InputError(
                'cost names a detail that the function returns, or is "seconds" for the measured '
                f"time, not {self.cost!r}."
            )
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

        if self.trials:
            return int(min(self.trials, MOST_TRIALS))
        return STRATEGIES[self.strategy].trials(self.population, self.generations)

    @property
    def prunes(self) -> bool:
        from gasom.engine.strategies import STRATEGIES

        by_default = STRATEGIES[self.strategy].prunes_by_default
        return by_default if self.prune is None else bool(self.prune)

    def _check_switches(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) not in (True, False, None):
                raise InputError(f"{name} is True or False, not {getattr(self, name)!r}.")


def is_finite(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
