"""The keywords of `tune`, `compare` and `forecast`.

`gasom --help` imports this module, so it imports no numerical library.
"""

import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any

from gasom.engine.settings import Settings
from gasom.errors import InputError, check_whole
from gasom.keywords import About, Flag

if TYPE_CHECKING:
    import numpy as np

HORIZON_DAYS = {"step": 1, "day": 1, "week": 7}
LONGEST_LEAD = 168  # hours
MOST_FOLDS = 100
LONGEST_REFIT = 36_500  # days


@dataclass(frozen=True, kw_only=True)
class ScoringSettings:
    """How a forecaster is validated and tested. None stands for the model's own default."""

    params: Annotated[
        Mapping[str, Any] | None,
        About(
            "Changes to the model's space, by parameter: a value fixes it, a list gives its "
            "options, and a (low, high) tuple, `gasom.Int` or `gasom.Float` its range."
        ),
    ] = None
    metric: Annotated[
        "str | Callable[[np.ndarray, np.ndarray], float] | None",
        About(
            "The error that the search lowers: rmse (the default), mae, mape or a function of "
            "(actual, forecast). A model with its own intervals also takes interval_score.",
            flag=Flag("NAME|file.py:fn"),
        ),
    ] = None
    horizon: Annotated[
        str | None,
        About(
            "How much one forecast covers: a step, a day or a week (default: the model's own).",
            flag=Flag("step|day|week"),
        ),
    ] = None
    lead: Annotated[
        float,
        About(
            "The hours between the last known reading and the forecast day; 14 is 10:00 on the "
            "day before.",
            flag=Flag("HOURS", float),
        ),
    ] = 0
    refit: Annotated[
        int | None,
        About(
            "The days between fits in the test; 0 fits once (default: the model's own). With 1, "
            "each test day is exactly what `forecast` would have given.",
            flag=Flag("DAYS", int),
        ),
    ] = None
    folds: Annotated[
        int,
        About(
            "The number of validation folds. They share the second half of the training days.",
            flag=Flag("N", int),
        ),
    ] = 5
    test_from: Annotated[
        "str | datetime.date | np.datetime64 | None",
        About("The first test day (default: the last 30 % are test days).", flag=Flag("DATE")),
    ] = None
    backend: Annotated[
        str,
        About(
            "Which maps and networks run: gasom's compiled ones, or the reference ones of simpsom "
            "and Keras.",
            flag=Flag("compiled|reference"),
        ),
    ] = "compiled"
    level: Annotated[
        float,
        About(
            "The percentage of readings that the interval should hold.", flag=Flag("PERCENT", float)
        ),
    ] = 80
    with_size: Annotated[
        bool,
        About(
            "Make the model's size a second objective. The run's `front` then has the trials "
            "that trade error against size."
        ),
    ] = False


@dataclass(frozen=True, kw_only=True)
class TuneSettings(ScoringSettings, Settings):
    """All settings of a forecaster's search."""

    def __post_init__(self) -> None:
        from gasom.learners.backends import check_backend

        super().__post_init__()
        check_lead(self.lead)
        if self.refit is not None:
            check_whole("refit", self.refit, 0, LONGEST_REFIT)
        check_whole("folds", self.folds, 1, MOST_FOLDS)
        if self.test_from is not None:
            parse_date(self.test_from)
        check_level(self.level)
        check_backend(self.backend)


def check_lead(hours: float) -> None:
    if isinstance(hours, bool) or not isinstance(hours, Real) or not 0 <= hours <= LONGEST_LEAD:
        raise InputError(
            f"The lead is a number of hours from 0 to {LONGEST_LEAD}, not {hours!r}. "
            "For a forecast made at 10:00 on the day before, it is 14."
        )


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 1 <= level < 100:
        raise InputError(f"The level is a percentage from 1 to below 100, such as 80, not {level}.")


def parse_date(value: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).replace("T", " ").split(" ")[0])
    except ValueError:
        raise InputError(f"Cannot read the date {value!r}. Write it as YYYY-MM-DD.") from None
