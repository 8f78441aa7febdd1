"""The HTML pages: single files that need no network and run no script."""

from typing import Any

import jinja2

from gasom import __version__
from gasom.engine.result import Result
from gasom.engine.views.display import STOPS
from gasom.forecasting.compare import Comparison
from gasom.forecasting.tune_result import Run
from gasom.report import wording
from gasom.report.search_half import ROWS_SHOWN, search_half


def search_page(search: Result, summary: Any) -> str:
    labels = [f"objective {number}" for number in range(1, len(search.best.values) + 1)]
    half = search_half(search, labels if len(labels) > 1 else ["fitness"])
    return render("search.html", summary=summary, **half)


def run_page(run: Run, summary: Any) -> str:
    from gasom.report import forecast_charts

    explanation, anomalies = run.tested.explanation, run.tested.anomalies
    metric = run.metric_name.upper() if run.metric_name.isalpha() else "error"
    worth_it, verdict = wording.verdict(summary)
    if anomalies is not None:
        size = (anomalies["actual"] - anomalies["forecast"]).abs()
        anomalies = anomalies.loc[size.nlargest(ROWS_SHOWN).index].sort_index()
    return render(
        "run.html",
        summary=summary,
        run=run,
        worth_it=worth_it,
        verdict=verdict,
        weeks=forecast_charts.weeks(run),
        profiles=forecast_charts.error_profiles(run),
        explanation=explanation,
        pattern_map=explanation.patterns and forecast_charts.pattern_map(explanation.patterns),
        anomalies=anomalies,
        **search_half(run.search, [f"validation {metric}", "size"]),
    )


def comparison_page(comparison: Comparison) -> str:
    from gasom.report.forecast_charts import ranking

    table = comparison.table
    rows = wording.comparison_rows(table)
    names = [wording.printable(row[0]) for row in rows]
    bars = ranking(names, table["rmse"].tolist(), table["trials"].isna().tolist())
    first = next(iter(comparison.runs.values()))
    close = [name for name, p in zip(names, table["p_value"], strict=True) if p >= 0.05]
    shown = {"first": first, "rows": rows, "bars": bars, "close": close, "stops": STOPS}
    return render("comparison.html", runs=comparison.runs, **shown)


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gasom.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shared = {"say": wording, "version": __version__, "rows_shown": ROWS_SHOWN}
    return environment.get_template(template).render(**values, **shared)
