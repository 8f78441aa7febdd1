"""A forecaster's test scores as plain text on standard output."""

from collections.abc import Sequence
from typing import Any

from gasom.engine.views.display import printable
from gasom.report import wording


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        right = (cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        print("  " + name.ljust(widths[0]) + "".join(right))


def show_test(summary: dict[str, Any]) -> None:
    data = summary["data"]
    if len(summary["members"]) > 1:
        print(f"The forecast blends {len(summary['members'])} of the best candidates.")
    print(
        f"\nOne {wording.reach(summary['horizon'], summary['lead'])} "
        f"on {data['test_days']} test days from {data['test_from']}:"
    )
    show_table(["", "MAPE", "MAE", "RMSE"], wording.score_rows(summary))
    worth_it, verdict = wording.verdict(summary)
    print(printable(verdict))
    if not worth_it and summary["model"] != "auto" and summary["horizon"] != "step":
        print("For a better forecast, try --model auto.")
    print(
        f"The {summary['level']:g} % interval held {summary['test']['picp']:.1f} % of the readings."
    )
    for name, value in wording.further_scores(summary):
        print(f"  {printable(name)}: {value}")
