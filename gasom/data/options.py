"""The reading options, declared once for `load`, the functions that take its keywords, and flags.

`gasom --help` imports this file, so it imports no numerical library.
"""

import datetime
import os
import re
import zoneinfo
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from gasom.data.weather_option import normalised
from gasom.errors import InputError, check_choice
from gasom.keywords import About, Flag, Role

if TYPE_CHECKING:
    import pandas as pd

Span = tuple[datetime.date | None, datetime.date | None]

_CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "stamps": ("start", "end"),
}


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read one series. Values are checked and put in one form on construction.

    An option with `Role.LAYOUT` describes one file. The others hold for any copy of the series.
    """

    value: Annotated[
        str | Sequence[str | int] | None,
        About(
            'The load\'s column, by name or by number from 1; "A,B" adds several up. '
            "A list does too, and part of a name is enough if it fits one column.",
            Role.LAYOUT,
            Flag("COLUMN"),
        ),
    ] = None
    time: Annotated[
        str | None,
        About('The column of times, or several, as in "Date,Hour".', Role.LAYOUT, Flag("COLUMN")),
    ] = None
    zone: Annotated[
        str | None,
        About(
            'The zone or meter to read from a table of several; "A,B" or "sum" adds them up.',
            Role.LAYOUT,
            Flag("NAME"),
        ),
    ] = None
    sheet: Annotated[
        str | None,
        About(
            "Read only this sheet of a workbook, or this file of a zip or folder.",
            Role.LAYOUT,
            Flag("NAME"),
        ),
    ] = None
    timezone: Annotated[
        str | None,
        About(
            "The local time zone, such as Europe/Paris. Stamps in UTC or with an offset are "
            "converted to it, and other stamps are taken to be in it. A clock that never changes "
            "is written like UTC-05:00.",
            flag=Flag("NAME"),
        ),
    ] = None
    date_order: Annotated[
        str | None,
        About(
            'How to read a date like 01/02/03. One of "dmy", "mdy" and "ymd".',
            Role.LAYOUT,
            Flag(choices=_CHOICES["date_order"]),
        ),
    ] = None
    decimal: Annotated[
        str | None,
        About(
            'The decimal mark in a number like 1,234. Either "point" or "comma".',
            Role.LAYOUT,
            Flag(choices=_CHOICES["decimal"]),
        ),
    ] = None
    stamps: Annotated[
        str | None,
        About(
            'Which end of its interval a time stamp marks. Either "start" or "end".',
            Role.LAYOUT,
            Flag(choices=_CHOICES["stamps"]),
        ),
    ] = None
    covariates: Annotated[
        Sequence[str],
        About(
            "Columns that are known ahead, such as a temperature forecast. Part of a name is "
            "enough if it fits one column.",
            flag=Flag("A,B", _names, repeatable=True),
        ),
    ] = ()
    weather: Annotated[
        "str | os.PathLike[str] | pd.DataFrame | Sequence[tuple[float, float]] | None",
        About(
            "Weather, joined by time: a file or table whose column X is measured and X_forecast is "
            'what was forecast, or places such as "40.7,-74.0;42.7,-73.8" to fetch from '
            "Open-Meteo. All its columns are used, unless `covariates` names some.",
            flag=Flag("FILE|LAT,LON"),
        ),
    ] = None
    running_total: Annotated[
        bool,
        About("The values are a meter's counter, whose differences are the load.", flag=Flag()),
    ] = False
    holidays: Annotated[
        str | os.PathLike[str] | Sequence[str | os.PathLike[str] | datetime.date] | None,
        About(
            "Days off: a country such as FR or US-NY, a file of closed days or ranges, or both as "
            '"FR,closed.csv". A list may also hold dates. "none" means no days off, even for a '
            "named data set.",
            flag=Flag("CODE|FILE"),
        ),
    ] = None
    start: Annotated[
        str | datetime.date | None,
        About("The first day to read, as YYYY-MM-DD.", Role.LAYOUT, Flag("DATE")),
    ] = None
    end: Annotated[
        str | datetime.date | None,
        About("The last day to read, as YYYY-MM-DD.", Role.LAYOUT, Flag("DATE")),
    ] = None
    keep_outliers: Annotated[
        bool, About("Leave spikes, dropouts and stuck readings as they are.", flag=Flag())
    ] = False
    drop_outliers: Annotated[
        bool,
        About(
            "Set bad readings aside even if they hold over 5 % of the energy. Otherwise gasom "
            "stops there, and asks for this or `keep_outliers`.",
            flag=Flag(),
        ),
    ] = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                check_choice("--" + name.replace("_", "-"), getattr(self, name), choices)
        first, last = self.span
        if first and last and first > last:
            raise InputError(f"--start {first} is after --end {last}. Swap them.")
        value, covariates = self.value, self.covariates
        vars(self).update(
            value=tuple(map(str, value)) if isinstance(value, list | tuple) else _text(value),
            time=_text(self.time),
            zone=_text(self.zone),
            timezone=timezone_named(self.timezone),
            covariates=tuple(map(str, [covariates] if isinstance(covariates, str) else covariates)),
            weather=normalised(self.weather),
            holidays=_calendars(self.holidays),
            running_total=bool(self.running_total),
            start=_text(first),
            end=_text(last),
            keep_outliers=bool(self.keep_outliers),
            drop_outliers=bool(self.drop_outliers),
        )

    @property
    def span(self) -> Span:
        return _date("--start", self.start), _date("--end", self.end)

    @property
    def calendars(self) -> tuple[str, ...]:
        """`holidays` as a tuple of countries' codes, absolute paths, and dates or their ranges."""
        given: Any = self.holidays
        return (given,) if isinstance(given, str) else given or ()

    def for_one_series(self) -> "ReadOptions":
        """These options without the fields that a subclass adds."""
        return ReadOptions(**{f.name: getattr(self, f.name) for f in fields(ReadOptions)})

    def without_frames(self) -> "ReadOptions":
        """These options without a pandas object as `weather`, which a run cannot store."""
        return self if isinstance(self.weather, str) else replace(self, weather=None)

    def source(self, dataset: str | None) -> dict[str, Any]:
        """The options that were given, as JSON values with which `load` reads the series again."""
        given = vars(self.for_one_series().without_frames()) | {"dataset": dataset}
        return {key: list(v) if isinstance(v, tuple) else v for key, v in given.items() if v}


@dataclass(frozen=True, kw_only=True)
class LoadOptions(ReadOptions):
    """The parameters of `load`."""

    dataset: Annotated[
        "str | os.PathLike[str] | pd.Series | pd.DataFrame",
        About("A data set's name, a file, a folder, or a pandas Series or DataFrame."),
    ] = field(default="portugal", kw_only=False)
    latest: Annotated[
        bool, About("Download an operator's data set up to now, whatever `end` says.")
    ] = False
    cache: Annotated[
        str | os.PathLike[str] | None,
        About("The folder that keeps downloads. With None, they are not kept.", Role.RUNNING),
    ] = "cache"

    def __post_init__(self) -> None:
        if self.latest:
            vars(self).update(end=None)
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class ManyReadOptions(ReadOptions):
    """How to read many series. `value` picks columns of a wide table, `zone` rows of a long one."""

    names: Annotated[
        str | None,
        About(
            "The column of a long table that names the series, if it is not detected.",
            Role.LAYOUT,
            Flag("COLUMN"),
        ),
    ] = None
    places: Annotated[
        "str | os.PathLike[str] | pd.DataFrame | None",
        About(
            "A table that gives series their own settings: the column series, and any of "
            "holidays, timezone and weather.",
            flag=Flag("FILE"),
        ),
    ] = None


def timezone_named(given: str | None) -> str | None:
    if given is None:
        return None
    if name := _timezones().get(str(given).lower()):
        return name
    if fixed := re.fullmatch(r"(?i)(?:UTC|GMT)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", str(given)):
        sign, hours, minutes = fixed[1], int(fixed[2]), int(fixed[3] or 0)
        etc = f"Etc/GMT{hours if sign == '-' else -hours:+}"  # these names have the opposite sign
        is_named = not minutes and etc.lower() in _timezones()
        return etc if is_named else f"UTC{sign}{hours:02}:{minutes:02}"
    raise InputError(
        f"Unknown --timezone {given!r}. Give a name such as Europe/Paris, America/New_York or UTC, "
        "or a clock that never changes, such as UTC-05:00."
    )


def _calendars(given: Any) -> str | tuple[str, ...] | None:
    """Each country, file or date of `holidays`. Paths become absolute, as a run stores them."""
    if given is None:
        return None
    if isinstance(given, str) and not _is_file(given):
        given = [part.strip() for part in re.split(r"[,+]", given) if part.strip()]
    parts = []
    for part in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
        text = str(part)
        is_code = re.fullmatch(r"(?i)none|[a-z]{2,3}(-[^./\\]+)?", text)
        is_path = _is_file(text) or re.search(r"[/\\]|\.[a-z]", text, re.IGNORECASE)
        parts.append(str(Path(text).expanduser().absolute()) if is_path and not is_code else text)
    return parts[0] if len(parts) == 1 else tuple(parts)


def _is_file(text: str) -> bool:
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113 (pathlib may raise)


@cache
def _timezones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


def _text(given: object) -> str | None:
    return None if given is None else str(given)


def _date(flag: str, given: str | datetime.date | None) -> datetime.date | None:
    try:
        return None if given is None else datetime.datetime.fromisoformat(str(given)).date()
    except ValueError:
        raise InputError(f"{flag} {given!r} is not a date. Write it like 2024-01-31.") from None
