"""The pages of a search, of a tested forecaster, and of a comparison."""

from typing import Any

from gasom.data.days import Days
from gasom.engine.result import Result
from gasom.engine.views.display import STOPS
from gasom.errors import GasomError
from gasom.forecasting.compare import Comparison
from gasom.forecasting.saved import summarise_run
from gasom.forecasting.tune_result import Run
from gasom.report import scores, wording
from gasom.report.render import ROWS_SHOWN, render
from gasom.report.search_section import search_section
from gasom.report.verdict import verdict


def search_page(search: Result, summary: Any) -> str:
    objectives = max(len(trial.values) for trial in search.trials)
    labels = [f"objective {number}" for number in range(1, objectives + 1)]
    section = search_section(search, labels if objectives > 1 else ["fitness"])
    return render("search.html", summary=summary, **section)


def run_page(run: Run, summary: Any, overview: str | None = None) -> str:
    """`overview` is the address of the page of all series, if the run is one of many."""
    from gasom.report import backtest_charts, load_charts

    explanation, anomalies = run.tested.explanation, run.tested.anomalies
    metric = run.metric_name.upper() if run.metric_name.isalpha() else "error"
    labels = [f"validation {metric}", "size"]
    if anomalies is not None:
        size = (anomalies["actual"] - anomalies["forecast"]).abs()
        anomalies = anomalies.loc[size.nlargest(ROWS_SHOWN).index].sort_index()
    return render(
        "run.html",
        summary=summary,
        run=run,
        overview=overview,
        verdict=verdict(summary),
        coming=_coming_forecast(run, summary["level"]),
        whole_series=load_charts.whole_series(run.days, summary["data"]["test_from"]),
        weeks=backtest_charts.weeks(run, summary["level"]),
        profiles=backtest_charts.error_profiles(run),
        explanation=explanation,
        pattern_map=explanation.patterns and backtest_charts.pattern_map(explanation.patterns),
        anomalies=anomalies,
        **(search_section(run.search, labels) if summary["folds"] else {}),
    )


def comparison_page(comparison: Comparison, folders: dict[str, str]) -> str:
    """`folders` names the subfolder of each model's own run."""
    from gasom.report.backtest_charts import ranking

    table, first = comparison.table, next(iter(comparison.runs.values()))
    rows = scores.comparison_rows(table)
    names = [wording.printable(row[0]) for row in rows]
    return render(
        "comparison.html",
        runs=comparison.runs,
        folders=folders,
        first=first,
        summary=summarise_run(first),
        rows=rows,
        naive_wins=bool(table["trials"].isna().iloc[0]),
        ranking=ranking(names, table["rmse"].tolist(), table["trials"].isna().tolist()),
        close=[name for name, p in zip(names, table["p_value"], strict=True) if p >= 0.05],
        stops=STOPS,
    )


def _coming_forecast(run: Run, level: float) -> dict[str, Any]:
    from gasom.report.load_charts import coming_forecast

    try:
        rows = run.next_day
    except GasomError as error:  # such as no weather for that day; the test still stands
        return {"error": str(error)}
    first, last = map(wording.long_date, (rows.index[0], rows.index[-1]))
    return {
        "when": first if first == last else f"{first} to {last}",
        "chart": coming_forecast(run.days, rows, level),
        "rows": rows,
        "peak": rows.loc[rows["forecast"].idxmax()],
        "total": _total(rows["forecast"], run.days),
        "warnings": rows.attrs.get("warnings", ()),
    }


def _total(forecast: Any, days: Days) -> str:
    """The energy, where the unit tells how to add the readings up, or else the mean."""
    if days.is_energy:
        return "Total: " + wording.with_unit(wording.number(forecast.sum()), days.unit)
    mean = "Mean: " + wording.with_unit(wording.number(forecast.mean()), days.unit)
    if not (days.unit or "").endswith("W"):
        return mean
    energy = forecast.sum() * 24 / days.readings
    return f"{mean}. Energy: {wording.number(energy)} {wording.printable(days.unit)}h"
