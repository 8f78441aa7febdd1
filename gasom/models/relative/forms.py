"""Choosing the class that builds a regression's examples: with weather, in full, or basic."""

from gasom.data.days import Days
from gasom.engine.space import Params
from gasom.models.relative import release_0_1
from gasom.models.relative.relative_days import RelativeDays
from gasom.models.relative.weather_days import WeatherDays


def fit_relative_days(params: Params, lead: int, history: Days) -> RelativeDays:
    if history.weather is not None:
        return WeatherDays(params, lead).fit(history)
    form = release_0_1.BasicDays if release_0_1.is_basic(params) else RelativeDays
    return form(params, lead).fit(history)
