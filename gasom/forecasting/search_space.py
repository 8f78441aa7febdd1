"""The space that a forecaster is searched in, and the candidates that open the search."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from gasom.data.days import Days
from gasom.engine.narrow import check_reach, narrow
from gasom.engine.space import Dimensions, Int, Params
from gasom.errors import InputError
from gasom.forecasting.settings import TuneSettings
from gasom.models.base import Forecaster
from gasom.models.registry import built_in_name
from gasom.models.release_0_1 import lacks_added_params, without_added_params


def space_of(model: type[Forecaster], params: Mapping[str, Any]) -> Dimensions:
    """The model's space, narrowed by its `default_params` and then by the user's `params`."""
    space = narrow(model.space, {**model.default_params, **params})
    if built_in_name(model):
        check_reach(model.space, space)
    return without_added_params(model, space, params)


def fit_to_history(
    space: Dimensions, model: type[Forecaster], history: Days, lead: int
) -> Dimensions:
    """The space without the windows for which `history` has no training example.

    An example is a run of complete days: the window, the `lead` readings and the day to forecast.
    """
    window = space.get("window")  # in every built-in model, it counts days
    if not built_in_name(model) or not isinstance(window, Int) or window.step:
        return space
    gaps = np.flatnonzero(np.r_[True, ~history.complete, True])
    longest_run = int(np.diff(gaps).max()) - 1
    lead_days = -(-lead // history.readings) if model.trains_for_lead else 0
    longest = longest_run - lead_days - 1
    if window.low <= longest < window.high:
        return {**space, "window": replace(window, high=longest)}
    return space


def first_guesses(model: type[Forecaster], space: Dimensions) -> list[Params]:
    """The model's first guesses, each without the values that lie outside the space."""
    if lacks_added_params(model, space):
        return []
    return [kept for guess in model.first_guesses if (kept := _inside(space, guess))]


def with_first_guesses(
    settings: TuneSettings, model: type[Forecaster], space: Dimensions
) -> TuneSettings:
    """The settings with the model's first guesses after the user's own starting points.

    If `start_from` is an earlier search, they stay as they are.
    """
    own = [settings.start_from] if isinstance(settings.start_from, Mapping) else settings.start_from
    if not isinstance(own, list | tuple):
        return settings
    starts = [*own, *first_guesses(model, space)][: settings.population]
    return replace(settings, start_from=starts) if len(starts) > len(own) else settings


def _inside(space: Dimensions, guess: Params) -> Params:
    kept = {}
    for name, value in guess.items():
        with suppress(InputError, KeyError):
            space[name].locate(value)
            kept[name] = value
    return kept
