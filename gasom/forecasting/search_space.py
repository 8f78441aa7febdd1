"""The space that a forecaster is searched in, and the candidates that open the search."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from gasom.engine.narrow import check_reach, narrow
from gasom.engine.space import Dimensions, Params, allowed_values
from gasom.errors import InputError
from gasom.forecasting.settings import TuneSettings
from gasom.models.base import Forecaster
from gasom.models.registry import built_in_name


def space_of(model: type[Forecaster], params: Mapping[str, Any]) -> Dimensions:
    """A call that spells out a whole model gets just that, without the optional parameters."""
    space = narrow(model.space, {**model.default_params, **params})
    if built_in_name(model):
        check_reach(model.space, space)
    required = {name: d for name, d in space.items() if name not in model.optional_params}
    possible = (n for n, d in required.items() if all(map(allowed_values, (d.when or {}).values())))
    return required if set(possible) <= set(params) <= set(required) else space


def with_first_guesses(
    settings: TuneSettings, model: type[Forecaster], space: Dimensions
) -> TuneSettings:
    """The model's guesses follow the user's own. An earlier search's results replace them."""
    own = [settings.start_from] if isinstance(settings.start_from, Mapping) else settings.start_from
    if not isinstance(own, list | tuple) or not set(model.optional_params) <= set(space):
        return settings
    guesses = (_inside(space, guess) for guess in model.first_guesses)
    starts = [*own, *filter(None, guesses)][: settings.population]
    return replace(settings, start_from=starts) if len(starts) > len(own) else settings


def _inside(space: Dimensions, guess: Params) -> Params:
    kept = {}
    for name, value in guess.items():
        with suppress(InputError, KeyError):
            space[name].locate(value)
            kept[name] = value
    return kept
