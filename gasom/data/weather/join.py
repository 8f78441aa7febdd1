"""Joining weather to the days of a load."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gasom.data.days import Days
from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.covariate_tables import UnknownCovariateError
from gasom.data.readings import Diagnostics, Layout, listing
from gasom.data.weather.files import WeatherFile
from gasom.data.weather.gaps import report_gaps
from gasom.data.weather.grid import Gridded, as_measured, interpolated, local_seconds, to_grid
from gasom.data.weather.open_meteo import OpenMeteo
from gasom.data.weather.variables import TimedValues, Variable, Weather
from gasom.data.weather_forecasts import WeatherForecasts
from gasom.data.weather_option import places_in
from gasom.errors import InputError

WeatherSource = WeatherFile | OpenMeteo

MOST_VARIABLES = 12  # each adds some 250 columns to a regression
_WARMEST_HOURS = range(11, 19)
_DAYS_AHEAD = 31  # of weather that are kept after the load
_LATE_DAYS = 7  # by which a covariate may start after the load, since those are only ever lags


class _Joined(NamedTuple):
    """One variable on the load's grid."""

    actual: np.ndarray  # as measured, or else as forecast
    forecasts: np.ndarray  # (issues, days, readings a day)
    archived_from: int
    known: np.ndarray
    unmeasured: np.ndarray  # where `actual` holds a forecast


def open_weather(
    options: ReadOptions, cache: str | os.PathLike[str] | None, diagnostics: Diagnostics
) -> WeatherSource | None:
    """The source that `options.weather` names. A file is read now, and a place asked for later."""
    if options.weather is None:
        return None
    if places := places_in(options.weather):
        return OpenMeteo(places, options.covariates, cache)
    return WeatherFile.read(options.weather, options, diagnostics)


@contextmanager
def offering(source: WeatherSource | None) -> Iterator[None]:
    """Add the weather's variables to the choices in a refusal of `--covariates`."""
    try:
        yield
    except UnknownCovariateError as error:
        if source is None:
            raise
        raise InputError(f"{error} The weather has {listing(source.names)}.") from error


def with_weather(days: Days, source: WeatherSource | None, earlier: Layout) -> Days:
    """The days with the weather as covariates, and with all covariates checked for gaps.

    `earlier` is a search's layout, which names the variables that its model was tested with.
    """
    if source is None and not days.covariates:
        return days
    diagnostics = Diagnostics(list(days.notes), warnings=list(days.warnings))
    if source is not None:
        weather, tested = source.weather_for(days, diagnostics), earlier.get("weather", ())
        if tested and weather.variables.keys() >= set(tested):
            weather = replace(weather, variables={name: weather.variables[name] for name in tested})
        days = _join(days, weather, diagnostics)
        if tested and set(tested) != set(days.layout["weather"]):
            diagnostics.warn(
                "weather changed",
                f"The model was tested with {listing(tested)} as its weather, and now gets "
                f"{listing(days.layout['weather'])}. If those are other variables, search again.",
            )
    days = _from_first_covariates(days, diagnostics)
    report_gaps(days, diagnostics)
    return replace(days, notes=tuple(diagnostics.notes), warnings=tuple(diagnostics.warnings))


def _join(days: Days, weather: Weather, diagnostics: Diagnostics) -> Days:
    rows = len(days) + _DAYS_AHEAD
    joined = {name: _on_grid(v, days, rows, diagnostics) for name, v in weather.variables.items()}
    joined = _useful(joined, days, weather, diagnostics)
    given = np.any([~np.isnan(each.actual) for each in joined.values()], axis=(0, 2))
    rows = max(len(days), int(np.flatnonzero(given)[-1]) + 1)

    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, _DAYS_AHEAD), (0, 0)), constant_values=np.nan)

    for name, each in joined.items():
        diagnostics.note(_description(name, weather.variables[name], each, days))
        _warn_if_unlike(name, each, diagnostics)
        variable = weather.variables[name]
        if np.isnan((variable.measured or variable.forecasts[0]).offsets).all():
            _warn_if_shifted(name, each.actual, days, diagnostics)
    own = {name: padded(values) for name, values in days.covariates.items()}
    forecasts = WeatherForecasts(
        {name: each.forecasts for name, each in joined.items()},
        {name: each.archived_from for name, each in joined.items()},
        {name: each.known for name, each in joined.items()},
        weather.hours_ahead,
        weather.credit,
    )
    covariates = own | {name: each.actual for name, each in joined.items()}
    longer = replace(days, values=padded(days.values), covariates=covariates, weather=forecasts)
    return replace(longer.head(rows), layout=days.layout | {"weather": list(joined)})


def _on_grid(variable: Variable, days: Days, rows: int, diagnostics: Diagnostics) -> _Joined:
    def grid(samples: TimedValues) -> Gridded:
        return to_grid(local_seconds(samples, days, diagnostics), samples.values, days, rows)

    nothing = np.full((rows, days.readings), np.nan)
    measured = grid(variable.measured) if variable.measured else Gridded(nothing, 1)
    actual, known = as_measured(measured)
    issues = np.array([interpolated(grid(each)) for each in variable.forecasts] or [nothing])
    unmeasured = np.isnan(actual) & ~np.isnan(issues[0])
    actual = np.where(unmeasured, issues[0], actual)
    # Until the archive begins, the measurements are all that a backtest can take for forecasts.
    archived = ~np.isnan(issues[0]).ravel()
    first = int(archived.argmax()) if archived.any() else archived.size
    issues.reshape(len(issues), -1)[:, :first] = interpolated(measured).ravel()[:first]
    for fresher, older in zip(issues[-2::-1], issues[:0:-1], strict=True):
        np.copyto(fresher, older, where=np.isnan(fresher))
    return _Joined(actual, issues, -(-first // days.readings), known, unmeasured)


def _useful(
    joined: dict[str, _Joined], days: Days, weather: Weather, diagnostics: Diagnostics
) -> dict[str, _Joined]:
    """The variables, without those that are no weather or that cover too little of the history."""
    has_load = ~np.isnan(days.values)
    beside = {name: each.actual[: len(days)][has_load] for name, each in joined.items()}
    counts = {name: int((~np.isnan(values)).sum()) for name, values in beside.items()}
    if joined and not any(counts.values()):
        raise InputError(_no_overlap(days, weather))
    kept = {}
    for name, values in beside.items():
        if counts[name] < max(counts.values()) / 2:
            diagnostics.warn(
                "weather left out",
                f"The weather's {name!r} was left out: it is missing for most of the history. "
                "To use it, choose days that have it with --start and --end.",
            )
        elif np.nanmin(values) == np.nanmax(values):
            diagnostics.note(f"The weather's {name!r} was left out: it never changes.")
        elif np.isclose(values, days.values[has_load]).sum() > 0.9 * counts[name]:
            diagnostics.note(f"The weather's {name!r} was left out: it is the load itself.")
        else:
            kept[name] = joined[name]
    if not kept:
        raise InputError("The weather has no column of changing numbers, other than the load.")
    if len(kept) > MOST_VARIABLES:
        raise InputError(
            f"The weather has {len(kept)} variables, and the limit is {MOST_VARIABLES}. Choose a "
            f"few with --covariates from: {listing(kept)}."
        )
    return kept


def _no_overlap(days: Days, weather: Weather) -> str:
    columns = [s for v in weather.variables.values() for s in (v.measured, *v.forecasts) if s]
    dates = TimedValues.joined(columns).seconds.astype("datetime64[s]").astype("datetime64[D]")
    span = f"runs from {dates.min()} to {dates.max()}" if len(dates) else "is empty"
    return (
        f"The weather {span}, and the load from {days.start} to {days.dates[-1]}. A model learns "
        "from past weather too, so give it for the load's days: a folder that holds the history "
        "and the newest forecast works as --weather."
    )


def _description(name: str, variable: Variable, joined: _Joined, days: Days) -> str:
    if variable.measured is None:
        return f"Weather: {name!r} as forecast, with no measurements."
    if joined.archived_from == len(joined.actual):
        return f"Weather: {name!r} as measured, with no archived forecasts."
    daily = "" if joined.known.any() else " (daily values, so known once their day has ended)"
    since = days.start + joined.archived_from
    text = f"Weather: {name!r} as measured{daily}, and as forecast from {since} on."
    gaps = (joined.unmeasured[: len(days)] & ~np.isnan(days.values)).sum() * 24 / days.readings
    return text + f" The forecast stands in for {gaps:,g} hour(s) not measured." * bool(gaps)


def _warn_if_unlike(name: str, joined: _Joined, diagnostics: Diagnostics) -> None:
    actual, forecast = (x[joined.archived_from :] for x in (joined.actual, joined.forecasts[0]))
    both = ~np.isnan(actual - forecast)
    if both.any() and abs((actual - forecast)[both].mean()) > np.nanstd(joined.actual):
        diagnostics.warn(
            "weather forecasts unlike measurements",
            f"The forecasts of {name!r} average {forecast[both].mean():.3g}, and its measurements "
            f"{actual[both].mean():.3g}. Check that both are in the same unit.",
        )


def _warn_if_shifted(name: str, values: np.ndarray, days: Days, diagnostics: Diagnostics) -> None:
    """Warn if the warmest hour suggests that the weather is stamped in UTC without saying so."""
    values = values[~np.isnan(values).any(axis=1)]
    if not words.fold(name).startswith("temp") or days.timezone == "UTC" or len(values) < 14:
        return
    cycles = values - values.mean(axis=1, keepdims=True)
    usual = cycles.mean(axis=0)
    hour = int(usual.argmax()) * 24 // days.readings
    if usual.std() > cycles.std() / 2 and hour not in _WARMEST_HOURS:
        diagnostics.warn(
            "weather clock",
            f"{name!r} is usually highest at {hour:02}:00, so the weather may follow another clock "
            "than the load. If it is in UTC, say so in the header of its times, as 'time (UTC)'.",
        )


def _from_first_covariates(days: Days, diagnostics: Diagnostics) -> Days:
    """The days from the covariates' start on, if that is later than the load's."""
    firsts = {k: int(np.isnan(x).all(axis=1).argmin()) for k, x in days.covariates.items()}
    name, row = max(firsts.items(), key=lambda pair: pair[1])
    if row <= _LATE_DAYS:
        return days
    late = f"{name!r} starts on {days.start + row}, {row:,} days after the load"
    if not days.complete[row:].any():
        raise InputError(f"{late}, so a model has no day to learn from. Give its history too.")
    diagnostics.warn(
        "covariate starts late",
        f"{late}. The days before it are left out, as with --start {days.start + row}.",
    )
    return replace(days.tail_from(row), weather=days.weather and days.weather.tail_from(row))
