"""`gasom data`: what was read and what was repaired."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasom.cli.flags import add_flags, flagged
from gasom.data.options import ReadOptions
from gasom.files import check_not_source, write_atomically

if TYPE_CHECKING:
    from gasom.data.days import Days


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "dataset", metavar="NAME|PATH", help="portugal, nyiso, aemo, ree, rte, or a file or folder"
    )
    parser.add_argument(
        "--export", metavar="FILE", type=Path, help="write the repaired series as timestamp,load"
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--cache", metavar="DIR", default="cache", help="where downloads are kept (default: cache)"
    )
    add_flags(parser, "reading the data", ReadOptions)


def run(args: argparse.Namespace) -> int:
    from gasom.data.load import load
    from gasom.data.sources.catalog import location

    days = load(args.dataset, cache=args.cache, **flagged(args, ReadOptions))
    if args.export:
        check_not_source(args.export, location(days.source["dataset"]), "--export")
        write_atomically(args.export, _csv(days))
    summary = _summary(days)
    print(json.dumps(summary, indent=2) if args.json else _text(summary))
    return 0


def _summary(days: "Days") -> dict[str, Any]:
    import numpy as np

    from gasom.data.days import SECONDS_A_DAY

    known = np.flatnonzero(~np.isnan(days.values))
    load = days.values.ravel()[known]
    first, last = days.stamps(known[[0, -1]])
    return {
        "name": days.name,
        "first": str(first),
        "last": str(last),
        "step_seconds": SECONDS_A_DAY // days.readings,
        "days": len(days),
        "complete_days": int(days.complete.sum()),
        "readings": len(known),
        "load": {"min": float(load.min()), "mean": float(load.mean()), "max": float(load.max())},
        "zero_readings": int((load == 0).sum()),
        "negative_readings": int((load < 0).sum()),
        "covariates": list(days.covariates),
        "holidays": int(np.isin(days.dates, days.holidays).sum()),
        "test_from": None if days.test_from is None else str(days.test_from),
        "repairs": days.repairs,
        "notes": list(days.notes),
        "source": days.source,
    }


def _text(summary: dict[str, Any]) -> str:
    from gasom.data.cleaning.grid import duration

    load = ", ".join(f"{name} {value:,.7g}" for name, value in summary["load"].items())
    zero, negative = summary["zero_readings"], summary["negative_readings"]
    sections = {
        "Data": [summary["source"]["dataset"]],
        "Span": [f"{summary['first']} to {summary['last']}".replace("T", " ")],
        "Step": [duration(summary["step_seconds"])],
        "Days": [f"{summary['days']:,}, of which {summary['complete_days']:,} complete"],
        "Load": [load]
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


def _csv(days: "Days") -> bytes:
    """Every interval from the first reading to the last, with an empty cell for a missing one."""
    import numpy as np

    load = days.values.ravel()
    first, last = np.flatnonzero(~np.isnan(load))[[0, -1]]
    blocks = [b"timestamp,load\n"]
    for start in range(first, last + 1, 100_000):
        positions = np.arange(start, min(start + 100_000, last + 1))
        rows = zip(
            days.stamps(positions).astype(str).tolist(), load[positions].tolist(), strict=True
        )
        text = "".join(f"{stamp},{value:.15g}\n" for stamp, value in rows)
        blocks.append(text.replace(",nan", ",").encode())
    return b"".join(blocks)
