"""A `Result` in the schema of result.json: the keys that every run has."""

import math

from gasom.engine.result import Result, Trial
from gasom.engine.settings import Settings, recorded_settings
from gasom.runs.folder import FORMAT
from gasom.runs.schema import plain
from gasom.runs.search import SearchSummary, TrialSummary


def summarise_search(search: Result, settings: Settings | None) -> SearchSummary:
    best = search.best if search.ranked or search.nearest is None else None
    summary: SearchSummary = {
        "format": FORMAT,
        "best": _trial(best) if best else None,
        "trials": search.counts | {"pruned": search.counts["pruned"]},
        "stopped": search.stopped,
        "seconds": round(search.seconds, 3),
        "maximize": search.maximize,
    }
    if settings is not None:
        summary["settings"] = recorded_settings(settings)
    if best and len(best.values) > 1:
        summary["front"] = [_trial(trial) for trial in search.front]
    if not best and search.nearest:
        summary["nearest"] = _trial(search.nearest)
    if search.directions:
        summary["directions"] = list(search.directions)
    if search.constraints:
        summary["constraints"] = {name: list(ends) for name, ends in search.constraints.items()}
    if confirmed := search.confirmed:
        mean, error = confirmed.mean, confirmed.standard_error
        summary["confirmed"] = {
            "values": confirmed.values,
            "mean": None if math.isnan(mean) else mean,
            "standard_error": None if math.isnan(error) else error,
        }
    return plain(summary)


def _trial(trial: Trial) -> TrialSummary:
    entry = TrialSummary(params=trial.params, value=trial.values[0], trial=trial.number)
    if len(trial.values) > 1:
        entry["values"] = list(trial.values)
    if trial.details:
        entry["details"] = trial.details
    return entry
