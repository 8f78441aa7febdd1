"""result.json, which is also the saved model: a fit is so quick that parameters are enough."""

import inspect
import math
import os
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from gasom.data.load import load
from gasom.engine.space import Choice, Int, Params
from gasom.engine.summary import summarise_search
from gasom.errors import InputError
from gasom.forecasting.scoring.folds import lead_days
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.tune_result import Run
from gasom.models.base import Forecaster
from gasom.runs.folder import read_summary, run_folder
from gasom.runs.schema import plain


def summarise_run(run: Run) -> dict[str, Any]:
    days, stamps = run.days, run.backtest.index
    first_test_day = len(run.problem.days) + lead_days(run.problem.lead, days.readings)
    summary = {
        "model": run.model_name,
        "metric": run.metric_name,
        "horizon": run.horizon,
        "lead": run.lead,
        "refit": run.refit,
        "folds": len(run.problem.blocks),
        "backend": run.problem.backend,
        "level": run.problem.level,
        "members": [asdict(member) for member in run.members],
        "test": run.test,
        "baselines": run.baselines,
        "data": {
            "name": days.name,
            "source": days.source,
            "timezone": days.timezone,
            "first_day": str(days.start),
            "last_day": str(days.dates[-1]),
            "readings_a_day": days.readings,
            "test_from": str(days.dates[first_test_day]),
            "test_days": len(stamps) // days.readings,
            "repairs": days.repairs,
            "notes": days.notes,
        },
    }
    return summarise_search(run.search, run.settings) | plain(summary)


@dataclass(frozen=True)
class SavedModel:
    model_name: str
    members: list[Member]
    horizon: str
    folds: int
    backend: str
    level: float
    source: dict[str, Any]
    dates: np.ndarray  # the first and last day of the data that it was tuned on
    readings: int
    lead: float | None  # hours; None if the file has no such key
    timezone: str | None

    @classmethod
    def of(cls, summary: dict[str, Any]) -> "SavedModel":
        members = [
            Member(dict(member["params"]), int(member["seed"]), float(member["weight"]))
            for member in summary["members"]
        ]
        if not math.isclose(sum(member.weight for member in members), 1):
            raise ValueError("the members' weights do not add up to 1")
        if not all(0 <= member.seed < 2**32 for member in members):
            raise ValueError("a seed is out of range")
        names = summary["model"], summary["horizon"], summary["backend"]
        model, horizon, backend = map(str, names)
        data = summary["data"]
        source = dict(data["source"])
        inspect.signature(load).bind(**source)
        folds, readings = int(summary["folds"]), int(data["readings_a_day"])
        dates = np.array([data["first_day"], data["last_day"]], "datetime64[D]")
        fitting = model, members, horizon, folds, backend, summary["level"]
        lead = float(summary["lead"]) if "lead" in summary else None
        return cls(*fitting, source, dates, readings, lead, data.get("timezone"))

    @classmethod
    def read(cls, folder: str | os.PathLike[str]) -> "SavedModel":
        path = run_folder(folder)
        if path.is_file() and path.suffix != ".json":
            raise InputError(
                f"{path} is not a run folder. Name the folder that `gasom search` wrote, and "
                "pass newer data with --dataset."
            )
        summary = read_summary(path)
        if "model" not in summary:
            raise InputError(
                f"{path} holds no tested forecaster: it comes from a --fitness search or one "
                "that was cut short. Run `gasom search --dataset …` to its end first."
            )
        try:
            return cls.of(summary)
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is damaged ({error!r}). Run the search again: it reuses its cached trials."
            ) from error

    def members_in(self, model: type[Forecaster]) -> list[Member]:
        """The members with their options as objects again, where JSON had to describe them."""

        def restore(params: Params) -> Params:
            restored = dict(params)
            for name, dimension in model.space.items():
                value = params.get(name)
                if name not in params and (dimension.when or name in model.optional_params):
                    continue
                if name in params and isinstance(dimension, Choice):
                    matches = (option for option in dimension.options if plain(option) == value)
                    restored[name] = next(matches, value)
                elif not isinstance(value, int if isinstance(dimension, Int) else int | float):
                    raise InputError(
                        f"The run has no usable value for the model's parameter {name}. If the "
                        "model or the file has changed, run the search again."
                    )
            return restored

        return [Member(restore(m.params), m.seed, m.weight) for m in self.members]
