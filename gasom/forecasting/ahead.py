"""The forecast for the days after the data, however raggedly those end."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from gasom.data.days import Days
from gasom.errors import InputError
from gasom.forecasting.guards import warn_if_far_outside, warn_if_long_past
from gasom.forecasting.level_change import at_the_new_level
from gasom.forecasting.scoring.blend import Refitter, refitting
from gasom.forecasting.scoring.block_forecasts import continued, own_bands
from gasom.forecasting.scoring.fitness import Problem
from gasom.forecasting.scoring.folds import WEEK, Fold, lead_days, validation_blocks, with_lead
from gasom.forecasting.scoring.intervals import Spread
from gasom.forecasting.scoring.limits import floors, within_limits
from gasom.forecasting.scoring.members import Member

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    length: int  # days
    lead: int | None  # readings; None for a run that was saved without one
    quantiles: list[float]
    folds: int


def forecast_ahead(
    problem: Problem, members: list[Member], request: Request, cache: str | Path | None
) -> pd.DataFrame:
    days, readings = problem.days, problem.days.readings
    start, known = _start_and_known(days, request.lead or 0)
    lead = start * readings - known
    # The rest of an unfinished day is estimated, unless the model can be trained to do without.
    trained = problem.model.trains_for_lead and request.lead is not None
    finishes_day = not (request.lead or trained) and lead < readings
    block = Fold(start, np.array([start]), request.length)
    if not finishes_day:
        (block,) = with_lead([block], days, lead)
    _check_covariates(days, block)
    _announce(days, start, known, request.lead or 0)

    measured = days.head(known // readings)
    if not measured.complete[-WEEK:].all():
        log.warning("The last week has gaps. Readings from a week earlier stand in for them.")
    days = at_the_new_level(days, len(measured))
    unfinished = lead / readings if finishes_day else 0
    problem = _validated(problem, days.head(block.cut), block, bool(unfinished), request.folds)
    with refitting(problem, cache) as refitter:
        bands = _bands(refitter, members, days, block, unfinished, request.quantiles)

    stamps = pd.DatetimeIndex(days.stamps(block.positions(readings)[0]), name="timestamp")
    names = ["forecast", "lower", "upper", *(f"q{percent:g}" for percent in request.quantiles)]
    warn_if_far_outside(bands[0], measured)
    warn_if_long_past(days, start)
    return pd.DataFrame(bands.T, stamps, names)


def _start_and_known(days: Days, lead: int) -> tuple[int, int]:
    """The first day to forecast, and how many readings lie before its origin."""
    known = int(np.flatnonzero(~np.isnan(days.values))[-1]) + 1
    # Final readings that were set aside as faulty still tell which day is tomorrow.
    stamped = max(known, (days.last_stamped or 0) + 1)
    end = stamped if stamped - known <= WEEK * days.readings else known
    start = (end - 1) // days.readings + 1 + lead // days.readings
    return start, min(known, start * days.readings - lead)


def _announce(days: Days, start: int, known: int, wanted: int) -> None:
    last = days.stamps(np.array(known - 1)).astype("datetime64[m]")
    lead, hours = start * days.readings - known, 24 / days.readings
    if unused := int((~np.isnan(days.values.ravel()[known:])).sum()):
        log.warning(
            "With a lead of %g hours, the forecast rests on the readings up to %s, and leaves out "
            "%d later ones. A shorter --lead uses them.",
            *(lead * hours, last, unused),
        )
    elif lead > wanted:
        log.warning(
            "The last day is incomplete: its last sound reading is at %s. The forecast starts on "
            "%s, %g hour(s) further ahead than in the backtest, and its interval allows for that.",
            *(last, days.start + start, (lead - wanted) * hours),
        )


def _validated(
    problem: Problem, history: Days, block: Fold, one_more_day: bool, folds: int
) -> Problem:
    """With folds whose forecasts reach as far as this one, to calibrate its interval."""
    length = block.length + one_more_day
    reach = length + lead_days(block.lead, history.readings)
    folds = max(1, min(folds, int(history.complete.sum()) // (4 * reach)))
    blocks = with_lead(validation_blocks(history, folds, length), history, block.lead)
    return replace(problem, days=history, blocks=blocks, lead=block.lead)


def _bands(
    refitter: Refitter,
    members: list[Member],
    days: Days,
    block: Fold,
    unfinished: float,
    percents: list[float],
) -> np.ndarray:
    """A row for the forecast, each bound and each quantile."""
    problem, measured = refitter.problem, days
    models = [refitter.fit(member, problem.days) for member in members]

    def blend(days: Days, block: Fold) -> np.ndarray:
        pairs = zip(members, models, strict=True)
        return np.sum([m.weight * refitter.predict(m, fit, days, block) for m, fit in pairs], 0)

    if unfinished:
        today, values = block.cut - 1, days.values.copy()
        slot = round((1 - unfinished) * days.readings)
        expected = blend(days, Fold(today, np.array([today]), 1))[0]
        values[today, slot:] = continued(values[today, :slot], expected)
        days = replace(days, values=values)
    forecast = within_limits(blend(days, block), measured, block)

    if problem.model.offers("bounds"):
        bands = own_bands(models[0], days, block, forecast, problem.level, percents)[:, 0]
    else:
        errors, count = refitter.validation_errors(members), forecast.size
        spread = Spread.of(errors, errors[:0], block.pending(days.readings))
        offsets = spread.bands(problem.level, percents)[:, 0]
        # Part of a day lies between the last reading and the forecast, so it is that much older.
        bands = forecast + (1 - unfinished) * offsets[:, :count] + unfinished * offsets[:, -count:]
    return np.vstack([forecast, np.maximum(bands, floors(measured, block))])


def _check_covariates(days: Days, block: Fold) -> None:
    start = int(block.starts[0])
    for name, values in days.covariates.items():
        ahead = values[start : start + block.length]
        if len(ahead) < block.length or np.isnan(ahead).any():
            first = days.start + start
            span = f"{first} to {first + block.length - 1}" if block.length > 1 else first
            raise InputError(
                f"The forecast needs {name} for {span}. Add those rows to the data, with that "
                "column filled and the load left empty."
            )
