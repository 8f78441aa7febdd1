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
from gasom.forecasting.many.portfolio import Part
from gasom.forecasting.many.result import SeriesResult
from gasom.forecasting.settings import TuneSettings
from gasom.forecasting.tune import TuneConfig
from gasom.keywords import keywords
from gasom.runs.schema import plain
from gasom.usercode.identity import digest_of

_LIBRARIES = ("holidays", "numpy", "pandas", "pymoo", "scikit-learn", "scipy", "tzdata")


@dataclass(frozen=True)
class ResultCache:
    """Makes the keys of series' results, and reads and writes them. An empty key stores nothing."""

    settings_digest: str  # of all that decides a result, except the data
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
        # The metric counts by its name, and `params` by the space.
        asked |= {"metric": config.metric_name, "params": dict(config.space)}
        if isinstance(earlier := settings.start_from, Searched):
            asked["start_from"] = [(t.params, t.values, t.curve) for t in earlier.search.trials]
        try:
            weights = config.model.weights_checksum()
            settings_digest = digest_of(_installation(), config.name, weights, asked)
        except Unidentifiable:  # the trials are still replayed
            settings_digest = ""
        retries = settings.retry_failed or settings.raise_errors
        # Only a replay of its trials checks that the files which a plug-in reads are unchanged.
        is_stored = config.is_stored and not config.code
        return cls(settings_digest if is_stored else "", plain(settings.trial_timeout), retries)

    def key_of_cells(self, series: Series) -> str:
        return self.settings_digest and (digest := series.digest()) and self._key(digest)

    def key_of_days(self, days: Days) -> str:
        """The key of all the cleaned days, test days included, but not of their name or file."""
        values = np.nan_to_num(days.values, nan=np.inf)  # NaN has many bit patterns
        unnamed = replace(days, values=values, name="", source={}, notes=(), warnings=())
        weather = days.weather and [days.weather.key(), days.weather.credit]
        closed = list(map(str, days.closed))
        return self.settings_digest and self._key(
            [replace(unnamed, weather=None), weather, closed, days.unit, days.is_energy]
        )

    def read(self, store: Cache, key: str) -> tuple[SeriesResult, Part | None] | None:
        """The result, with its trials counted as a replay would count them, and its forecast."""
        note = store.read_note(key) if key else None
        if note is None:
            return None
        tuned, timeout = SeriesResult.from_line(note[0]), note[1]
        trials = tuned.result["trials"]
        if trials["failed"] and (self.retries_failed or timeout != self.trial_timeout):
            return None
        trials |= {"evaluated": 0, "cached": trials["cached"] + trials["evaluated"]}
        return tuned, note[2] and Part.from_json(note[2])

    def write(self, store: Cache, key: str, tuned: SeriesResult, part: Part | None) -> None:
        if key:
            store.write_note(key, [tuned.line(), self.trial_timeout, part and part.to_json()])

    def _key(self, data: object) -> str:
        return f"outcome:{fingerprint(self.settings_digest, data)}"


@cache
def _installation() -> str:
    """A digest of gasom's source and its libraries' versions, as either may change a result."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return fingerprint([path.read_bytes() for path in sources], list(map(version, _LIBRARIES)))
