"""Warnings about a forecast that looks wrong, or rests on other data than the search did."""

import numpy as np

from gasom.data.days import Days
from gasom.data.sources.operators import OPERATORS
from gasom.forecasting.tuned_model import TunedModel
from gasom.notices import Notice

LATELY = 28  # the complete days that a forecast is compared with
LONG_PAST = 7  # days
UNTUNED_KINDS = _NO_MODEL, _NEW_METER = "no tuned model", "new meter"
_LEAST_MARGIN = 0.25  # of the mean load
_NEW_DAYS = 31
_AMPLE_DAYS = 730  # two of every season and holiday


def far_from_recent_load(forecast: np.ndarray, history: Days, day: np.datetime64) -> list[Notice]:
    """Warn if a reading or a day's mean misses its recent range by more than that range is wide."""
    # Without the last day, since a fault there is what usually throws a forecast off.
    lately = history.values[history.complete][-LATELY - 1 : -1]
    days = forecast.reshape(-1, history.readings)
    measures = [("daily mean", days.mean(axis=1), lately.mean(axis=1)), ("load", days, lately)]
    for what, ours, seen in measures if len(lately) else ():
        low, high = seen.min(), seen.max()
        margin = max(high - low, _LEAST_MARGIN * np.abs(lately).mean())
        misses = np.maximum(low - ours, ours - high)
        if misses.max() > margin:
            text = (
                f"The forecast for {day} lies far outside all that was seen lately: its {what} "
                f"reaches {ours.flat[misses.argmax()]:.6g}, where the last {len(lately)} days ran "
                f"from {low:.6g} to {high:.6g}. Check the last readings and any covariates before "
                "you use it."
            )
            return [Notice("far from recent load", text)]
    return []


def long_past(day: np.datetime64, dataset: str | None) -> list[Notice]:
    """Warn if the data end so early that the day after them is long past."""
    age = int((np.datetime64("today") - day).astype(int))
    if age <= LONG_PAST:
        return []
    is_fetched = dataset in OPERATORS
    cure = "--latest fetches them up to now." if is_fetched else "Pass newer ones with --dataset."
    text = f"The forecast is for {day}, which is long past ({age} days ago), as the data end then."
    return [Notice("long past", f"{text} {cure}")]


def without_a_search(days: Days, day: np.datetime64) -> list[Notice]:
    """Warn that the series has no tuned model, and was forecast by new-meter."""
    count = int(days.complete.sum())
    how = (
        f"its forecast for {day} is by a model that was fitted on other meters, whose errors also "
        "calibrate its interval"
    )
    if count >= _NEW_DAYS:
        text = f"The series is new, or has no tuned model that can be used: {how}."
        return [Notice(_NO_MODEL, text)]
    text = (
        f"New meter with a short history ({count} complete days): {how}. Search again once it has "
        "a month of history."
    )
    return [Notice(_NEW_METER, text)]


def too_far_ahead(model: str, day: np.datetime64) -> Notice:
    text = (
        f"The history is too short to train {model} for a day as far ahead as {day}. The forecast "
        "is by new-meter, a model that was fitted on other meters."
    )
    return Notice("too far ahead for the tuned model", text)


def unlike_the_search(tuned: TunedModel, days: Days) -> list[Notice]:
    """Warn if the data are much shorter than those of the search, or look like another series."""
    first, last, notices = tuned.first_day, tuned.last_day, []
    tuned_days = int((last - first).astype(int)) + 1
    if len(days) < min(tuned_days / 2, _AMPLE_DAYS):
        text = (
            f"The model was tuned on {tuned_days} days, and is fitted anew on these {len(days)} "
            "alone, so its forecast and interval can be far worse. Pass the whole history: a "
            "folder that holds the old file and the new one works as --dataset."
        )
        notices.append(Notice("shorter than the search's data", text))
    if days.readings != tuned.readings or days.dates[-1] < first:
        text = (
            f"The model was tuned on {first} to {last} with {tuned.readings} readings a day, and "
            f"these data are {days.start} to {days.dates[-1]} with {days.readings}. If this is "
            "another series, give it a search of its own."
        )
        notices.append(Notice("unlike the search's data", text))
    return notices
