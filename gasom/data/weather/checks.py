"""What a user must know of the covariates before trusting a forecast or a test."""

import numpy as np

from gasom.data.days import Days
from gasom.data.readings import listing
from gasom.data.weather.gaps import spans
from gasom.data.weather.variables import far_outside
from gasom.data.weather_forecasts import LEAST_ARCHIVED
from gasom.errors import InputError
from gasom.notices import Notice

_WEEK, _RECENT_DAYS = 7, 28
_FEW_VALUES = 12  # a covariate with no more, such as a flag for closed days, has no usual range


def check_weather(days: Days, origin: int, stop: int) -> list[Notice]:
    """Refuse a forecast for which a covariate is missing, and warn of one that looks wrong.

    The forecast is made at the flat position `origin`, and ends before `stop`.
    """
    today, notices = origin // days.readings, []
    for name, values in days.covariates.items():
        seen = _seen_from(days, name, origin, stop)
        missing, positions = np.isnan(seen), np.arange(stop)
        if missing[origin:].any():
            raise InputError(_how_to_add(days, name, missing & (positions >= origin)))
        if (missing := missing & (positions >= origin - _WEEK * days.readings)).any():
            notices.append(
                Notice(
                    "covariate gaps before the forecast",
                    f"The forecast rests on the last week's {name!r}, which is missing for "
                    f"{spans(days, missing)}. Earlier values stand in. Add those rows to be safe.",
                )
            )
        ahead = seen.reshape(-1, days.readings)[today:]
        if far := _far_from_recent(values[:today], ahead, days.start + today):
            notices.append(Notice("covariate far from recent values", f"{name!r} {far}"))
    if days.weather and (names := _without_archive(days, today - LEAST_ARCHIVED)):
        notices.append(
            Notice(
                "intervals from measured weather",
                f"The interval is likely too narrow: for lack of archived forecasts of "
                f"{listing(names)}, it was calibrated on measured weather.",
            )
        )
    return notices


def weather_statements(days: Days, test_rows: np.ndarray) -> dict[str, str | None]:
    """Sentences for the report: why the weather flatters a test on these rows, and its credit."""
    weather, sentences = days.weather, []
    if weather and (names := _without_archive(days, int(test_rows[0]))):
        count = int((test_rows < weather.all_archived_from).sum())
        which = "" if count == len(test_rows) else f" in {count} of {len(test_rows)} forecasts"
        sentences.append(
            f"The test flatters: it took measured {listing(names)} for the weather forecast"
            f"{which}. Real errors will be larger, and the interval will hold less."
        )
        if not weather.credit:
            sentences.append(f"Add archived forecasts as {names[0] + '_forecast'!r}.")
    if names := [name for name in days.covariates if not (weather and name in weather.values)]:
        sentences.append(
            f"The test took {listing(names)} as known ahead. If that is measured weather, the "
            "test flatters: give it with --weather, beside its archived forecasts."
        )
    return {"flattery": " ".join(sentences) or None, "credit": weather.credit if weather else None}


def _without_archive(days: Days, row: int) -> list[str]:
    assert days.weather is not None
    return [name for name, first in days.weather.archived_from.items() if first > max(row, 1)]


def _seen_from(days: Days, name: str, origin: int, stop: int) -> np.ndarray:
    """The covariate up to `stop` as it is known at the origin, with NaN where it is not given."""
    seen, weather = days.covariates[name].ravel(), days.weather
    if weather and name in weather.values:
        first = int(weather.measured_before(name, np.array(origin)))
        forecast = weather.at(name, np.arange(len(days)), np.array(origin)).ravel()
        seen = np.r_[seen[:first], forecast[first:]]
    return np.r_[seen, np.full(max(stop - len(seen), 0), np.nan)][:stop]


def _how_to_add(days: Days, name: str, missing: np.ndarray) -> str:
    needs = f"The forecast needs {name} for {spans(days, missing)}."
    weather = days.weather
    if not weather or name not in weather.values:
        return f"{needs} Add those rows to the data, with that column filled and the load empty."
    if weather.credit:
        return f"{needs} The weather service gave none. Pass a file that has it with --weather."
    return f"{needs} Add those rows to the weather, in the column {name + '_forecast'!r}."


def _far_from_recent(history: np.ndarray, ahead: np.ndarray, today: np.datetime64) -> str | None:
    """The rest of a sentence on the first day ahead whose values no weather explains."""
    history = history[~np.isnan(history).any(axis=1)]
    if len(history) < _RECENT_DAYS / 2 or len(np.unique(history)) <= _FEW_VALUES:
        return None
    recent, changes = history[-_RECENT_DAYS:], np.abs(np.diff(history.mean(axis=1)))
    low, high, margin = recent.min(), recent.max(), changes[-_RECENT_DAYS:].mean()
    before = recent[-1]
    for row, day in enumerate(ahead):
        given = ~np.isnan(day)
        mean = float(day[given].mean())
        is_outside = not low - margin <= mean <= high + margin
        if is_outside or (given.all() and abs(mean - before.mean()) > 2 * changes.max()):
            return (
                f"averages {mean:.3g} on {today + row}, far from its recent values of {low:.3g} to "
                f"{high:.3g}. Check that its unit has not changed."
            )
        if len(strays := day[far_outside(day, history)]):
            return (
                f"reaches {strays[0]:.4g} on {today + row}, far from all its earlier values of "
                f"{history.min():.3g} to {history.max():.3g}. Check that this is no error."
            )
        if given.all():  # a heat wave may build up day by day
            before, low, high = day, min(low, day.min()), max(high, day.max())
    return None
