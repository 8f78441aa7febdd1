"""The result.json of a tested forecaster. `TunedModel.of` reads the model back from it."""

from dataclasses import asdict
from typing import Any

from gasom.engine.summary import summarise_search
from gasom.forecasting.tune_result import Run
from gasom.forecasting.tuned_model import PIPELINE_REVISION
from gasom.runs.schema import plain


def summarise_run(run: Run) -> dict[str, Any]:
    days, tuned = run.days, run.tuned_model
    summary = {
        "model": run.model_name,
        "metric": run.metric_name,
        "horizon": run.horizon,
        "lead": run.lead,
        "refit": run.refit,
        "folds": tuned.folds,
        "backend": tuned.backend,
        "level": tuned.level,
        "pipeline": PIPELINE_REVISION,
        "members": [asdict(member) for member in run.members],
        "test": run.test,
        "baselines": run.baselines,
        "left_out": run.left_out,
        "as_metered": run.as_metered,
        "warnings": [str(text) for text in run.warnings],
        "data": {
            "name": days.name,
            "source": days.source,
            "layout": days.layout,
            "unit": days.unit,
            "timezone": days.timezone,
            "has_weather": tuned.has_weather,
            "weather": run.weather_statements,
            "first_day": str(tuned.first_day),
            "last_day": str(tuned.last_day),
            "readings_a_day": days.readings,
            "test_from": str(tuned.test_from),
            "test_days": len(run.backtest) // days.readings,
            "repairs": days.repairs,
            "notes": days.notes,
        },
    }
    return summarise_search(run.search, run.settings) | plain(summary)
