"""`read`: a run folder, or a search in a cache, as a result again."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasom.engine.result import Result
from gasom.engine.storage.reading import is_cache, read_cache
from gasom.engine.stored_result import read_result
from gasom.errors import InputError
from gasom.runs.folder import BACKTEST_CSV, RESULT, read_summary, run_folder

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class SavedRun(Result):
    """A result that was read from a run folder. `forecast` and `start_from` take it."""

    folder: Path
    summary: dict[str, Any] = field(compare=False)  # result.json

    @property
    def test(self) -> dict[str, float | None]:
        """A forecaster's errors on the test days."""
        return self._of_forecaster("test")

    @property
    def baselines(self) -> dict[str, dict[str, float | None]]:
        """The naive forecasts' errors on the same days."""
        return self._of_forecaster("baselines")

    @property
    def backtest(self) -> "pd.DataFrame":
        """`actual`, `forecast`, `lower` and `upper` by timestamp."""
        import pandas as pd

        self._of_forecaster("test")
        return pd.read_csv(self.folder / BACKTEST_CSV, index_col=0, parse_dates=True)

    def __fspath__(self) -> str:
        return str(self.folder)

    def _of_forecaster(self, key: str) -> Any:
        if key not in self.summary:
            raise InputError(f"{self.folder} holds no tested forecaster, only its `trials`.")
        return self.summary[key]


def read(folder: str | os.PathLike[str], search: str | None = None) -> "SavedRun | Any":
    """Open a run folder, or a search in a cache. It runs no code, and needs none of the search's.

    Args:
        folder: What `gasom search` or `gasom.save` wrote, or a cache. A cache can be read while
            its search runs, and after a kill.
        search: Of a cache's searches, the one with this id or function name, as `gasom cache list`
            shows them. By default, the one that was used last.

    Returns:
        A `Result`. From a run folder it also has `summary`, and for a forecaster `test`,
        `baselines` and `backtest`. The folder of many series gives a result like `tune_each`'s.

    Example:
        >>> gasom.read("cache").best.params
    """
    path = run_folder(folder).absolute()
    if is_cache(path) and (search is not None or not (path / RESULT).exists()):
        return read_cache(path, search)
    if search is not None:
        raise InputError(f"{folder} is no cache, so it has no searches to pick from. Drop search=.")
    summary = read_summary(path)
    if "series" in summary:
        from gasom.forecasting.many.result import read_each

        return read_each(path)
    result = read_result(path)
    stored = {each.name: getattr(result, each.name) for each in fields(result)}
    return SavedRun(**stored, folder=path, summary=summary)
