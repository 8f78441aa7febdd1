"""A tuned model: all that a forecast needs of a run. It holds parameters, not fitted weights."""

import math
import os
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gasom.data.days import Days
from gasom.data.options import LoadOptions
from gasom.engine.narrow import check_reach
from gasom.engine.space import Choice, Int, Params
from gasom.errors import InputError, check_choice
from gasom.forecasting.pipeline import UNTUNED
from gasom.forecasting.scoring.folds import FEWEST_DAYS
from gasom.forecasting.scoring.members import Member
from gasom.forecasting.settings import HORIZON_DAYS, check_lead, check_level
from gasom.keywords import check_keywords, keywords
from gasom.learners.backends import check_backend
from gasom.models.base import Forecaster
from gasom.models.new_meter.forecaster import NewMeter
from gasom.models.registry import MODELS, find_model
from gasom.runs.folder import read_summary, run_folder
from gasom.runs.schema import plain

# In result.json. A run without it gets the forecasts of the release that saved it.
PIPELINE_REVISION = 1


@dataclass(frozen=True, kw_only=True)
class TunedModel:
    name: str
    model: type[Forecaster]
    members: list[Member]
    horizon: str
    lead_hours: float
    level: float
    refit: int = 0
    folds: int  # 0 if the history was too short for a search
    backend: str = "compiled"
    release: str | None = None  # "0.1" or "0.2", if that release saved it
    # Of the data that it was tuned on.
    first_day: np.datetime64
    last_day: np.datetime64
    test_from: np.datetime64 | None = None
    readings: int
    timezone: str | None = None
    source: dict[str, Any] = field(default_factory=dict)
    layout: dict[str, Any] = field(default_factory=dict)
    has_weather: bool = False

    @classmethod
    def read(cls, folder: str | os.PathLike[str], model: str | type[Forecaster] | None) -> Self:
        """Read it from a run folder. `model` is needed for a plug-in."""
        summary = read_forecaster(folder)
        try:
            return cls.of(summary, model_of(str(summary["model"]), model))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{run_folder(folder)} is damaged ({error!r}). Run the search again: it reuses "
                "its cached trials."
            ) from error

    @classmethod
    def of(cls, summary: dict[str, Any], model: type[Forecaster]) -> Self:
        """Make it from the content of a result.json."""
        members = [
            Member(dict(member["params"]), int(member["seed"]), float(member["weight"]))
            for member in summary["members"]
        ]
        if not math.isclose(sum(member.weight for member in members), 1):
            raise ValueError("the members' weights do not add up to 1")
        if not all(0 <= member.seed < 2**32 for member in members):
            raise ValueError("a seed is out of range")
        data = summary["data"]
        check_keywords("load", data["source"], keywords(LoadOptions))
        check_level(summary["level"])
        check_lead(summary.get("lead", 0))
        check_backend(summary["backend"])
        return cls(
            name=str(summary["model"]),
            model=model,
            members=[replace(one, params=_restored(one.params, model)) for one in members],
            horizon=str(summary["horizon"]),
            lead_hours=float(summary.get("lead", 0)),
            level=summary["level"],
            refit=max(int(summary.get("refit", 0)), 0),
            folds=int(summary["folds"]),
            backend=summary["backend"],
            release=None if "pipeline" in summary else "0.2" if "lead" in summary else "0.1",
            first_day=np.datetime64(data["first_day"], "D"),
            last_day=np.datetime64(data["last_day"], "D"),
            test_from=np.datetime64(data["test_from"], "D"),
            readings=int(data["readings_a_day"]),
            timezone=data.get("timezone"),
            source=dict(data["source"]),
            layout=dict(data.get("layout", {})),
            has_weather=bool(data.get("has_weather")),
        )

    @classmethod
    def untuned(cls, days: Days, run: dict[str, Any]) -> Self:
        """The model for a series that had no search, with the settings of its portfolio's run."""
        if (count := days.complete.sum()) < FEWEST_DAYS:
            raise InputError(
                f"Too little data: a forecast needs {FEWEST_DAYS} complete days, and there are "
                f"{count}."
            )
        return cls(
            name="new-meter",
            model=NewMeter,
            members=UNTUNED,
            horizon=run["horizon"],
            lead_hours=run["lead"],
            level=run["level"],
            folds=0,
            first_day=days.start,
            last_day=days.dates[-1],
            readings=days.readings,
            has_weather=days.weather is not None,
        )

    def as_new_meter(self) -> Self:
        """The same run, with the model that needs no training in place of its own."""
        return replace(
            self, name="new-meter", model=NewMeter, members=UNTUNED, folds=0, release=None
        )

    def prepare(self) -> None:
        """Refuse parameters that no search could have chosen, and compile what the members need."""
        for member in self.members:
            point = {name: Choice([value]) for name, value in member.params.items()}
            if self.name in MODELS:
                check_reach(self.model.space, point)
            self.model.prepare(self.backend, point)


def read_forecaster(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """The result.json of a run folder, which must hold a tested forecaster."""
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
    return summary


def model_of(tuned: str, given: str | type[Forecaster] | None) -> type[Forecaster]:
    """The class of the model that a run names. Only the user can name a plug-in's code."""
    if tuned in MODELS:
        built_in = find_model(tuned)
        if given is not None and find_model(given) is not built_in:
            raise InputError(f"This run tuned {tuned}. Leave out --model.")
        return built_in
    if given is None:
        raise InputError(
            f"This run tuned the plug-in {tuned!r}, and gasom never loads code that a "
            "result file names. Name it yourself with --model file.py:Class."
        )
    return find_model(given)


def check_horizon(model: type[Forecaster], name: str, horizon: str) -> None:
    check_choice("horizon", horizon, HORIZON_DAYS)
    if horizon not in model.horizons:
        raise InputError(
            f"{name} does not forecast one {horizon} ahead. "
            f"Use --horizon {' or '.join(model.horizons)}."
        )


def check_covariates(model: type[Forecaster], name: str, days: Days) -> None:
    if days.covariates and not model.uses_covariates:
        able = [other for other in MODELS if find_model(other).uses_covariates]
        what = "weather" if days.weather else "covariates"
        raise InputError(
            f"{name} cannot use {what}. Leave out --{what}, or choose one of these "
            f"models: {', '.join(able)}."
        )


def _restored(params: Params, model: type[Forecaster]) -> Params:
    """The parameters with their options as objects again, where JSON had to describe them."""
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
