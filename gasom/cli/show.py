"""Results as plain text on standard output."""

import re
import shlex
from pathlib import Path, PurePath, PureWindowsPath
from typing import Any

from gasom.cli.show_scores import show_test
from gasom.engine.views.display import STOPS
from gasom.models.registry import MODELS
from gasom.report.wording import (
    bounds,
    confirmation,
    number,
    parameters,
    printable,
    without_a_search,
)

FRONT_SHOWN = 10


def show_summary(summary: dict[str, Any], folder: Path) -> None:
    if summary.get("folds") == 0:
        print(f"\n{printable(without_a_search(summary['members']))}")
    else:
        _show_search(summary)
    if "test" in summary:
        show_test(summary)
    print(f"\nReport: {printable(folder / 'report.html')}")
    if "test" in summary:
        print(f"Next:   {forecast_command(folder, summary['model'])}")


def _show_search(summary: dict[str, Any]) -> None:
    best, trials = summary["best"] or summary["nearest"], summary["trials"]
    measure = f"validation {summary['metric']}" if "metric" in summary else "fitness"
    title = "Best" if summary["best"] else "No trial is feasible. The nearest"
    print(f"\n{title}: {parameters(best['params'])}")
    print(f"      {printable(measure)} {number(best['value'], 6)}")
    if "confirmed" in summary:
        print(f"      confirmed: {confirmation(summary['confirmed'])}")
    if constraints := summary.get("constraints"):
        print(f"      {parameters({name: best['details'][name] for name in constraints})}")
        print(
            f"Constraints: {bounds(constraints)}; {trials.get('infeasible', 0)} trials broke them"
        )
    pruned = f"{trials['pruned']} pruned, " if trials["pruned"] else ""
    print(
        f"Trials: {trials['evaluated']} computed, {trials['cached']} reused from the cache, "
        f"{pruned}{trials['failed']} failed, in {summary['seconds']:.1f} s"
    )
    if trials["failed"]:
        print("trials.csv has the reason for each failure; --retry-failed runs them again.")
    if summary["stopped"] in ("exhausted", "target", "patience"):
        print(STOPS[summary["stopped"]])
    if "front" in summary:
        front = summary["front"]
        print(f"\nPareto front ({len(front)} candidates; result.json has them all):")
        for trial in front[:: -(-len(front) // FRONT_SHOWN)]:
            values = ", ".join(number(value, 6) for value in trial["values"])
            print(f"  {values}  at  {parameters(trial['params'])}")


def forecast_command(folder: PurePath, model: str) -> str:
    """The command that forecasts from this run, quoted for the shell that its path belongs to."""
    words = ["gasom", "forecast", str(folder), *([] if model in MODELS else ["--model", model])]
    if isinstance(folder, PureWindowsPath):  # cmd.exe knows only double quotes
        words = [word if re.fullmatch(r"[\w.:\\/-]+", word) else f'"{word}"' for word in words]
        return printable(" ".join(words))
    return printable(shlex.join(words))
