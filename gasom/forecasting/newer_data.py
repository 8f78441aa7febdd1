"""Reading a run's data anew, or a newer copy of them, as the search read them."""

import logging
from typing import Any

from gasom.data.days import Days
from gasom.data.load import load
from gasom.data.sources.catalog import PRESETS
from gasom.errors import InputError
from gasom.forecasting.saved import SavedModel

# Options that say what the series means, and so hold for any copy of it, however laid out.
LASTING_OPTIONS = ("holidays", "covariates", "timezone", "keep_outliers", "running_total")
_AMPLE_DAYS = 730  # two of every season and holiday

log = logging.getLogger(__name__)


def read_newer(saved: SavedModel, data: Any, reading: dict[str, Any]) -> Days:
    source = dict(saved.source)
    tuned_on = source.pop("dataset", None)
    if data is None:
        if tuned_on is None:
            raise InputError("This run was tuned on a pandas object. Pass the data, or --dataset.")
        return load(tuned_on, **source | reading)
    if tuned_on in PRESETS:  # a file of the same grid has the same holidays
        source.setdefault("holidays", PRESETS[tuned_on].holidays)
    source.pop("end", None)  # it would cut off exactly what is new
    lasting = {name: source[name] for name in LASTING_OPTIONS if name in source}
    layout = {k: v for k, v in source.items() if k not in lasting and k not in reading}
    flags = " ".join(f"--{name.replace('_', '-')} {value!r}" for name, value in layout.items())
    try:
        days, outcome = load(data, **source | reading), "were read as in the search, with"
    except InputError:
        # A newer export is usually laid out like the old one, but need not be.
        if not layout:
            raise
        days, outcome = load(data, **lasting | reading), "do not fit, and were read without,"
    if layout and days.source.get("dataset", "") != tuned_on:
        log.warning("These data %s %s. Check that this is the same series.", outcome, flags)
    return days


def warn_if_unlike(saved: SavedModel, days: Days) -> None:
    first, last = saved.dates
    tuned_days = int((last - first).astype(int)) + 1
    if len(days) < min(tuned_days / 2, _AMPLE_DAYS):
        log.warning(
            "The model was tuned on %d days, and is fitted anew on these %d alone, so its forecast "
            "and interval can be far worse. Pass the whole history: a folder that holds the old "
            "file and the new one works as --dataset.",
            tuned_days,
            len(days),
        )
    if days.readings != saved.readings or days.dates[-1] < first:
        log.warning(
            "The model was tuned on %s to %s with %d readings a day, and these data are %s to %s "
            "with %d. If this is another series, give it a search of its own.",
            *(first, last, saved.readings),
            *(days.start, days.dates[-1], days.readings),
        )
