"""How to search: the keywords that `minimize`, `Study`, `tune` and the commands share.

Flags, `help()`, result.json and the keys of searches follow from these declarations. `gasom
--help` imports this package, so it imports no numerical library.
"""

import os
from collections.abc import Collection
from numbers import Integral
from typing import Any

from gasom.engine.settings.function import FunctionSettings, StudySettings, ValueSettings
from gasom.engine.settings.running import Settings
from gasom.engine.settings.strategy import MOST_TRIALS, Searched, StrategySettings
from gasom.keywords import Role, keywords

__all__ = [
    "MOST_TRIALS", "FunctionSettings", "Searched", "Settings", "StrategySettings", "StudySettings",
    "ValueSettings", "changed_settings", "recorded_settings",
]  # fmt: skip

_ALWAYS_RECORDED = ("strategy", "population", "generations", "seed")


def changed_settings(settings: StrategySettings, *roles: Role) -> dict[str, Any]:
    """The search's settings with one of these roles that are not at their default. So a setting
    that a later release adds changes no key."""
    changed = {}
    for name, (parameter, about) in keywords(FunctionSettings).items():
        value = getattr(settings, name, parameter.default)
        is_default = not len(value) if _is_container(value) else value == parameter.default
        if about.role in roles and not is_default:
            is_count = isinstance(value, Integral) and not isinstance(value, bool)
            changed[name] = int(value) if is_count else value  # NumPy's integers print otherwise
    return changed


def recorded_settings(settings: Settings) -> dict[str, Any]:
    """For result.json: the settings that decide the answer, without most that are at a default."""
    recorded = {name: getattr(settings, name) for name in _ALWAYS_RECORDED}
    recorded |= changed_settings(settings, *(role for role in Role if role.decides_answer))
    if isinstance(start := settings.start_from, os.PathLike):
        recorded["start_from"] = os.fspath(start)
    elif isinstance(start, Searched):
        recorded["start_from"] = f"a search of {len(start.search.trials)} trials"
    return recorded


def _is_container(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str)
