"""The space and settings of each `gasom.Study`, stored so that its name alone opens it."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypedDict

from gasom.cache import Cache
from gasom.engine.settings import MOST_TRIALS, StudySettings
from gasom.engine.space import Space
from gasom.engine.space_json import space_from_json, space_to_json
from gasom.errors import InputError
from gasom.runs.schema import plain
from gasom.runs.search import StoredDimension

# Stored values would mean something else if these changed.
_FIXED = ("maximize", "directions", "constraints", "cost")
_NOT_STORED = ("name", "cache", "feasible", "start_from")


class StoredStudy(TypedDict):
    space: dict[str, StoredDimension]
    settings: dict[str, Any]  # those that were given
    first_seed: int  # from which the trials' keys and seeds follow
    has_feasible: bool


class StudyDefinition(NamedTuple):
    name: str
    space: Space
    settings: StudySettings
    stored: StoredStudy


def study_names(cache: Cache) -> list[str]:
    return sorted(key.removeprefix("study:") for key in cache.note_keys("study:"))


def open_study(cache: Cache, space: Space | None, given: Mapping[str, Any]) -> StudyDefinition:
    """Create the study, or check what is given against it. A setting that is left out keeps its
    stored value."""
    checked = StudySettings(**given)
    name = checked.name or f"study-{os.urandom(4).hex()}"
    changes = {key: plain(getattr(checked, key)) for key in given if key not in _NOT_STORED}
    if checked.directions:
        changes["maximize"] = checked.directions[0] == "max"
    if checked.trials == math.inf:
        changes["trials"] = MOST_TRIALS
    elif "generations" in changes:
        changes.setdefault("trials", None)
    with cache.transaction():
        earlier: StoredStudy | None = cache.read_note(f"study:{name}")
        if earlier:
            space = _stored_space(name, earlier["space"], space)
            _check_fixed(name, earlier["settings"], changes)
        elif space is None:
            raise unknown_study(cache.folder, name, study_names(cache))
        stored = StoredStudy(
            space=earlier["space"] if earlier else space_to_json(space),
            settings=(earlier["settings"] if earlier else {}) | changes,
            first_seed=earlier["first_seed"] if earlier else int(checked.seed),
            has_feasible=bool(checked.feasible or (earlier and earlier["has_feasible"])),
        )
        settings = replace(checked, **stored["settings"])
        if settings.trials is None and "generations" not in stored["settings"]:
            settings = replace(settings, trials=math.inf)
        if stored != earlier:
            cache.write_note(f"study:{name}", stored)
    return StudyDefinition(name, space, settings, stored)


def unknown_study(folder: object, name: str | None, known: list[str]) -> InputError:
    others = f" It has: {', '.join(known[:10])}." if known else ""
    return InputError(
        f"The cache at {folder} has no study {name!r}.{others} To begin one, give its space "
        "(--space)."
    )


def _stored_space(name: str, stored: dict[str, StoredDimension], given: Space | None) -> Space:
    """The given space in the stored order, or the stored space. Another space is refused."""
    if given is None:
        return Space(space_from_json(stored))
    described = space_to_json(given)
    for parameter in stored | described:
        if (old := stored.get(parameter)) != (new := described.get(parameter)):
            old_text, new_text = (
                "absent" if one is None else space_from_json({parameter: one})[parameter]
                for one in (old, new)
            )
            change = f"is {old_text} there, and {new_text} here"
            raise InputError(
                f"The study {name!r} has another space: {parameter} "
                f"{'has another condition' if str(old_text) == str(new_text) else change}. Leave "
                "out the space to open that study. Or begin one with another name, which "
                "start_from can guide with these trials."
            )
    return Space({parameter: given.dimensions[parameter] for parameter in stored})


def _check_fixed(name: str, stored: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    for key in _FIXED:
        old, new = stored.get(key, getattr(StudySettings, key)), changes.get(key)
        is_implied = key == "directions" and old is None and new in (["min"], ["max"])
        if key in changes and old != new and not is_implied:
            raise InputError(
                f"The study {name!r} has {key}={old!r}, not {new!r}. Leave that setting out, or "
                "begin a study with another name."
            )
