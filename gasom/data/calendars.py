"""The days off: public holidays, and the user's own closed days."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gasom.data.closed_days import closed_days
from gasom.data.options import ReadOptions
from gasom.errors import InputError


class HolidayCalendar(NamedTuple):
    dates: np.ndarray  # sorted
    names: np.ndarray
    closed: tuple[np.datetime64, ...]  # those of the dates that the user listed


def days_off(
    calendars: Sequence[str], first: np.datetime64, last: np.datetime64, date_order: str | None
) -> HolidayCalendar:
    """The days off that `calendars` name. Public holidays cover `first` to a year after `last`."""
    public: dict[np.datetime64, str] = {}
    closed: dict[np.datetime64, str] = {}
    for calendar in calendars:
        if Path(calendar).is_absolute() or re.match(r"\d{4}-", calendar):
            closed |= closed_days(calendar, date_order)
        elif calendar.lower() != "none":
            public |= _public_holidays(calendar, first, last)
    named = closed | public  # a public holiday inside a closure keeps its name
    dates = sorted(named)
    names = np.array([named[day] for day in dates], str)
    return HolidayCalendar(np.array(dates, "datetime64[D]"), names, tuple(sorted(closed)))


def check_calendars(options: ReadOptions) -> None:
    """Refuse an unknown country or an unreadable file once, rather than for each of many series."""
    any_day = np.datetime64("2020-01-01")
    days_off(options.calendars, any_day, any_day, options.date_order)


def _public_holidays(
    code: str, first: np.datetime64, last: np.datetime64
) -> dict[np.datetime64, str]:
    """The holidays of a place such as "FR" or "US-NY"."""
    import holidays  # slow to import, and most files name no country

    country, _, region = code.partition("-")
    years = range(int(str(first)[:4]) - 1, int(str(last)[:4]) + 3)
    try:
        place = holidays.country_holidays(country.upper())
    except (NotImplementedError, TypeError):
        raise InputError(
            f"Unknown country {country!r} in --holidays. "
            "Give an ISO code such as FR, US or US-NY, a file of closed days, or none."
        ) from None
    regions = place.subdivisions
    subdivision = {name.upper(): name for name in regions}.get(region.upper())
    if region and not subdivision:
        raise InputError(
            f"Unknown subdivision {region!r} in --holidays. "
            f"Those of {country.upper()} are: {', '.join(regions) or 'none'}."
        )
    # Left open, the language would follow the user's locale.
    language = "en_US" if "en_US" in place.supported_languages else place.default_language
    names = holidays.country_holidays(country.upper(), subdivision, years, language=language)
    return {np.datetime64(day, "D"): name for day, name in names.items()}
