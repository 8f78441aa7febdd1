"""The keywords of `tune`, `compare` and `forecast`.

`gasom --help` imports this module, so it imports no numerical library.
"""

import datetime
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gasom.engine.settings import Settings
from gasom.errors import InputError, check_choice, check_whole
from gasom.keywords import About, Flag, Role

if TYPE_CHECKING:
    import numpy as np

HORIZON_DAYS = {"step": 1, "day": 1, "week": 7}
LONGEST_LEAD = 168  # hours
MOST_FOLDS = 100
LONGEST_REFIT = 36_500  # days
FARTHEST_DAY = 31  # days after the last reading
NAMED_DAYS = {"today": 0, "tomorrow": 1}


@dataclass(frozen=True, kw_only=True)
class ScoringSettings:
    """How a forecaster is validated and tested. None stands for the model's own default."""

    params: Annotated[
        Mapping[str, Any] | None,
        About(
            "Changes to the model's space, by parameter: a value fixes it, a list gives its "
            "options, and a `gasom.Int` or `gasom.Float` gives its range."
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
            "The hours from the moment of the forecast to the start of the forecast day; 14 is "
            "10:00 on the day before. scikit-learn calls this `gap`.",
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
            "The implementation of self-organising maps and networks: compiled is gasom's own, "
            "and reference is that of simpsom and Keras.",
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


def _percents(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ArgumentTypeError(f"write percentages such as 10,50,90, not {text!r}") from None


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    """What to forecast of each series. None stands for the run's own setting."""

    day: Annotated[
        "str | datetime.date | np.datetime64 | None",
        About(
            'The day to forecast, from all readings before it: a date, "today" or "tomorrow" '
            "(default: the day after the last reading). The two words follow the clock of the "
            f"data's time zone. The day may lie up to {FARTHEST_DAY} days after the last reading, "
            "and the interval suits that distance.",
            flag=Flag("DATE|tomorrow"),
        ),
    ] = None
    horizon: Annotated[
        str | None,
        About("Whether to forecast a day or a week (default: the run's).", flag=Flag("day|week")),
    ] = None
    lead: Annotated[
        float | None,
        About(
            "Ignore the readings of so many hours before the forecast day (default: the run's "
            "lead, or 0 if the day is named).",
            flag=Flag("HOURS", float),
        ),
    ] = None
    level: Annotated[
        float | None,
        About(
            "The percentage of readings that the interval should hold (default: the run's).",
            flag=Flag("PERCENT", float),
        ),
    ] = None
    quantiles: Annotated[
        Iterable[float],
        About(
            "Percentages from 1 to 99, each of which adds a column such as `q10`.",
            flag=Flag("10,50,90", _percents),
        ),
    ] = ()
    real_clock: Annotated[
        bool,
        About(
            "Write the stamps with their UTC offset, so that the day of a clock change has 23 or "
            "25 hours.",
            flag=Flag(),
        ),
    ] = False

    def __post_init__(self) -> None:
        check_choice("horizon", self.horizon or "day", ["day", "week"])
        check_lead(self.lead or 0)
        if self.level is not None:
            check_level(self.level)
        if self.day is not None and str(self.day).lower() not in NAMED_DAYS:
            parse_date(self.day)
        vars(self).update(quantiles=_checked_quantiles(self.quantiles))

    @property
    def columns(self) -> list[str]:
        """The columns of a forecast's table."""
        return ["forecast", "lower", "upper", *(f"q{percent:g}" for percent in self.quantiles)]


@dataclass(frozen=True, kw_only=True)
class ForecastSettings(ForecastOptions):
    """The keywords of `forecast`, except the reading options."""

    total: Annotated[
        bool,
        About(
            'For many series, add one named "total": the sum of the forecasts, with an interval '
            "from the past errors of the sum.",
            flag=Flag(),
        ),
    ] = False
    latest: Annotated[bool, About("Download nyiso, aemo, ree or rte up to now.", flag=Flag())] = (
        False
    )
    model: Annotated[
        Any,
        About(
            "Your own model, if the run tuned one. It must be named again, as gasom never "
            "loads code because a stored file names it.",
            flag=Flag("file.py:Class"),
        ),
    ] = None
    cache: Annotated[
        "str | Path | None",
        About("The folder of stored results and downloads.", Role.RUNNING, Flag("DIR")),
    ] = "cache"
    workers: Annotated[
        int | None,
        About(
            "For many series, the number of worker processes (default: one a core, and none for "
            "a few series).",
            Role.RUNNING,
            Flag("N", int),
        ),
    ] = None


def check_lead(hours: float) -> None:
    if isinstance(hours, bool) or not isinstance(hours, Real) or not 0 <= hours <= LONGEST_LEAD:
        raise InputError(
            f"The lead is a number of hours from 0 to {LONGEST_LEAD}, not {hours!r}. "
            "For a forecast made at 10:00 on the day before, it is 14."
        )


def check_level(level: float) -> None:
    if not isinstance(level, Real) or not 1 <= level < 100:
        raise InputError(f"The level is a percentage from 1 to below 100, such as 80, not {level}.")


def _checked_quantiles(quantiles: Iterable[float]) -> list[float]:
    """In rising order, each once."""
    given = list(quantiles) if isinstance(quantiles, Iterable) else [quantiles]
    percents = [float(q) for q in given if isinstance(q, Real) and 1 <= float(q) <= 99]
    if len(percents) < len(given):
        raise InputError(
            f"Quantiles are percentages from 1 to 99, such as 10, 50 and 90, not {quantiles!r}."
        )
    return sorted(set(percents))


def parse_date(value: object) -> datetime.date:
    try:
        return datetime.date.fromisoformat(str(value).replace("T", " ").split(" ")[0])
    except ValueError:
        raise InputError(f"Cannot read the date {value!r}. Write it as YYYY-MM-DD.") from None
