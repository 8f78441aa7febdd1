"""Evolutionary hyperparameter search for load forecasters and any other fitness function."""

from importlib import import_module
from typing import TYPE_CHECKING

from gasom.version import __version__ as __version__

__all__ = [
    "Choice", "Float", "Forecaster", "GASearchCV", "GasomError", "InputError", "Int", "Result",
    "Study", "Trial", "compare", "fitness", "forecast", "load", "maximize", "minimize", "read",
    "save", "tune", "tune_each",
]  # fmt: skip

if TYPE_CHECKING:
    from gasom.data.load import load
    from gasom.engine.objective import fitness
    from gasom.engine.optimize import maximize, minimize
    from gasom.engine.optuna_sampler import OptunaSampler as OptunaSampler
    from gasom.engine.result import Result, Trial
    from gasom.engine.search_cv import GASearchCV
    from gasom.engine.shared_study import Study
    from gasom.engine.space import Choice, Float, Int
    from gasom.errors import GasomError, InputError
    from gasom.forecasting.compare import compare
    from gasom.forecasting.forecast import forecast
    from gasom.forecasting.many.tune import tune_each
    from gasom.forecasting.tune import tune
    from gasom.models.base import Forecaster
    from gasom.read_run import read
    from gasom.save_run import save
else:
    # Each name loads on first use, so that `gasom --help` and the workers start quickly. A type
    # checker must not see `__getattr__`, or it would accept any name.
    _HOMES = {
        "Choice": "engine.space",
        "Float": "engine.space",
        "Forecaster": "models.base",
        "GASearchCV": "engine.search_cv",
        "GasomError": "errors",
        "InputError": "errors",
        "Int": "engine.space",
        "OptunaSampler": "engine.optuna_sampler",  # not in __all__, as it needs an extra
        "Result": "engine.result",
        "Study": "engine.shared_study",
        "Trial": "engine.result",
        "compare": "forecasting.compare",
        "fitness": "engine.objective",
        "forecast": "forecasting.forecast",
        "load": "data.load",
        "maximize": "engine.optimize",
        "minimize": "engine.optimize",
        "read": "read_run",
        "save": "save_run",
        "tune": "forecasting.tune",
        "tune_each": "forecasting.many.tune",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'gasom' has no attribute {name!r}")
        return getattr(import_module(f"gasom.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
