"""The forecast of one series by its tuned model, once the data are read."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.data.weather.checks import check_weather
from gasom.errors import InputError
from gasom.forecasting import release_0_2
from gasom.forecasting.guards import far_outside, unlike_the_search
from gasom.forecasting.level_change import notices_of
from gasom.forecasting.pipeline import Pipeline
from gasom.forecasting.real_clock import on_real_clock, timezone_of
from gasom.forecasting.scoring.fitness import Problem, identify_plugins
from gasom.forecasting.scoring.folds import (
    Fold,
    latest_validation,
    lead_readings,
    test_fold,
    training_days,
    validation_folds,
    with_lead,
)
from gasom.forecasting.scoring.intervals import PastErrors
from gasom.forecasting.settings import HORIZON_DAYS, ForecastOptions
from gasom.forecasting.timing import date_of, timing_of
from gasom.forecasting.tuned_model import TunedModel, check_covariates, check_horizon
from gasom.notices import Notice


@dataclass(frozen=True)
class SeriesForecast:
    table: pd.DataFrame  # forecast, lower, upper and any quantiles, by wall-clock time
    notices: list[Notice]
    timezone: str | None  # of the real clock, if that was asked for
    is_late: bool  # the last reading lies further back than the lead
    is_untuned: bool  # the series had too few days for a search
    errors: PastErrors | None  # behind its interval; None if the model has its own

    @property
    def day(self) -> np.datetime64:
        """The first day that is forecast."""
        return np.datetime64(self.table.index[0], "D")

    def for_user(self) -> pd.DataFrame:
        """The table on the clock that was asked for, with its `day` and `warnings` as attrs."""
        table = on_real_clock(self.table, self.timezone) if self.timezone else self.table.copy()
        table.attrs = {"day": str(self.day), "warnings": list(self.notices)}
        return table


def forecast_series(
    tuned: TunedModel,
    days: Days,
    options: ForecastOptions,
    cache: str | Path | None,
    backtest_errors: PastErrors | None = None,
) -> SeriesForecast:
    """Fit the members on all that is known at the origin, and forecast from there.

    `backtest_errors` are those of the run's backtest on these very days. They only save time.
    """
    horizon = options.horizon or ("week" if tuned.horizon == "week" else "day")
    _check_data(tuned, days, horizon)
    notices = unlike_the_search(tuned, days)
    timezone = timezone_of(days, tuned.timezone, notices) if options.real_clock else None
    tuned.prepare()

    hours = tuned.lead_hours if options.lead is None else options.lead
    lead, length = lead_readings(hours, days.readings), HORIZON_DAYS[horizon]
    day = None if options.day is None else date_of(options.day, days.timezone or tuned.timezone)
    is_old = day is None and release_0_2.applies(tuned, days)
    if is_old:
        timing = release_0_2.timing_of(days, lead)
    else:
        timing = timing_of(days, lead, day, keeps_lead=day is None or options.lead is not None)
    days, start = timing.days, timing.start
    (target,) = with_lead([Fold(start, np.array([start]), length)], days, timing.lead)
    first, stop = start * days.readings, (start + length) * days.readings
    notices += timing.notices + check_weather(days, first - timing.lead, stop)
    if not tuned.folds:
        notices.append(_untuned_notice(days, start))

    problem = Problem(
        tuned.model,
        days.head(target.cut),
        [],
        stepwise=False,
        backend=tuned.backend,
        level=tuned.level if options.level is None else options.level,
        lead=timing.lead,
        code=identify_plugins(tuned.model),
    )
    percents, errors = list(options.quantiles), None
    with problem.open_cache(cache) as store:
        if is_old:
            is_asked = tuned.release == "0.2" or options.lead is not None
            bands, errors = release_0_2.forecast(
                tuned, problem, days, target, store, percents, lead if is_asked else None
            )
        else:
            problem, test = _with_calibration(problem, tuned, days, target)
            pipeline = Pipeline(problem, days, store, percents)
            prediction = pipeline.predict(tuned.members, target)
            if prediction.own_bands is None:
                if backtest_errors and _serve(backtest_errors, tuned, target, test, days):
                    errors = backtest_errors
                else:
                    errors = pipeline.past_errors(tuned.members, test, tuned.refit)
            bands = np.vstack([prediction.values, pipeline.bands(target, prediction, errors)[:, 0]])
            notices += notices_of(pipeline.changes[target.cut], days, start)

    stamps = pd.DatetimeIndex(days.stamps(target.positions(days.readings)[0]), name="timestamp")
    names = ["forecast", "lower", "upper", *(f"q{percent:g}" for percent in percents)]
    notices += far_outside(bands[0], days.head(target.cut), days.start + start)
    table = pd.DataFrame(bands.T, stamps, names)
    return SeriesForecast(table, notices, timezone, timing.lead > lead, not tuned.folds, errors)


def _with_calibration(
    problem: Problem, tuned: TunedModel, days: Days, target: Fold
) -> tuple[Problem, Fold | None]:
    """The validation folds, and any test days after them, whose errors calibrate the interval.

    These are the search's own folds and its backtest, continued up to the origin. Data that start
    on another day, or have doubled since, get new folds and no test days.
    """
    if problem.model.offers("bounds") or not tuned.folds:
        return problem, None
    history, length, lead = problem.days, target.length, target.lead
    if (cut := _first_test_row(tuned, days, target)) is not None:
        try:
            training = training_days(days, cut, lead)
            folds = with_lead(validation_folds(training, tuned.folds, length), days, lead)
            test = None
            if len(history) >= cut + length:
                (test,) = with_lead([test_fold(history, cut, length)], days, lead)
            return replace(problem, days=training, folds=folds), test
        except InputError:  # too few of those days can be scored at this lead and horizon
            pass
    return replace(problem, folds=latest_validation(history, tuned.folds, length, lead)), None


def _serve(
    errors: PastErrors, tuned: TunedModel, target: Fold, test: Fold | None, days: Days
) -> bool:
    """Whether the backtest's errors are those that this forecast needs."""
    if test is None or tuned.horizon == "step":
        return False
    as_tested = HORIZON_DAYS[tuned.horizon], lead_readings(tuned.lead_hours, days.readings)
    has_all_days = np.isin(test.starts[test.scored], errors.starts).all()
    return bool(has_all_days and (target.length, target.lead) == as_tested)


def _first_test_row(tuned: TunedModel, days: Days, target: Fold) -> int | None:
    """That of the run's backtest, if this forecast can continue it."""
    if tuned.test_from is None or (days.start, days.readings) != (tuned.first_day, tuned.readings):
        return None
    cut, tuned_days = ((d - days.start).astype(int) for d in (tuned.test_from, tuned.last_day + 1))
    most = tuned.model.calibration_days or np.inf  # a slow model cannot repeat a long test
    return int(cut) if cut <= target.starts[0] <= min(2 * tuned_days, cut + most) else None


def _check_data(tuned: TunedModel, days: Days, horizon: str) -> None:
    check_horizon(tuned.model, tuned.name, horizon)
    if tuned.has_weather and not days.weather:
        raise InputError("The run used weather. Pass it with --weather (weather= in Python).")
    if days.weather and not tuned.has_weather:
        raise InputError(
            "The run was tuned without weather. Leave out --weather, or search again with it."
        )
    if absent := set(tuned.source.get("covariates", ())) - set(days.covariates):
        raise InputError(f"The run used {', '.join(sorted(absent))}. Load that as a covariate.")
    check_covariates(tuned.model, tuned.name, days)


def _untuned_notice(days: Days, start: int) -> Notice:
    return Notice(
        "new meter",
        f"New meter, with {days.complete.sum()} complete days and no tuned model: the forecast for "
        f"{days.start + start} is by a model that was fitted on other meters, and its interval is "
        "calibrated on their errors. Search again once it has a month of history.",
    )
