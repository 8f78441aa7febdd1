"""Peak memory and CPU time of reading a large CSV file.

python experiments/reading_memory.py
"""

import argparse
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
from gasom.cli.main import main
from gasom.cli import data_each

def megabytes(field):
    line = next(line for line in open("/proc/self/status") if line.startswith(field))
    return int(line.split()[1]) * 1024 / 1e6

imports, start = megabytes("VmRSS"), time.process_time()
assert main(["data", *sys.argv[1:]]) == 0
print(time.process_time() - start, imports, megabytes("VmHWM"))
"""
# Whether rows are ordered by time, the load's decimals, and the flags to read the table with.
TABLES = {
    "ordered by meter": (False, 3, ["--each", "--zone m0007", "--zone sum"]),
    "ordered by time": (True, 3, ["--each", "--zone sum"]),
    "loads with all their digits": (False, 15, ["--each", "--zone sum"]),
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


def show(title: str, path: Path, flags: str) -> None:
    command = [sys.executable, "-c", MEASURE, str(path), *flags.split()]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    seconds, imports, peak = map(float, output.splitlines()[-1].split())
    size = path.stat().st_size / 1e6
    print(
        f"| {title} | `{flags}` | {size:.0f} | {peak:.0f} | {peak / size:.2f} | "
        f"{(peak - imports) / size:.2f} | {seconds:.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=300)
    args = parser.parse_args()
    print("| table | flags | file MB | peak MB | peak / file | without imports | CPU seconds |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        for title, (by_time, decimals, readings) in TABLES.items():
            write_long(path, args.meters, by_time, decimals)
            for flags in readings:
                show(title, path, flags)


if __name__ == "__main__":
    main()
