"""Time and peak memory of loading a large file, here and in another checkout.

python experiments/speed/loading.py --against PATH_OF_OTHER_CHECKOUT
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

MINUTES_A_DAY = 1440
# Run in a process of its own, so that the peak is the load's. Linux reports it in kB.
MEASURE = """
import sys, time
from gasom import load
start = time.process_time()
load(sys.argv[1])
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(time.process_time() - start, int(peak.split()[1]) / 1e6)
"""


def write_minutes(path: Path, rows: int) -> None:
    minutes = np.arange(rows)
    noise = np.random.default_rng(0).normal(0, 10, rows)
    load = np.round(1000 + 300 * np.sin(minutes / MINUTES_A_DAY * 2 * np.pi) + noise, 2)
    times = np.datetime64("2000-01-01", "s") + 60 * minutes
    pyarrow.csv.write_csv(pa.table({"timestamp": times, "load": load}), path)


def measure(checkout: Path, path: Path) -> np.ndarray:
    output = subprocess.check_output(
        [sys.executable, "-c", MEASURE, path],
        cwd=path.parent,
        env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
    )
    return np.array(output.split(), float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, required=True)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "minutes.csv")
        write_minutes(path, args.rows)
        checkouts = args.against, Path(__file__).parents[2]
        runs = [[measure(each, path) for each in checkouts] for _ in range(args.repeats)]
    other, this = np.min(runs, axis=0)
    print("| | CPU seconds | peak GB |\n|---|---|---|")
    for name, (seconds, peak) in {"other": other, "this": this, "ratio": this / other}.items():
        print(f"| {name} | {seconds:.2f} | {peak:.2f} |")


if __name__ == "__main__":
    main()
