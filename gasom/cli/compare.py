"""`gasom compare`."""

import logging
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from gasom.cli.flags import flagged
from gasom.cli.options import (
    add_shared_options,
    load_dataset,
    out_folder,
    slug,
    warn_if_replacing,
)
from gasom.cli.search import describe_data, exit_status
from gasom.forecasting.settings import TuneSettings
from gasom.runs.folder import COMPARISON_CSV, FORMAT, REPORT, to_json
from gasom.runs.tables import to_csv

log = logging.getLogger(__name__)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--models", required=True, metavar="A,B,C", help="The models, each as for search --model."
    )
    add_shared_options(parser)


def run(args: Namespace) -> int:
    from gasom.cli.show_scores import show_table
    from gasom.files import write_atomically
    from gasom.forecasting.compare import tabulate
    from gasom.report import scores, wording
    from gasom.report.page import comparison_page

    with redirect_stdout(sys.stderr):
        runs, folder = _tune_models(args)
    comparison = tabulate(runs)
    table = comparison.table.reset_index()
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    rows = [list(record.values()) for record in records]
    write_atomically(folder / COMPARISON_CSV, to_csv(list(table.columns), rows))
    folders = {name: slug(name) for name in comparison.runs}
    write_atomically(folder / REPORT, comparison_page(comparison, folders))
    if args.json:
        print(to_json({"format": FORMAT, "models": records}), end="")
    else:
        print()
        show_table(scores.COMPARISON_HEADER, scores.comparison_rows(comparison.table))
        print(wording.fittings(comparison.runs))
        print("p is from a Wilcoxon signed-rank test on each test day's RMSE.")
        print(f"\nReport: {wording.printable(folder / REPORT)}")
    cut_short = any(run.search.stopped == "time_limit" for run in runs)
    return exit_status("time_limit" if cut_short else "finished")


def _tune_models(args: Namespace) -> tuple[list[Any], Path]:
    from gasom.forecasting.compare import plan_all
    from gasom.save_run import save

    models = [name.strip() for name in args.models.split(",") if name.strip()]
    days = load_dataset(args)
    folder = out_folder(args, days.name, "compare")
    tunings = plan_all(days, models, progress=True, **flagged(args, TuneSettings))
    describe_data(days)
    runs = []
    for tuning in tunings:
        log.info("Tuning %s", tuning.model_name)
        own_folder = folder / slug(tuning.model_name)
        warn_if_replacing(own_folder, tuning.model_name, days.source["dataset"])
        result = tuning.search()
        runs.append(tuning.evaluate(result))
        counts = result.counts
        log.info("  %d trials computed, %d reused", counts["evaluated"], counts["cached"])
        save(runs[-1], own_folder)
    return runs, folder
