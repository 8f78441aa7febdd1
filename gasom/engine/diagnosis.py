"""What a user should be told about a search that has ended."""

from collections.abc import Iterator

from gasom.engine.noise import value_without_luck
from gasom.engine.result import Result
from gasom.engine.settings import FunctionSettings, Settings
from gasom.notices import Notice


def closing_notices(result: Result, settings: Settings, retried: int) -> Iterator[Notice]:
    """The warnings about a result. `retried` counts the failed trials that will run again."""
    if failed := [trial for trial in result.trials if trial.error]:
        cure = (
            f"The next launch runs {retried} of them again"
            if retried
            else "To run stored failures again, pass retry_failed=True (--retry-failed)"
        )
        yield Notice(
            "failed_trials",
            f"{len(failed)} of {len(result.trials)} trials failed. The first, trial "
            f"{failed[0].number}: {(failed[0].error or '').rstrip('.')}. {cure}.",
        )
    if not result.ranked and result.nearest:
        yield Notice("none_feasible", result.why_no_best())
    if repeats := result.confirmed and [t for t in result.confirmed.trials if t.error]:
        yield Notice(
            "failed_repeats",
            f"{len(repeats)} of the best trial's repeats failed, and are left out of its confirmed "
            f"mean. The first: {repeats[0].error}",
        )
    could_confirm = isinstance(settings, FunctionSettings) and not settings.confirm
    if could_confirm and (usual := value_without_luck(result)) is not None:
        yield Notice(
            "noisy",
            f"The values look noisy, so the best, {result.best.value:.4g}, is probably mostly "
            f"luck: trials with similar parameters suggest about {usual:.4g}. If the function is "
            "random, confirm=9 (--confirm 9) measures the best with nine fresh seeds. If it is "
            "only rough, judge the best on other data.",
        )
    has_default_budget = settings.trials is None and settings.planned == Settings().planned
    if settings.time_limit and has_default_budget and result.stopped == "finished":
        yield Notice(
            "time_left",
            f"The search ended at its default of {settings.planned} trials, with time left. To "
            "search until the time limit, pass trials=math.inf (--trials inf).",
        )
