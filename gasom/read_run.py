"""`read`: a run folder as a result again."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasom.engine.result import Result
from gasom.engine.stored_result import read_result
from gasom.errors import InputError
from gasom.runs.folder import BACKTEST_CSV, read_summary, run_folder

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


def read(folder: str | os.PathLike[str]) -> "SavedRun | Any":
    """Open what `gasom search` or `gasom.save` wrote. It runs no code.

    The folder of many series gives a result like that of `tune_each`.
    """
    path = run_folder(folder).absolute()
    if "series" in read_summary(path):
        from gasom.forecasting.many.result import read_each

        return read_each(path)
    result = read_result(path)
    ending = result.maximize, result.stopped, result.seconds
    return SavedRun(result.trials, result.space, *ending, path, read_summary(path))
