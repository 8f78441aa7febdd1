"""What keeps the trials and calls of version 0.1 valid for models that have changed since."""

from collections.abc import Mapping
from typing import Any

from gasom.data.days import Days
from gasom.engine.space import Dimensions, allowed_values
from gasom.models.base import Forecaster
from gasom.models.relative.anchor import is_spiky
from gasom.models.relative.relative_days import RelativeForecaster


def fit_has_changed(model: type[Forecaster], history: Days) -> bool:
    """Whether the trials that version 0.1 stored for this model and history are outdated."""
    # Its relative models put spiky load on a logarithmic scale.
    return issubclass(model, RelativeForecaster) and is_spiky(history.values)


def without_added_params(
    model: type[Forecaster], space: Dimensions, params: Mapping[str, Any]
) -> Dimensions:
    """If `params` sets every parameter of version 0.1 and no other, the space of that version."""
    old = {name: d for name, d in space.items() if name not in model.optional_params}
    possible = (n for n, d in old.items() if all(map(allowed_values, (d.when or {}).values())))
    return old if set(possible) <= set(params) <= set(old) else space


def lacks_added_params(model: type[Forecaster], space: Dimensions) -> bool:
    return not set(model.optional_params) <= set(space)
