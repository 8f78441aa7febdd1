"""A forecaster's test scores as plain text on standard output."""

from collections.abc import Sequence
from typing import Any

from gasom.engine.views.display import printable
from gasom.report import scores, wording
from gasom.report.verdict import verdict


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for name, *cells in lines:
        right = (cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        print("  " + name.ljust(widths[0]) + "".join(right))


def show_test(summary: dict[str, Any]) -> None:
    data = summary["data"]
    if len(summary["members"]) > 1 and summary["folds"]:
        print(f"The forecast blends {len(summary['members'])} of the best candidates.")
    if shares := wording.learner_shares(summary["members"]):
        print(f"Its weights: {shares}.")
    print(
        f"\nOne {wording.reach(summary['horizon'], summary['lead'])} "
        f"on {data['test_days']} test days from {data['test_from']}:"
    )
    show_table(["", *scores.header(scores.MAIN)], scores.rows(summary))
    judged, test = verdict(summary), summary["test"]
    for sentence in (judged.text, *scores.caveats(summary)):
        print(printable(sentence))
    if judged.tone == "poor" and summary["model"] != "auto" and summary["horizon"] != "step":
        print("For a better forecast, try --model auto.")
    print(f"The {summary['level']:g} % interval held {test['picp']:.1f} % of the readings.")
    others = tuple(name for name in scores.ALL if name in test and name not in scores.MAIN)
    named = zip(scores.header(others, data.get("unit")), scores.cells(test, others), strict=True)
    for name, value in (*scores.further(summary), *named):
        print(f"  {printable(name)}: {value}")
