"""Which day a forecast is for, and which readings it rests on, wherever the data end."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gasom.data.cleaning.gaps import LONGEST_GAP, fill_gaps
from gasom.data.cleaning.origin import known_at
from gasom.data.clock import spell_offset
from gasom.data.days import SECONDS_A_DAY, WEEK, Days
from gasom.errors import InputError
from gasom.forecasting.settings import FARTHEST_DAY, NAMED_DAYS, parse_date
from gasom.notices import Notice


class Timing(NamedTuple):
    days: Days  # as they were known at the origin
    start: int  # the row of the first day to forecast
    lead: int  # the readings between the origin and that day
    notices: list[Notice]


def date_of(day: object, timezone: str | None) -> datetime.date:
    """A date as users give it. "today" and "tomorrow" follow the zone's clock, if any."""
    if isinstance(day, str) and day.lower() in NAMED_DAYS:
        return pd.Timestamp.now(timezone).date() + datetime.timedelta(NAMED_DAYS[day.lower()])
    return parse_date(day)


def clock_of(days: Days) -> str | None:
    """The data's time zone, or else the offset from UTC that their last stamps state."""
    if days.timezone or not days.utc_offsets:
        return days.timezone
    return f"UTC{spell_offset(days.utc_offsets[-1][1])}"


def next_row(days: Days, lead: int) -> int:
    """The day after the last reading, or one day later for each full 24 hours of lead."""
    known = sound_stop(days)
    # Final readings that were set aside as faulty still tell which day is tomorrow.
    stamped = max(known, (days.last_stamped or 0) + 1)
    end = stamped if stamped - known <= WEEK * days.readings else known
    return (end - 1) // days.readings + 1 + lead // days.readings


def sound_stop(days: Days) -> int:
    """The flat position after the last sound reading."""
    return int(np.flatnonzero(~np.isnan(days.values)).max(initial=-1)) + 1


def timing_of(days: Days, lead: int, day: datetime.date | None, keeps_lead: bool) -> Timing:
    """The timing of a forecast for `day`, or for the next one, by a model tuned for `lead`.

    Unless it `keeps_lead`, it also uses the readings within the lead.
    """
    readings = days.readings
    start = next_row(days, lead) if day is None else _row_of(day, days)
    latest_origin = max(start * readings - lead * keeps_lead, 0)
    seen = known_at(days, latest_origin)
    known = sound_stop(seen)
    _check_distance(days, start, known)
    used = start * readings - known
    if 0 < used - lead <= LONGEST_GAP * readings // SECONDS_A_DAY:
        # The backtest bridges such a short gap before an origin, and keeps its lead.
        used, seen = lead, _bridged_to(seen, (start * readings - lead) // readings)
    notices = timing_notices(days, start, known, lead, used, is_named=day is not None)
    return Timing(seen, start, used, notices)


def timing_notices(
    days: Days, start: int, known: int, lead: int, used: int, is_named: bool = False
) -> list[Notice]:
    """Warnings where the origin or its last week differ from the backtest's, which has `lead`."""
    readings, day = days.readings, days.start + start
    last, hours = _stamp(days, known - 1), 24 / readings
    unused = int((~np.isnan(days.values.ravel()[start * readings - used :])).sum())
    notices = []
    if unused and not is_named:
        # Data that end at midnight are usually those of the morning after, when `day` is today.
        which = day + (sound_stop(days) % readings == 0)
        text = (
            f"With a lead of {lead * hours:g} hours, the forecast is for {day}. It rests on the "
            f"readings up to {last}, and leaves out {unused} later ones. To use them, name the "
            f"day that you want, as in --day {which}."
        )
        notices.append(Notice("readings left out", text))
    if (late := start * readings - lead - known) > 0:
        cause = "The last" if is_named else "The last day is incomplete: its last"
        effect = "its interval allows for that" if used > lead else "those readings are estimated"
        text = (
            f"{cause} sound reading is at {last}. The forecast for {day} is made {late * hours:g} "
            f"hour(s) further ahead than in the backtest, and {effect}."
        )
        notices.append(Notice("further ahead than tested", text))
    if not days.complete[: known // readings][-WEEK:].all():
        text = f"The last week has gaps. For {day}, readings from a week earlier stand in for them."
        notices.append(Notice("gaps in the last week", text))
    return notices


def _row_of(day: datetime.date, days: Days) -> int:
    return int((np.datetime64(day, "D") - days.start).astype(int))


def _check_distance(days: Days, start: int, known: int) -> None:
    day = days.start + start
    if known <= 0:
        raise InputError(
            f"There is no reading to forecast {day} from: the data start on {days.start}. Name a "
            "later --day."
        )
    if start - -(-known // days.readings) >= FARTHEST_DAY:
        raise InputError(
            f"The last reading before {day} is at {_stamp(days, known - 1)}, and gasom forecasts "
            f"at most {FARTHEST_DAY} days ahead. Pass newer data with --dataset, or name an "
            "earlier --day."
        )


def _bridged_to(days: Days, stop: int) -> Days:
    """The days with a short gap at the end of row `stop - 1` filled, as the repairs would fill it
    once later readings arrive."""
    values = days.values.copy()
    values[stop - 1] = fill_gaps(values[:stop], stop * days.readings)[-1]
    if days.originals is None:
        return replace(days, values=values)
    filled = np.flatnonzero(np.isnan(days.values) & ~np.isnan(values))
    filled = np.setdiff1d(filled, days.originals[0])
    positions, originals = days.originals
    originals = np.r_[originals, np.full(len(filled), np.nan)]
    return replace(days, values=values, originals=(np.r_[positions, filled], originals))


def _stamp(days: Days, position: int) -> str:
    return str(days.stamps(np.array(position)).astype("datetime64[m]"))
