"""A run of many series as plain text on standard output."""

from pathlib import Path

from gasom.cli.show import forecast_command
from gasom.cli.show_scores import show_table
from gasom.forecasting.many.result import EachResult
from gasom.report import many_scores
from gasom.report.wording import printable
from gasom.runs.folder import REPORT, SERIES_CSV

WORST_SHOWN = 5


def show_many(result: EachResult, folder: Path) -> None:
    summary, trials = result.summary, result.counts
    print(f"\n{many_scores.many_verdict(result).text}")
    if worst := many_scores.worst_first(result)[:WORST_SHOWN]:
        show_table(["", *many_scores.AVERAGE_HEADER], many_scores.average_rows(summary))
        if without := summary["series"]["without_mape"]:
            print(f"The MAPE leaves out {without:,} series whose load is zero or changes sign.")
        for sentence in many_scores.caveats(result):
            print(printable(sentence))
        print("\nThe worst:")
        show_table(many_scores.HEADER, list(map(many_scores.score_row, worst)))
    print(
        f"\nTrials: {trials['evaluated']} computed, {trials['cached']} reused from the cache, "
        f"{trials['failed']} failed, in {summary['seconds']:.1f} s"
    )
    print(f"Report: {printable(folder / REPORT)} (add --series NAME for one in full)")
    print(f"Table:  {printable(folder / SERIES_CSV)}")
    print(f"Next:   {forecast_command(folder, summary['model'])}")
