"""trials.csv."""

from typing import Any

from gasom.engine.result import Result
from gasom.engine.views.summary import plain
from gasom.engine.views.table import Absent, columns
from gasom.report.tables import to_csv


def trials_csv(search: Result) -> str:
    """It holds no timings, so equal searches give equal files."""
    table = columns(search, with_state=bool(search.counts["pruned"]))
    return to_csv(list(table), zip(*(map(_cell, cells) for cells in table.values()), strict=True))


def _cell(value: Any) -> Any:
    if value is Absent:
        return None
    return value if isinstance(value := plain(value), int | float) else str(value)
