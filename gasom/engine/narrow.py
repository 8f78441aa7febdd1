"""Changing a space from outside: what `--param` and `tune(params=...)` ask for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gasom.engine.space import Choice, Dimension, Dimensions, allowed_values
from gasom.errors import InputError, check_choice

FARTHEST_REACH = 20  # times a range's usual top


def narrow(space: Dimensions, changes: Mapping[str, Any]) -> dict[str, Dimension]:
    """Replace dimensions. A change is a dimension, a list of options or one fixed value."""
    narrowed = dict(space)
    for name, change in changes.items():
        check_choice("parameter", name, space)
        try:
            narrowed[name] = _changed(space[name], change)
        except InputError as error:
            raise InputError(
                f"Cannot set the parameter {name}: {str(error).rstrip('.')}."
            ) from None
    return {
        name: replace(dimension, when=_still_possible(dimension.when, narrowed))
        for name, dimension in narrowed.items()
    }


def check_reach(original: Dimensions, changed: Dimensions) -> None:
    """Refuse a changed range that reaches zero, or lies far above the original one."""
    for name, old in original.items():
        if isinstance(old, Choice) or name not in changed:
            continue
        new, most = changed[name], FARTHEST_REACH * max(old.high, 1)
        for value in new.options if isinstance(new, Choice) else (new.low, new.high):
            if value > most or (value <= 0 < old.low) or (value < 0 <= old.low):
                least = "above 0" if old.low > 0 else "at least 0"
                raise InputError(
                    f"{name} cannot be {value}: it must be {least} and at most {most:g}. "
                    f"Its usual range is {old.low} to {old.high}."
                )


def _changed(old: Dimension, change: Any) -> Dimension:
    if isinstance(change, Dimension):
        return replace(change, when=change.when or old.when)
    values = change if isinstance(change, list) else [change]
    if isinstance(old, Choice):
        return replace(old, options=[old.options[old.locate(value)] for value in values])
    fixed = [replace(old, low=value, high=value, step=None) for value in values]
    if len(fixed) == 1:
        return fixed[0]
    return Choice([one.decode(0.5) for one in fixed], when=old.when)


def _still_possible(when: Mapping[str, Any] | None, space: Dimensions) -> dict[str, Any]:
    """Drop from a condition the options that its Choice has lost."""
    kept = dict(when or {})
    for name, wanted in kept.items():
        parent = space.get(name)
        if isinstance(parent, Choice):
            kept[name] = [value for value in allowed_values(wanted) if value in parent.options]
    return kept
