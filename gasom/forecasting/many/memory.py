"""Each finished series' outcome in the cache, so that a repeat skips all work on it.

An outcome is kept under two keys. That of its cells spares even the reading. That of its days
still holds when the table around the series has changed.
"""

from dataclasses import fields, replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gasom.cache import Cache
from gasom.data.days import Days
from gasom.data.many import Series
from gasom.data.reading.table import Table
from gasom.engine.objective import Objective
from gasom.engine.searches.warm_start import warm_start
from gasom.engine.space import Space
from gasom.engine.views.summary import plain
from gasom.fingerprint import Unidentifiable, fingerprint
from gasom.forecasting.settings import TuneSettings
from gasom.forecasting.tune import TuneConfig
from gasom.usercode.identity import digest_of

# Every other setting is taken to decide the answer, so a new one cannot be forgotten.
_NOT_IN_KEY = {
    "workers", "devices", "scheduler", "cache", "time_limit", "progress",
    "trial_timeout", "retry_failed", "raise_errors",  # these matter once a trial has failed
    "start_from", "params", "metric",  # these count by what they lead to
}  # fmt: skip
_LIBRARIES = ("holidays", "numpy", "pandas", "pymoo", "scikit-learn", "scipy", "tzdata")


class Tested(NamedTuple):
    summary: dict[str, Any]
    warnings: list[str]


class Memory:
    def __init__(self, store: Cache, recipe: TuneConfig, objective: Objective) -> None:
        """`objective` stands for the model and the metric, and may be of any data."""
        self._store = store
        self._settings = settings = recipe.settings
        names = [field.name for field in fields(TuneSettings) if field.name not in _NOT_IN_KEY]
        asked = [getattr(settings, name) for name in names]
        starts = tuple(warm_start(settings, Space(recipe.space)))
        labels = recipe.name, recipe.metric_name
        try:
            self._question = digest_of(
                _installation(), objective.identity, labels, dict(recipe.space), asked, starts
            )
        except Unidentifiable:  # the trials are still replayed
            self._question = ""

    def key_of_cells(self, series: Series) -> str:
        if series.shares:
            cells: object = [(_contents(s.table), s.options, s.selection) for s in series.shares]
        else:
            try:
                cells = Path(str(series.dataset)).read_bytes()
            except OSError:  # reading it will say so
                return ""
        return self._key(replace(series, shares=()), cells)

    def key_of_days(self, days: Days) -> str:
        """Test days included, but not what the series is called or where it was read."""
        values = np.nan_to_num(days.values, nan=np.inf)  # NaN has many bit patterns
        unnamed = replace(days, values=values, name="", source={}, notes=(), warnings=())
        return self._key(unnamed)

    def recall(self, key: str) -> Tested | None:
        """With the trials counted as a replay of the search would count them."""
        note = self._store.read_note(key) if key else None
        if note is None:
            return None
        summary, warnings, timeout = note
        trials, settings = summary["trials"], self._settings
        retried = settings.retry_failed or settings.raise_errors
        if trials["failed"] and (retried or timeout != settings.trial_timeout):
            return None
        trials |= {"evaluated": 0, "cached": trials["cached"] + trials["evaluated"]}
        return Tested(summary, warnings)

    def keep(self, key: str, tested: Tested) -> None:
        if key:
            self._store.write_note(key, [*tested, plain(self._settings.trial_timeout)])

    def _key(self, *data: object) -> str:
        return self._question and f"outcome:{fingerprint(self._question, data)}"


@cache
def _installation() -> str:
    """Any change to gasom may change an outcome. Forgetting one is cheap: its trials remain."""
    sources = sorted(Path(__file__).parents[2].rglob("*.py"))
    return fingerprint([path.read_bytes() for path in sources], list(map(version, _LIBRARIES)))


def _contents(table: Table) -> object:
    def as_bytes(cells: pa.ChunkedArray) -> bytes:
        return pa.record_batch([cells.combine_chunks()], [""]).serialize().to_pybytes()

    columns = [(c.name, c.written, str(c.cells.type), as_bytes(c.cells)) for c in table.columns]
    return [getattr(table, f.name) for f in fields(table) if f.name != "columns"], columns
