"""The memory of a search whose function captures a large array. Linux only.

    python experiments/memory.py [--megabytes 500] [--workers 2] [--frame]

It samples the proportional set size (PSS) of the whole process tree, which counts a page that
several processes map once. Every trial reads the whole array, so every page is counted.
"""

import argparse
import subprocess
import sys
import time
from contextlib import suppress

import psutil

SEARCH = """
import sys, time, numpy as np, pandas as pd, gasom

megabytes, workers, frame = map(int, sys.argv[1:])

def make(data):
    def loss(params):
        total = float(np.asarray(data).sum())
        time.sleep(0.5)
        return params["x"] * total
    return loss

data = np.random.default_rng(0).random((max(megabytes * 1250, 1), 100))
loss = make(pd.DataFrame(data, copy=False) if frame else data)
space = {"x": gasom.Float(0, 1)}
best = gasom.minimize(
    loss, space, strategy="random", population=6, generations=2, workers=workers, cache=None
).best
assert best.value == loss(best.params)
"""


def peak_megabytes(*arguments):
    search = psutil.Popen([sys.executable, "-c", SEARCH, *map(str, arguments)])
    peak = 0
    while search.poll() is None:
        with suppress(psutil.NoSuchProcess):
            tree = [search, *search.children(recursive=True)]
            before = [process.memory_full_info().pss for process in tree]
            # A page moves between processes' shares as they map it, which can count it twice.
            after = [process.memory_full_info().pss for process in tree]
            peak = max(peak, min(sum(before), sum(after)))
        time.sleep(0.02)
    if search.returncode:
        raise subprocess.CalledProcessError(search.returncode, "the search")
    return peak / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--frame", action="store_true", help="capture a DataFrame")
    args = parser.parse_args()
    idle, peak = (peak_megabytes(n, args.workers, int(args.frame)) for n in (0, args.megabytes))
    ratio = (peak - idle) / args.megabytes
    print(f"idle {idle:.0f} MB, peak {peak:.0f} MB: idle plus {ratio:.2f} times the array")


if __name__ == "__main__":
    main()
