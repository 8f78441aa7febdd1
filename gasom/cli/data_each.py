"""What `gasom data --each` shows and exports: a line for each series, then the warnings."""

import json
import logging
from argparse import Namespace
from collections import Counter
from types import SimpleNamespace
from typing import Any

from gasom.cli.data_one import check_export, csv_rows, exported_columns, summary_of
from gasom.cli.show_scores import show_table
from gasom.data.cleaning.grid import duration
from gasom.data.many import find_series
from gasom.data.options import ManyReadOptions
from gasom.data.readings import listing
from gasom.engine.progress import watching
from gasom.errors import InputError
from gasom.files import write_atomically
from gasom.forecasting.many.notices import NAMES_SHOWN, condensed, is_cut_short
from gasom.forecasting.many.tasks import SeriesProgress
from gasom.notices import Notice, log_notices
from gasom.runs.tables import first_cell, to_csv

log = logging.getLogger(__name__)


def run(args: Namespace, options: ManyReadOptions) -> int:
    found = find_series(args.dataset, options, args.cache)
    log_notices(log, found.warnings)
    if args.export:
        check_export(args.export, args.dataset, options)
    read: dict[str, dict[str, Any]] = {}
    errors, rows, headers = dict[str, str](), list[bytes](), None
    with watching(SimpleNamespace(progress=None, workers=0, time_limit=None)) as show:
        for done, (name, series) in enumerate(found.series.items()):
            show(SeriesProgress(done, len(found.series), len(errors)))
            try:
                days = series.days()
            except InputError as error:
                errors[name] = str(error)
                continue
            read[name] = summary_of(days)
            if args.export:
                columns = exported_columns(days)
                headers = _same_headers(name, list(columns), headers)
                rows += csv_rows(days, columns, prefix=first_cell(name))

    reasons = condensed(errors)
    if not read:
        raise InputError("\n  ".join(["No series could be read.", *reasons]))
    if headers:
        header = to_csv(["unique_id", "timestamp", *headers], []).encode()
        write_atomically(args.export, b"".join([header, *rows]))
    mismatches = _mismatches(read)
    warnings = {name: summary["warnings"] for name, summary in read.items()}
    if args.json:
        whole = {"notes": found.notes, "warnings": found.warnings + mismatches}
        print(json.dumps(whole | {"series": read, "errors": errors}, indent=2))
    else:
        _show(read, len(found.series), [n for n in found.notes if n not in found.warnings])
    log_notices(log, [*mismatches, *condensed(warnings), *(f"Not read: {r}" for r in reasons)])
    if is_cut_short(warnings) or is_cut_short(errors):
        log.info("--json has every series' warnings and errors.")
    return 0


def _same_headers(name: str, headers: list[str], earlier: list[str] | None) -> list[str]:
    if earlier not in (None, headers):
        raise InputError(
            f"{name!r} has the columns {listing(headers)}, and earlier series have "
            f"{listing(earlier or ())}. For one export, choose the shared ones with --covariates."
        )
    return headers


def _mismatches(read: dict[str, dict[str, Any]]) -> list[Notice]:
    """Warnings about series that end earlier than others, or have another step, unit or zone."""
    found = []
    newest = max(summary["last"][:10] for summary in read.values())
    if late := [name for name, summary in read.items() if summary["last"][:10] < newest]:
        names = listing(late, NAMES_SHOWN)
        found.append(Notice("late series", f"The newest readings are of {newest}. Late: {names}."))
    for kind in ("step_seconds", "unit", "timezone"):
        stated = {name: summary[kind] for name, summary in read.items() if summary[kind]}
        if len(counts := Counter(stated.values())) > 1:
            usual, what = counts.most_common(1)[0][0], kind.removesuffix("_seconds")
            names = listing((name for name in stated if stated[name] != usual), NAMES_SHOWN)
            spelled = duration(usual) if what == "step" else usual
            text = f"The usual {what} is {spelled}. These series have another: {names}."
            found.append(Notice(f"mixed {what}s", text))
    return found


def _show(read: dict[str, dict[str, Any]], count: int, notes: list[str]) -> None:
    rows = [
        [
            name,
            summary["first"][:10],
            summary["last"][:16].replace("T", " "),
            duration(summary["step_seconds"]),
            *(f"{summary[key]:,}" for key in ("days", "complete_days")),
            f"{summary['load']['mean']:,.5g} {summary['unit'] or ''}".strip(),
            f"{sum(summary['repairs'].values()):,}",
            str(len(summary["warnings"])),
        ]
        for name, summary in read.items()
    ]
    titles = ["series", "from", "to", "step", "days", "complete", "mean", "repairs", "warnings"]
    show_table(titles, rows)
    repairs = sum((Counter(summary["repairs"]) for summary in read.values()), Counter[str]())
    print(f"\nRead {len(read):,} of {count:,} series.", *notes, sep="\n")
    for kind, readings in repairs.items():
        print(f"  {kind}: {readings:,}")
