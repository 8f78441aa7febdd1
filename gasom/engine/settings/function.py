"""The settings for a user's own function or study, whose values gasom does not know."""

from argparse import ArgumentTypeError
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from gasom.engine.settings.running import Settings
from gasom.engine.settings.strategy import StrategySettings, is_finite
from gasom.errors import InputError, check_whole
from gasom.keywords import About, Flag, Role

MOST_REPEATS = 10_000

_DIRECTIONS = {"min": "min", "minimize": "min", "max": "max", "maximize": "max"}


def constraint(text: str) -> list[tuple[str, tuple[float | None, float | None]]]:
    """Parse NAME=LOW:HIGH, where a bound may be left out."""
    try:
        name, bounds = text.rsplit("=", 1)
        low, high = (float(bound) if bound.strip() else None for bound in bounds.split(":"))
    except ValueError:
        raise ArgumentTypeError(f"write NAME=LOW:HIGH, such as size=:1, not {text!r}") from None
    return [(name, (low, high))]


@dataclass(frozen=True, kw_only=True)
class ValueSettings(StrategySettings):
    """The keywords that say what the returned values and details mean."""

    directions: Annotated[
        Sequence[str] | str | None,
        About(
            'The direction of each objective, such as min,max. In Python, ["min", "max"]. It '
            "takes the place of one direction for all.",
            flag=Flag("min,max"),
        ),
    ] = None
    constraints: Annotated[
        Mapping[str, tuple[float | None, float | None]] | None,
        About(
            "The lowest and highest value of a detail that trials return; either may be left out. "
            'For example, {"size": (None, 1)}. A trial that breaks a constraint is no failure, but '
            "is never the best.",
            flag=Flag("NAME=LOW:HIGH", constraint, repeatable=True),
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.directions is not None:
            object.__setattr__(self, "directions", _checked_directions(self.directions))
        if self.constraints is not None:
            object.__setattr__(self, "constraints", _checked_constraints(self.constraints) or None)


@dataclass(frozen=True, kw_only=True)
class StudySettings(ValueSettings):
    """The keywords of `Study`."""

    name: Annotated[
        str | None,
        About(
            "What the study is called in the cache. Without one it gets a new name, which "
            "`study.name` holds.",
            Role.RUNNING,
        ),
    ] = None
    maximize: Annotated[bool, About("Look for the highest value.", flag=Flag())] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_switches("maximize")
        name = self.name
        if name is not None and not (isinstance(name, str) and name.isprintable() and name):
            raise InputError(f'The name of a study is text such as "lab", not {name!r}.')


@dataclass(frozen=True, kw_only=True)
class FunctionSettings(ValueSettings, Settings):
    """The keywords of `minimize` and `maximize`."""

    confirm: Annotated[
        int,
        About(
            "Run the best parameters so many more times with fresh seeds, since the best trial's "
            "own value is partly luck. `result.confirmed` holds their `values`, `mean` and "
            "`standard_error`.",
            Role.BUDGET,
            Flag("N", int),
        ),
    ] = 0
    keep_trials: Annotated[
        bool,
        About(
            "Reuse the function's stored trials after an edit that changes no value. That lasts "
            "until the next edit.",
            Role.CONDITIONS,
            Flag(),
        ),
    ] = False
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

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("confirm", 0 if self.confirm is None else self.confirm, 0, MOST_REPEATS)
        self._check_switches("keep_trials")


def _checked_directions(given: Any) -> list[str]:
    words = given.split(",") if isinstance(given, str) else given
    directions = (
        [_DIRECTIONS.get(str(w).strip()) for w in words] if isinstance(words, Sequence) else []
    )
    if not directions or None in directions:
        raise InputError(
            f'directions has "min" or "max" for each objective, such as ["min", "max"], '
            f"not {given!r}."
        )
    return list(filter(None, directions))


def _checked_constraints(given: Any) -> dict[str, tuple[float | None, float | None]]:
    try:
        pairs = list(given.items() if isinstance(given, Mapping) else given)
        bounds = {name: (low, high) for name, (low, high) in pairs}
    except (TypeError, ValueError):
        raise InputError(
            'constraints gives a detail its lowest and highest value, such as {"size": (None, 1)}, '
            f"not {given!r}. For a test of the parameters before a trial, use feasible."
        ) from None
    if len(bounds) < len(pairs):
        raise InputError("A detail is constrained twice. Give both bounds at once: NAME=LOW:HIGH.")
    checked = {}
    for name, pair in bounds.items():
        low, high = (
            None if bound == side * float("inf") else bound
            for bound, side in zip(pair, (-1, 1), strict=True)
        )
        numbers = [bound for bound in (low, high) if bound is not None]
        is_valid = isinstance(name, str) and numbers and all(map(is_finite, numbers))
        if not is_valid or numbers != sorted(numbers):
            raise InputError(
                f"The constraint on {name!r} needs a lowest and a highest number, in that order, "
                f"of which one may be None, not {pair!r}."
            )
        checked[name] = (None if low is None else float(low), None if high is None else float(high))
    return checked
