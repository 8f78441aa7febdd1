"""The forecast of one series by its tuned model, once the data are read."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gasom.data.days import WEEK, Days
from gasom.data.weather.checks import check_weather
from gasom.errors import InputError, ShortHistoryError
from gasom.forecasting import guards, release_0_2
from gasom.forecasting.level_change import notices_of
from gasom.forecasting.pipeline import Pipeline
from gasom.forecasting.real_clock import on_real_clock, timezone_of
from gasom.forecasting.scoring.fitness import Problem, identify_plugins
from gasom.forecasting.scoring.folds import (
    Fold,
    latest_validation,
    lead_days,
    lead_readings,
    leading,
    test_fold,
    training_days,
    validation_folds,
    with_known_errors,
)
from gasom.forecasting.scoring.intervals import PastErrors
from gasom.forecasting.settings import HORIZON_DAYS, ForecastOptions
from gasom.forecasting.timing import clock_of, date_of, timing_of
from gasom.forecasting.tuned_model import TunedModel, check_covariates, check_horizon
from gasom.models.new_meter.forecaster import NewMeter
from gasom.notices import Notice


@dataclass(frozen=True)
class SeriesForecast:
    table: pd.DataFrame  # forecast, lower, upper and any quantiles, by wall-clock time
    notices: list[Notice]
    timezone: str | None  # of the real clock, if that was asked for
    is_late: bool  # the last reading lies further back than the lead
    is_untuned: bool  # no search chose its model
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

    `backtest_errors` spare repeating the run's backtest, if that was made on these same days.
    """
    horizon = options.horizon or ("week" if tuned.horizon == "week" else "day")
    _check_data(tuned, days, horizon)
    notices = guards.unlike_the_search(tuned, days)
    timezone = timezone_of(days, tuned.timezone, notices) if options.real_clock else None
    tuned.prepare()

    readings, length = days.readings, HORIZON_DAYS[horizon]
    lead = lead_readings(tuned.lead_hours if options.lead is None else options.lead, readings)
    day = None if options.day is None else date_of(options.day, clock_of(days) or tuned.timezone)
    if is_old := day is None and release_0_2.applies(tuned, days):
        timing = release_0_2.timing_of(days, lead)
    else:
        timing = timing_of(days, lead, day, keeps_lead=day is None or options.lead is not None)
    whole, days, start = days, timing.days, timing.start
    with_lead = leading(days, timing.lead)
    target = with_lead(Fold(start, np.array([start]), length))
    origin, stop = start * readings - timing.lead, (start + length) * readings
    notices += timing.notices + check_weather(days, origin, stop)

    problem = Problem(
        tuned.model,
        days.head(target.cut),
        [],
        stepwise=False,
        backend=tuned.backend,
        level=options.level or tuned.level,
        lead=timing.lead,
        code=identify_plugins(tuned.model),
    )
    with problem.open_cache(cache) as store:
        try:
            if is_old:
                made = release_0_2.forecast(tuned, problem, days, target, store, options)
            else:
                problem, test = _with_calibration(problem, tuned, days, target, with_lead)
                pipeline = Pipeline(problem, days, store, list(options.quantiles))
                made = _forecast(pipeline, tuned, target, test, backtest_errors)
                notices += notices_of(pipeline.changes[target.cut], days, start)
        except ShortHistoryError:
            if timing.lead < lead + readings or tuned.model is NewMeter:
                raise
            # new-meter needs no training, however distant the day.
            other = forecast_series(tuned.as_new_meter(), whole, options, cache)
            said = [notice for notice in other.notices if notice.kind not in guards.UNTUNED_KINDS]
            return replace(other, notices=[*said, guards.too_far_ahead(tuned.name, other.day)])

    bands, errors = made
    notices += guards.far_from_recent_load(bands[0], days.head(target.cut), days.start + start)
    notices += [] if tuned.folds else guards.without_a_search(days, days.start + start)
    stamps = pd.DatetimeIndex(days.stamps(target.positions(readings)[0]), name="timestamp")
    table = pd.DataFrame(bands.T, stamps, options.columns)
    return SeriesForecast(table, notices, timezone, timing.lead > lead, not tuned.folds, errors)


def _forecast(
    pipeline: Pipeline,
    tuned: TunedModel,
    target: Fold,
    test: Fold | None,
    errors: PastErrors | None,
) -> tuple[np.ndarray, PastErrors | None]:
    """A row for the forecast, each bound and each quantile; and the errors behind those.

    The backtest's `errors` are reused if they are of this lead and horizon, and of all test days.
    """
    prediction = pipeline.predict(tuned.members, target)
    lead = lead_readings(tuned.lead_hours, pipeline.days.readings)
    horizon = "week" if target.length > 1 else "day"
    if prediction.own_bands is not None:
        errors = None
    elif not (
        errors
        and test
        and (horizon, target.lead) == (tuned.horizon, lead)
        and np.isin(test.starts[with_known_errors(test, pipeline.days)], errors.starts).all()
    ):
        errors = pipeline.past_errors(tuned.members, test, tuned.refit)
    return np.vstack([prediction.values, pipeline.bands(target, prediction, errors)[:, 0]]), errors


def _with_calibration(
    problem: Problem, tuned: TunedModel, days: Days, target: Fold, with_lead: Callable[[Fold], Fold]
) -> tuple[Problem, Fold | None]:
    """The validation folds, and any test days after them, whose errors calibrate the interval.

    These are the search's own folds and its backtest, continued up to the origin. Where that is not
    possible, they are new folds over the whole history, and no test days.
    """
    if problem.model.offers("bounds") or not tuned.folds:
        return problem, None
    history, length, lead = problem.days, target.length, target.lead
    if (cut := _first_test_row(tuned, days, target)) is not None:
        with suppress(InputError):  # too few days can be scored at this lead and horizon
            training, test = training_days(days, cut, lead), None
            folds = list(map(with_lead, validation_folds(training, tuned.folds, length)))
            if len(history) >= cut + length:
                with suppress(InputError):  # no test day can be scored yet
                    test = with_lead(test_fold(history, cut, length))
            return replace(problem, days=training, folds=folds), test
    return replace(problem, folds=latest_validation(history, tuned.folds, length, lead)), None


def _first_test_row(tuned: TunedModel, days: Days, target: Fold) -> int | None:
    """The row of the run's first test day, or None if this forecast cannot continue its test."""
    if tuned.test_from is None or (days.start, days.readings) != (tuned.first_day, tuned.readings):
        return None
    cut, tuned_days = ((d - days.start).astype(int) for d in (tuned.test_from, tuned.last_day + 1))
    further = lead_days(target.lead, days.readings) - np.ceil(tuned.lead_hours / 24)
    # The first fold has half the days. The lead shortens it, and lengthens each example in it.
    if further > 0 and (cut - further) / 2 - 2 * further < 3 * WEEK:
        return None
    # Once the data have doubled, the search's folds are a small and old sample of the errors.
    last = min(2 * tuned_days, cut + (tuned.model.calibration_days or np.inf))
    return int(cut) if cut <= target.starts[0] <= last else None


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
