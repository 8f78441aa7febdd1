"""The half of a page that every search has."""

from collections import Counter
from typing import Any

from gasom.engine.result import Result
from gasom.engine.views.display import STOPS
from gasom.report import search_charts

ROWS_SHOWN = 25


def search_half(search: Result, labels: list[str]) -> dict[str, Any]:
    several = len(search.best.values) > 1
    return {
        "search": search,
        "labels": labels,
        "convergence": search_charts.convergence(search, labels[0]),
        "ending": STOPS.get(search.stopped, ""),
        "importances": search_charts.importances(search),
        "by_parameter": search_charts.by_parameter(search, labels[0]),
        "front": search_charts.pareto_front(search, labels) if several else None,
        "failures": Counter(t.error for t in search.trials if t.error).most_common(ROWS_SHOWN),
    }
