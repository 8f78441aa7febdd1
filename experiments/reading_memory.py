"""Peak memory of reading every series of a long table, as a multiple of the file's size.

python experiments/reading_memory.py [--against PATH_OF_OTHER_CHECKOUT]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

HOURS = 2 * 8760
# Run in a process of its own, so that the peak is the reading's. Linux reports it in kB.
MEASURE = """
import sys, time
from gasom.data import many

def megabytes(field):
    line = next(line for line in open("/proc/self/status") if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6

imports, start = megabytes("VmRSS"), time.process_time()
if hasattr(many, "find_series"):
    series = many.find_series(sys.argv[1], many.ManyReadOptions()).series
else:
    series = many.open_many(sys.argv[1])
seconds = time.process_time() - start
for each in list(series.values())[:20]:
    each.days()
print(seconds, imports, megabytes("VmHWM"))
"""
TABLES = {
    "by meter, 3 decimals": {"by_time": False, "decimals": 3},
    "by time, 3 decimals": {"by_time": True, "decimals": 3},
    "by meter, all digits": {"by_time": False, "decimals": 15},
}


def write_long(path: Path, meters: int, by_time: bool, decimals: int) -> None:
    rows = np.arange(meters * HOURS)
    meter, hour = np.divmod(rows, meters)[::-1] if by_time else np.divmod(rows, HOURS)
    noise = np.random.default_rng(0).normal(0, 1, len(rows))
    table = {
        "unique_id": pa.array([f"m{number:04}" for number in range(meters)]).take(meter),
        "ds": np.datetime64("2023-01-01", "s") + 3600 * hour,
        "y": np.round(30 + 10 * np.sin(hour / 24 * 2 * np.pi) + noise, decimals),
    }
    pyarrow.csv.write_csv(pa.table(table), path, pyarrow.csv.WriteOptions(quoting_style="none"))


def measure(checkout: Path, path: Path) -> list[float]:
    output = subprocess.check_output(
        [sys.executable, "-c", MEASURE, path],
        cwd=path.parent,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
    )
    return [float(word) for word in output.split()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--meters", type=int, default=500)
    args = parser.parse_args()
    checkouts = {"this": Path(__file__).parents[1], "other": args.against}
    print("| table | checkout | file MB | peak MB | peak / file | without imports | CPU seconds |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        for title, layout in TABLES.items():
            write_long(path, args.meters, **layout)
            size = path.stat().st_size / 1e6
            for name, checkout in checkouts.items():
                if checkout:
                    seconds, imports, peak = measure(checkout, path)
                    print(
                        f"| {title} | {name} | {size:.0f} | {peak:.0f} | {peak / size:.2f} | "
                        f"{(peak - imports) / size:.2f} | {seconds:.1f} |",
                        flush=True,
                    )


if __name__ == "__main__":
    main()
