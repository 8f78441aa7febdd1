"""Numbers and phrases as people read them, for the terminal and the page alike."""

import math
from collections import defaultdict
from typing import Any

from gasom.engine.views.display import printable

NAIVE_NAMES = {
    "yesterday": "same time yesterday",
    "last_week": "same time last week",
    "profile": "profile of recent days",
    "last_reading": "last reading",
}


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isnan(value):
        return "undefined"
    whole = 10 ** (digits - 1) <= abs(value) < 1e12
    return f"{value:.0f}" if whole else f"{value:.{digits}g}"


def percent(value: float | None) -> str:
    return "undefined" if value is None or math.isnan(value) else f"{value:.2f} %"


def with_unit(text: str, unit: str | None, separator: str = " ") -> str:
    return f"{text}{separator}{printable(unit)}" if unit else text


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def long_date(day: Any) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


def parameters(params: dict[str, Any]) -> str:
    return ", ".join(f"{printable(name)}={printable(value)}" for name, value in params.items())


def learner_shares(members: list[dict[str, Any]]) -> str:
    """The weight of each learner in a blend, largest first; nothing for a single learner."""
    weights: dict[str, float] = defaultdict(float)
    for member in members:
        weights[printable(member["params"].get("learner"))] += member["weight"]
    ranked = sorted(weights, key=weights.__getitem__, reverse=True)
    return ", ".join(f"{name} {100 * weights[name]:.0f} %" for name in ranked) * (len(ranked) > 1)


def without_a_search(members: list[dict[str, Any]]) -> str:
    learners = " and ".join(printable(member["params"].get("learner")) for member in members)
    return f"The history is too short to validate a search, so the forecast is that of {learners}."


def reach(horizon: str, lead: float) -> str:
    return f"{horizon} ahead" + (f" with a lead of {lead:g} hours" if lead else "")


def fitting(refit: int) -> str:
    if not refit:
        return "fitted once, before the test days"
    return "refitted every day" if refit == 1 else f"refitted every {refit} days"


def fittings(runs: dict[str, Any]) -> str:
    return "; ".join(f"{printable(name)} was {fitting(r.refit)}" for name, r in runs.items()) + "."


def confirmation(confirmed: dict[str, Any]) -> str:
    """The outcome of `confirm`, from its entry in result.json."""
    values, error = confirmed["values"], confirmed["standard_error"]
    spread = "" if error is None else f" ± {number(error, 2)} (standard error)"
    return f"{number(confirmed['mean'], 6)}{spread} over {counted(len(values), 'fresh seed')}"


def bounds(constraints: dict[str, Any]) -> str:
    return ", ".join(
        ("" if low is None else f"{low:g} ≤ ")
        + printable(name)
        + ("" if high is None else f" ≤ {high:g}")
        for name, (low, high) in constraints.items()
    )
