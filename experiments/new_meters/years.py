"""Compares `pretrained` with `auto` on series with years of history, tested on their last weeks."""

import argparse
import os
from pathlib import Path

from run import error_of_chronos, precision

import gasom

TEST_DAYS = 84


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds nyiso.csv.gz and uci_household.csv.gz")
    parser.add_argument("--cache", type=Path, required=True, help="a folder for this script alone")
    parser.add_argument("--bfloat16", action="store_true", help="thrice as fast on some CPUs")
    args = parser.parse_args()
    os.environ["GASOM_DATA"] = str(args.folder)
    house = gasom.load(args.folder / "uci_household.csv.gz", holidays="FR")
    for days in house, gasom.load("nyiso"), gasom.load("portugal"):
        options = {"test_from": days.dates[-TEST_DAYS], "workers": 0, "cache": args.cache}
        with precision(args.bfloat16):
            for model in "auto", "pretrained":
                run = gasom.tune(days, model, progress=False, **options)
                weight = sum(m.weight for m in run.members if m.params["learner"] == "chronos-2")
                scores = {name: round(run.test[name], 4) for name in ("mae", "rmse", "picp")}
                print(days.name, model, scores, f"weight of Chronos-2 {weight:.2f}", flush=True)
            print(days.name, "chronos-2", {"mae": round(error_of_chronos(days, options), 4)})


if __name__ == "__main__":
    main()
