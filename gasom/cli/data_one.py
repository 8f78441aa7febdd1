"""What `gasom data` shows and exports for one series."""

import json
import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from gasom.data.cleaning.grid import duration
from gasom.data.days import SECONDS_A_DAY, Days
from gasom.data.load import load
from gasom.data.options import ReadOptions
from gasom.data.sources.catalog import location
from gasom.files import check_not_source, write_atomically
from gasom.runs.tables import to_csv

_ROWS_AT_ONCE = 100_000


def run(args: Namespace, options: dict[str, Any]) -> int:
    days = load(args.dataset, cache=args.cache, **options)
    if args.export:
        check_export(args.export, args.dataset, ReadOptions(**options))
        columns = exported_columns(days)
        header = to_csv(["timestamp", *columns], []).encode()
        write_atomically(args.export, b"".join([header, *csv_rows(days, columns)]))
    summary = summary_of(days)
    print(json.dumps(summary, indent=2) if args.json else _text(summary))
    return 0


def check_export(export: Path, dataset: str, options: ReadOptions) -> None:
    """Refuse to write over any of the files that are read."""
    check_not_source(export, location(dataset), "--export")
    for other in (options.weather, getattr(options, "places", None), *options.calendars):
        if isinstance(other, str) and os.path.lexists(other):
            check_not_source(export, Path(other), "--export")


def summary_of(days: Days) -> dict[str, Any]:
    known = np.flatnonzero(~np.isnan(days.values))
    values = days.values.ravel()[known]
    first, last = days.stamps(known[[0, -1]])
    return {
        "name": days.name,
        "first": str(first),
        "last": str(last),
        "step_seconds": SECONDS_A_DAY // days.readings,
        # Rows after this hold only covariates.
        "days": int(max(known[-1], days.last_stamped or 0)) // days.readings + 1,
        "complete_days": int(days.complete.sum()),
        "readings": len(known),
        "unit": days.unit,
        "timezone": days.timezone,
        "load": {name: float(getattr(values, name)()) for name in ("min", "mean", "max")},
        "zero_readings": int((values == 0).sum()),
        "negative_readings": int((values < 0).sum()),
        "covariates": list(days.covariates),
        "holidays": int(np.isin(days.dates, days.holidays).sum()),
        "test_from": None if days.test_from is None else str(days.test_from),
        "repairs": days.repairs,
        "notes": list(days.notes),
        "warnings": list(days.warnings),
        "source": days.source,
    }


def _text(summary: dict[str, Any]) -> str:
    sizes = ", ".join(f"{name} {value:,.7g}" for name, value in summary["load"].items())
    zero, negative = summary["zero_readings"], summary["negative_readings"]
    sections = {
        "Data": [summary["source"]["dataset"]],
        "Span": [f"{summary['first']} to {summary['last']}".replace("T", " ")],
        "Clock": [summary["timezone"]] * bool(summary["timezone"]),
        "Step": [duration(summary["step_seconds"])],
        "Days": [f"{summary['days']:,}, of which {summary['complete_days']:,} complete"],
        "Load": [sizes + (f" {summary['unit']}" if summary["unit"] else "")]
        + [f"negative readings: {negative:,}"] * bool(negative)
        + [f"zero readings, for which MAPE is undefined: {zero:,}"] * bool(zero),
        "Covariates": summary["covariates"],
        "Holidays": [f"{summary['holidays']:,} days" if summary["holidays"] else "none"],
        "Test from": [summary["test_from"]] * bool(summary["test_from"]),
        "Read as": summary["notes"],
        "Repairs": [f"{kind}: {count:,}" for kind, count in summary["repairs"].items()] or ["none"],
    }
    return "\n".join(
        f"{'' if number else title:<12}{line if line.isprintable() else ascii(line)}"
        for title, lines in sections.items()
        for number, line in enumerate(lines)
    )


def exported_columns(days: Days) -> dict[str, np.ndarray]:
    """The load, each covariate, and for the weather what was forecast a day ahead."""
    columns = {"load": days.values} | {
        name + "_covariate" * (name in ("load", "timestamp")): values
        for name, values in days.covariates.items()
    }
    if days.weather is None:
        return columns
    for name, issues in days.weather.values.items():
        if (first := days.weather.archived_from[name]) < len(days):
            columns[f"{name}_forecast"] = issues[min(1, len(issues) - 1)].copy()
            columns[f"{name}_forecast"][:first] = np.nan
    return columns


def csv_rows(days: Days, columns: dict[str, np.ndarray], prefix: str = "") -> Iterator[bytes]:
    """Every interval from the first reading to the last, with an empty cell for a missing one."""
    first = np.flatnonzero(~np.isnan(days.values))[0]
    last = np.flatnonzero(~np.isnan(list(columns.values())).all(axis=0))[-1]
    for start in range(first, last + 1, _ROWS_AT_ONCE):
        positions = np.arange(start, min(start + _ROWS_AT_ONCE, last + 1))
        cells = [days.stamps(positions).astype(str).tolist()]
        for values in columns.values():
            cells.append(["" if x != x else f"{x:.15g}" for x in values.flat[positions].tolist()])
        yield "".join(f"{prefix}{','.join(row)}\n" for row in zip(*cells, strict=True)).encode()
