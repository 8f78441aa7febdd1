"""Telling the user where covariates are missing, and what stands in for them."""

import numpy as np

from gasom.data.cleaning.runs import runs
from gasom.data.days import SECONDS_A_DAY, Days
from gasom.data.readings import Diagnostics

_RECENT_DAYS = 28  # as far back as the models look from an origin
_MANY = 0.05  # of the readings
_MOST_SPANS = 3


def report_gaps(days: Days, diagnostics: Diagnostics) -> None:
    """Count the gaps beside the load. Recent ones, or many, are a warning."""
    has_load = ~np.isnan(days.values)
    recent = np.flatnonzero(has_load.any(axis=1))[-_RECENT_DAYS:]

    def report(subject: str, missing: np.ndarray, effect: str) -> None:
        if not (missing := missing & has_load).any():
            return
        hours = missing.sum() * 24 / days.readings
        count = int(missing.any(axis=1).sum())
        sentence = (
            f"{subject} is missing for {hours:,g} hour(s) on {count:,} day(s): "
            f"{spans(days, missing)}. {effect}"
        )
        if missing[recent].any() or missing.sum() > _MANY * has_load.sum():
            diagnostics.warn("covariate gaps", sentence)
        else:
            diagnostics.note(sentence)

    for name, values in days.covariates.items():
        effect = "Values from a week earlier stand in, which makes the forecasts there worse."
        report(repr(name), np.isnan(values), effect)
        if days.weather and name in days.weather.values:
            missing = np.isnan(days.weather.values[name][0]) & ~np.isnan(values)
            effect = "In a backtest, the last day that was measured stands in."
            report(f"The forecast of {name!r}", missing, effect)


def spans(days: Days, missing: np.ndarray) -> str:
    """The latest runs of marked readings, by their first and last stamps."""
    firsts, stops = runs(missing)
    unit = "m" if SECONDS_A_DAY // days.readings % 60 == 0 else "s"
    ends = days.stamps(np.column_stack([firsts, stops - 1])[-_MOST_SPANS:]).astype(f"M8[{unit}]")
    named = [" to ".join(dict.fromkeys(str(end).replace("T", " ") for end in two)) for two in ends]
    earlier = len(firsts) - len(named)
    return ", ".join(named) + (f" and {earlier:,} earlier gap(s)" if earlier else "")
