"""The section of a page that shows the search."""

from collections import Counter
from typing import Any

from gasom.engine.result import Result
from gasom.engine.views.display import STOPS
from gasom.report import search_charts
from gasom.report.render import ROWS_SHOWN

# With fewer finished trials, importances say more about the seed than about the parameters.
FEWEST_FOR_IMPORTANCES = 20
FEWEST_FOR_EACH_PARAMETER = 3


def search_section(search: Result, labels: list[str]) -> dict[str, Any]:
    """`labels` has a name for each objective."""
    failures = Counter(trial.error for trial in search.trials if trial.error)
    section = {
        "search": search,
        "labels": labels,
        "ending": STOPS.get(search.stopped, ""),
        "failures": failures.most_common(ROWS_SHOWN),
    }
    if not (ranked := search.ranked):
        return section
    needed = max(FEWEST_FOR_IMPORTANCES, FEWEST_FOR_EACH_PARAMETER * len(search.space))
    is_enough = len(ranked) >= needed
    return section | {
        "convergence": search_charts.convergence(search, labels[0]),
        "fronts": search_charts.pareto_fronts(search, labels),
        "needed": None if is_enough else needed,
        "importances": search_charts.importances(search) if is_enough else None,
        "by_parameter": search_charts.by_parameter(search, labels[0]) if is_enough else [],
    }
