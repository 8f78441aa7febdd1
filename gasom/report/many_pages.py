"""The pages of many series: an overview, and a short page for each series that it shows."""

from collections.abc import Collection
from datetime import date
from typing import Any

from gasom.forecasting.many.notices import grouped
from gasom.forecasting.many.result import EachResult, SeriesResult
from gasom.report import many_scores, wording
from gasom.report.curves import small_curve
from gasom.report.render import render
from gasom.report.verdict import verdict
from gasom.runs.folder import REPORT, series_page, series_report

SERIES_SHOWN = 1000


def many_pages(result: EachResult, with_full_report: Collection[str]) -> dict[str, str]:
    """Each page by its path in the run folder. It links to the full report of the named series."""
    ranked = many_scores.worst_first(result)
    untested = [one for one in result.by_series.values() if not one.result]
    cards = [_card(one) for one in (*untested[:SERIES_SHOWN], *ranked[:SERIES_SHOWN])]
    pages = {
        card["page"]: render(
            "series.html",
            card=card,
            summary=card["series"].result,
            level=result.summary.get("level"),
            overview=f"../{REPORT}",
            neighbours={"Previous": before, "Next": after},
            full_report=series_report(name) if name in with_full_report else None,
        )
        for before, card, after in zip([None, *cards], cards, [*cards[1:], None], strict=False)
        for name in [card["series"].series]
    }
    pages[REPORT] = render(
        "many.html",
        summary=result.summary,
        verdict=many_scores.many_verdict(result),
        caveats=many_scores.caveats(result),
        total=_day(result.total_next_day),
        tested=[card for card in cards if card["series"].result],
        untested=[card for card in cards if not card["series"].result],
        many_scores=many_scores,
        pages={card["series"].series: card["page"] for card in cards},
        errors=grouped(result.errors),
        warnings=grouped(result.warnings),
    )
    return pages


def _card(series: SeriesResult) -> dict[str, Any]:
    return {
        "series": series,
        "name": wording.printable(series.series),
        "page": series_page(series.series),
        "verdict": verdict(series.result) if series.result else None,
        "unit": series.result["data"].get("unit") if series.result else None,
        "day": _day(series.next_day),
    }


def _day(stored: Any) -> dict[str, Any] | None:
    """A stored forecast with its date and curve for the page. None if the run stored none."""
    if not stored:
        return None
    when = wording.long_date(date.fromisoformat(stored["day"]))
    return {"when": when, "curve": small_curve(stored), **stored}
