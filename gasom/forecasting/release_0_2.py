"""Runs that version 0.1 or 0.2 saved give the forecasts that they gave.

Those releases calibrated each interval on new folds, lengthened the lead for any missing reading,
and estimated the rest of an unfinished day if the run had no lead.
"""

from dataclasses import replace

import numpy as np

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.forecasting.level_change import Changes, changes_known, notices_of
from gasom.forecasting.pipeline import Pipeline, as_in_a_worker
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.fold_forecasts import continued, own_bands, predict
from gasom.forecasting.scoring.folds import Fold, latest_validation, lead_readings
from gasom.forecasting.scoring.intervals import PastErrors, offsets
from gasom.forecasting.scoring.limits import floors, within_limits
from gasom.forecasting.settings import ForecastOptions
from gasom.forecasting.timing import Timing, next_row, sound_stop, timing_notices
from gasom.forecasting.tuned_model import TunedModel


def applies(tuned: TunedModel, days: Days) -> bool:
    """Whether an earlier release saved the run, and no change of level is in force.

    The rule that those releases had for such a change was never backtested.
    """
    return bool(tuned.release) and not notices_of(changes_known(days)[-1], days, len(days))


def timing_of(days: Days, lead: int) -> Timing:
    start = next_row(days, lead)
    known = min(sound_stop(days), start * days.readings - lead)
    used = start * days.readings - known
    return Timing(days, start, used, timing_notices(days, start, known, lead, used))


def forecast(
    tuned: TunedModel,
    problem: Problem,
    days: Days,
    target: Fold,
    cache: Cache,
    options: ForecastOptions,
) -> tuple[np.ndarray, PastErrors | None]:
    """A row for the forecast, each bound and each quantile; and the errors behind those."""
    start, readings, members = int(target.starts[0]), days.readings, tuned.members
    percents = list(options.quantiles)
    asked_lead = lead_readings(tuned.lead_hours if options.lead is None else options.lead, readings)
    knows_leads = tuned.release != "0.1" or options.lead is not None
    is_trained = problem.model.trains_for_lead and knows_leads
    unfinished = 0.0  # the share of the last day that is estimated
    if not (asked_lead or is_trained) and target.lead < readings:
        unfinished, target = target.lead / readings, Fold(start, target.starts, target.length)
    history, length = days.head(target.cut), target.length + bool(unfinished)
    folds = latest_validation(history, tuned.folds, length, target.lead)
    problem = replace(problem, days=history, folds=folds, lead=target.lead)
    pipeline = Pipeline(problem, days, cache)
    pipeline.changes = [Changes()] * (len(days) + 1)
    models = [pipeline.fit(member, history) for member in members]

    def blend(known: Days, fold: Fold) -> np.ndarray:
        parts = []
        for member, model in zip(members, models, strict=True):
            with as_in_a_worker(member.seed):
                parts.append(member.weight * predict(model, known, fold))
        return np.sum(parts, axis=0)

    finished = days
    if unfinished:
        today, slot, values = start - 1, round((1 - unfinished) * readings), days.values.copy()
        expected = blend(days, Fold(today, np.array([today]), 1))[0]
        values[today, slot:] = continued(values[today, :slot], expected)
        finished = replace(days, values=values)
    point, errors = within_limits(blend(finished, target), days, target), None

    if problem.model.offers("bounds"):
        bands = own_bands(models[0], finished, target, point, problem.level, percents)[:, 0]
    else:
        errors, count = pipeline.past_errors(members), point.size
        known = np.array([max(errors.validated - errors.pending, 0)])
        above = offsets(errors, days, target.starts, known, problem.level, percents)[:, 0]
        bands = point + (1 - unfinished) * above[:, :count] + unfinished * above[:, -count:]
        errors = replace(errors, values=errors.values[:, :count])
    return np.vstack([point, np.maximum(bands, floors(days, target))]), errors
