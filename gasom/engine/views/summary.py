"""A search in JSON's types: the part of result.json that every run has."""

import math
from typing import Any

import numpy as np

from gasom.engine.result import Result, Trial
from gasom.engine.settings import Settings

FORMAT = 1
RESULT = "result.json"


def summarise_search(search: Result, settings: Settings | None) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "format": FORMAT,
        "best": _trial(search.best),
        "trials": search.counts | {"pruned": search.counts["pruned"]},
        "stopped": search.stopped,
        "seconds": round(search.seconds, 3),
        "maximize": search.maximize,
    }
    if settings is not None:
        names = ["strategy", "population", "generations", "seed"]
        optional = "trials", "prune", "asynchronous", "target", "patience"
        names += [name for name in optional if getattr(settings, name) != getattr(Settings, name)]
        summary["settings"] = {name: getattr(settings, name) for name in names}
    if len(search.best.values) > 1:
        summary["front"] = [_trial(trial) for trial in search.front]
    return plain(summary)


def plain(value: Any) -> Any:
    """The value in JSON's types; an object that has none becomes its description."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return getattr(value, "__name__", None) or str(value)


def _trial(trial: Trial) -> dict[str, Any]:
    several = {"values": trial.values} if len(trial.values) > 1 else {}
    details = {"details": trial.details} if trial.details else {}
    return {
        "params": trial.params,
        "value": trial.value,
        **several,
        "trial": trial.number,
    } | details
