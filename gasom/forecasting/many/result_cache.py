"""Each finished series' result in the cache, so that a repeat neither searches nor tests it.

A result is stored under two keys. The key of the series' raw cells is known without reading the
series. The key of its cleaned days still fits when the table around the series has changed.
"""

from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Self

import numpy as np

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.many import Series
from gasom.engine.settings import Searched
from gasom.fingerprint import Unidentifiable, fingerprint
from gasom.forecasting.many.result import SeriesResult
from gasom.forecasting.settings import TuneSettings
from gasom.forecasting.tune import TuneConfig
from gasom.keywords import keywords
from gasom.runs.schema import plain
from gasom.usercode.identity import digest_of

_LIBRARIES = ("holidays", "numpy", "pandas", "pymoo", "scikit-learn", "scipy", "tzdata")


@dataclass(frozen=True)
class ResultCache:
    """An empty key stands for a result that cannot be stored."""

    question: str  # a digest of all but the data that decides a result
    trial_timeout: float | None
    retries_failed: bool

    @classmethod
    def of(cls, config: TuneConfig) -> Self:
        settings = config.settings
        asked = {
            name: getattr(settings, name)
            for name, keyword in keywords(TuneSettings).items()
            if keyword.about.role.decides_answer
        }
        # The model and the metric count by their identities, and `params` by the space.
        asked |= {"metric": config.metric_name, "params": dict(config.space)}
        if isinstance(earlier := settings.start_from, Searched):
            asked["start_from"] = [(t.params, t.values, t.curve) for t in earlier.search.trials]
        code = [one.steady or one.digest for one in config.code]
        try:
            question = digest_of(_installation(), config.name, code, asked)
        except Unidentifiable:  # the trials are still replayed
            question = ""
        retries = settings.retry_failed or settings.raise_errors
        return cls(question if config.is_stored else "", plain(settings.trial_timeout), retries)

    def key_of_cells(self, series: Series) -> str:
        return self.question and (digest := series.digest()) and self._key(digest)

    def key_of_days(self, days: Days) -> str:
        """It covers the test days, but not what the series is called or where it was read."""
        values = np.nan_to_num(days.values, nan=np.inf)  # NaN has many bit patterns
        unnamed = replace(days, values=values, name="", source={}, notes=(), warnings=())
        return self.question and self._key(unnamed)

    def read(self, store: Cache, key: str) -> SeriesResult | None:
        """The result, with its trials counted as a replay of its search would count them."""
        note = store.read_note(key) if key else None
        if note is None:
            return None
        tuned, timeout = SeriesResult.from_line(note[0]), note[1]
        trials = tuned.result["trials"]
        if trials["failed"] and (self.retries_failed or timeout != self.trial_timeout):
            return None
        trials |= {"evaluated": 0, "cached": trials["cached"] + trials["evaluated"]}
        return tuned

    def write(self, store: Cache, key: str, tuned: SeriesResult) -> None:
        if key:
            store.write_note(key, [tuned.line(), self.trial_timeout])

    def _key(self, data: object) -> str:
        return f"outcome:{fingerprint(self.question, data)}"


@cache
def _installation() -> str:
    """Any change to gasom may change a result. Forgetting one is cheap: its trials remain."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return fingerprint([path.read_bytes() for path in sources], list(map(version, _LIBRARIES)))
