"""What keeps the trials and calls of version 0.1 valid for models that have changed since."""

from collections.abc import Mapping
from typing import Any, ClassVar

from gasom.data.days import Days
from gasom.engine.space import Dimensions, allowed_values


class ChangedSince01:
    """The two hooks by which a forecaster says how it differs from its form in version 0.1."""

    # Parameters that were added later. The model also works without them.
    optional_params: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def revised_for(cls, history: Days) -> bool:
        """Whether the fit on this history has changed, so that its stored trials are outdated."""
        return False


def without_added_params(
    model: type[ChangedSince01], space: Dimensions, params: Mapping[str, Any]
) -> Dimensions:
    """If `params` sets every parameter of version 0.1 and no other, the space of that version."""
    old = {name: d for name, d in space.items() if name not in model.optional_params}
    possible = (n for n, d in old.items() if all(map(allowed_values, (d.when or {}).values())))
    return old if set(possible) <= set(params) <= set(old) else space


def lacks_added_params(model: type[ChangedSince01], space: Dimensions) -> bool:
    return not set(model.optional_params) <= set(space)
