"""What it costs to keep trials apart, and to check their inputs. All times are CPU times.

python experiments/resume/cost.py captured [KIND...]    between two trials, with 500 MB captured
python experiments/resume/cost.py files                 a search whose trials read 100,000 files
"""

import os
import statistics
import sys
import tempfile
import time
from contextlib import chdir, closing
from pathlib import Path

import numpy as np

import gasom
from gasom.usercode.shipping import pack, unpack

BYTES = 500_000_000
FILES = 100_000


def array():
    return np.ones(BYTES // 8)


def dataframe():
    import pandas as pd

    rows = BYTES // 100
    return pd.DataFrame(np.ones((rows, 10))).assign(
        text=pd.Series(["twelve bytes"]).repeat(rows).array
    )


def polars():
    import polars as pl

    return pl.DataFrame(np.ones((BYTES // 80, 10)))


def module():
    import torch

    layers = (torch.nn.TransformerEncoderLayer(512, 8) for _ in range(40))
    return torch.nn.Sequential(*layers)


def strings():
    return [f"{n:0100}" for n in range(BYTES // 157)]  # each takes 157 bytes, with its pointer


def records():
    return [{"text": f"{n:0250}", "label": 1} for n in range(BYTES // 500)]


def captured(kinds):
    sys.addaudithook(lambda *_: None)  # a worker has one, which slows `id`
    for make in (array, dataframe, module, polars, strings, records):
        if kinds and make.__name__ not in kinds:
            continue
        held = [make()]
        with closing(pack(held, held, local=True)) as payload:
            del held
            loaded, seconds = unpack(payload.data), []
            first = loaded.job
            for _ in range(6):
                started = time.process_time()
                with loaded.trial():
                    seconds.append(time.process_time() - started)
                    assert loaded.job is first, "it was loaded again"
                    read_all(first[0])
        print(f"{make.__name__}: {1000 * statistics.median(seconds[1:]):.1f} ms", flush=True)
        del loaded, first


def read_all(value):
    """Pages that have been read make the check slower."""
    if hasattr(value, "parameters"):
        sum(parameter.sum().item() for parameter in value.parameters())
    elif hasattr(value, "select_dtypes"):
        value.select_dtypes("number").sum()
    elif hasattr(value, "sum"):
        value.sum()


def reads_all_files(params):
    total = 0
    for folder, _, names in os.walk("images"):
        for name in names:
            with open(f"{folder}/{name}", "rb") as file:  # noqa: PTH123
                total += len(file.read())
    return params["x"] * total


def files():
    def timed(what, work):
        started = time.process_time()
        answer = work()
        print(f"{what}: {time.process_time() - started:.1f} s", flush=True)
        return answer

    def search():
        space = {"x": gasom.Float(0, 1)}
        result = gasom.minimize(reads_all_files, space, trials=2, strategy="random", workers=0)
        return result.counts["evaluated"]

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for number in range(FILES):
            path = Path("images", str(number % 100), f"{number}.bin")
            path.parent.mkdir(parents=True, exist_ok=True) if number < 100 else None
            path.write_bytes(os.urandom(1000))
        time.sleep(2)  # the stamp of a newer file is not trusted
        timed("two direct calls", lambda: [reads_all_files({"x": 1}) for _ in range(2)])
        assert timed("a first launch of two trials", search) == 2
        assert timed("resuming", search) == 0


if __name__ == "__main__":
    captured(sys.argv[2:]) if sys.argv[1] == "captured" else files()
