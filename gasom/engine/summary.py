"""A `Result` in the schema of result.json: the keys that every run has."""

from gasom.engine.result import Result, Trial
from gasom.engine.settings import Settings, recorded_settings
from gasom.runs.folder import FORMAT
from gasom.runs.schema import plain
from gasom.runs.search import SearchSummary, TrialSummary


def summarise_search(search: Result, settings: Settings | None) -> SearchSummary:
    summary: SearchSummary = {
        "format": FORMAT,
        "best": _trial(search.best),
        "trials": search.counts | {"pruned": search.counts["pruned"]},
        "stopped": search.stopped,
        "seconds": round(search.seconds, 3),
        "maximize": search.maximize,
    }
    if settings is not None:
        summary["settings"] = recorded_settings(settings)
    if len(search.best.values) > 1:
        summary["front"] = [_trial(trial) for trial in search.front]
    return plain(summary)


def _trial(trial: Trial) -> TrialSummary:
    entry = TrialSummary(params=trial.params, value=trial.values[0], trial=trial.number)
    if len(trial.values) > 1:
        entry["values"] = list(trial.values)
    if trial.details:
        entry["details"] = trial.details
    return entry
