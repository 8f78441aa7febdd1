"""The keywords of `load`, checked."""

import datetime
import zoneinfo
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cache
from typing import Any

from gasom.data.readings import Options
from gasom.errors import InputError, check_choice

Span = tuple[datetime.date | None, datetime.date | None]


@dataclass(frozen=True)
class Request:
    """How to read a data set, and what to make of its readings."""

    options: Options
    span: Span
    holidays: str | None
    keep_outliers: bool

    @classmethod
    def of(
        cls,
        *,
        value: str | Sequence[str | int] | None = None,
        time: str | None = None,
        zone: str | None = None,
        sheet: str | None = None,
        timezone: str | None = None,
        date_order: str | None = None,
        decimal: str | None = None,
        stamps: str | None = None,
        start: str | datetime.date | None = None,
        end: str | datetime.date | None = None,
        holidays: str | None = None,
        covariates: Sequence[str] = (),
        running_total: bool = False,
        keep_outliers: bool = False,
    ) -> "Request":
        options = Options(
            value=tuple(map(str, value)) if isinstance(value, list | tuple) else _text(value),
            time=_text(time),
            zone=_text(zone),
            sheet=sheet,
            timezone=timezone_named(timezone),
            date_order=_choice("--date-order", date_order, "dmy", "mdy", "ymd"),
            decimal=_choice("--decimal", decimal, "point", "comma"),
            stamps=_choice("--stamps", stamps, "start", "end"),
            covariates=tuple(map(str, [covariates] if isinstance(covariates, str) else covariates)),
            running_total=bool(running_total),
        )
        first, last = _date("--start", start), _date("--end", end)
        if first and last and first > last:
            raise InputError(f"--start {first} is after --end {last}. Swap them.")
        return cls(options, (first, last), holidays, bool(keep_outliers))

    def source(self, dataset: str | None) -> dict[str, Any]:
        """The keywords that were given, as JSON values."""
        start, end = (bound and str(bound) for bound in self.span)
        given = asdict(self.options) | {"holidays": self.holidays, "start": start, "end": end}
        given |= {"keep_outliers": self.keep_outliers, "dataset": dataset}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items() if v}


def timezone_named(given: str | None) -> str | None:
    if given is None:
        return None
    if name := _timezones().get(str(given).lower()):
        return name
    raise InputError(
        f"Unknown --timezone {given!r}. Give a name such as Europe/Paris, America/New_York or UTC."
    )


@cache
def _timezones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _choice(flag: str, given: str | None, *choices: str) -> str | None:
    if given is not None:
        check_choice(flag, given, choices)
    return given


def _date(flag: str, given: str | datetime.date | None) -> datetime.date | None:
    try:
        return None if given is None else datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"{flag} {given!r} is not a date. Write it like 2024-01-31.") from None
