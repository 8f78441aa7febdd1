"""The names under which version 0.2 put gasom's own classes and functions into digests.

A user's digest names whatever it uses of gasom. These names stay, wherever the definitions move
and whatever they are called later, so that no upgrade costs a user their stored trials.
"""

import re

_DEFINED_IN = {
    "cache": "ArrayCache",
    "data.days": "Days",
    "data.load": "load",
    "engine.objective": "Declaration fitness",
    "engine.optimize": "maximize minimize",
    "engine.pruning": "Pruned",
    "engine.result": "Counts Interrupted Progress Result Trial TrialFailed",
    "engine.search_cv": "FitFailed GASearchCV _CrossValidation",
    "engine.space": "AnyDimension Choice Float Int Space",
    "errors": "GasomError InputError",
    "forecasting.compare": "Comparison compare",
    "forecasting.each.result": "EachResult",
    "forecasting.each.tune": "tune_each",
    "forecasting.folds": "Block",
    "forecasting.forecast": "forecast",
    "forecasting.problem": "Problem",
    "forecasting.run": "Run",
    "forecasting.tune": "tune",
    "models.base": "Context Explanation Forecaster NetworkForecaster PatternMap Rule",
    "models.origins": "Origins",
    "report.folder": "save",
    "report.reading": "read",
}
_MODULES = {name: f"gasom.{at}" for at, names in _DEFINED_IN.items() for name in names.split()}
_RENAMED = {"Fold": "Block"}
# Version 0.2 made these folders, and left them out of its digests to keep those of version 0.1.
_FOLDERS = re.compile(r"\.(published|relative|scoring|sources|cleaning)(?=\.)")


def released_name(module: str, qualified_name: str = "") -> tuple[str, str]:
    """The module and the name that stand in a digest for one of gasom's definitions or modules."""
    outermost, dot, rest = qualified_name.partition(".")
    outermost = _RENAMED.get(outermost, outermost)
    return _MODULES.get(outermost) or _FOLDERS.sub("", module), outermost + dot + rest
