"""The flags that say how a forecaster is scored. An absent flag is None."""

from argparse import ArgumentParser

FORECASTER_FLAGS = ("metric", "horizon", "lead", "refit", "folds", "test_from", "backend", "level")


def add_forecaster_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("forecasting").add_argument
    add(
        "--dataset",
        metavar="NAME|PATH",
        help="portugal (bundled, the default), nyiso, aemo, ree, rte, or a file or folder",
    )
    add("--metric", metavar="NAME|file.py:fn", help="rmse (default), mae, mape or your function")
    add("--horizon", metavar="step|day|week", help="how far ahead (default: the model's own)")
    add("--lead", type=float, metavar="HOURS", help="how early: 14 is 10:00 on the day before")
    add("--refit", type=int, metavar="DAYS", help="in the test; 0 fits once (default: by model)")
    add("--folds", type=int, metavar="N", help="validation blocks (default 5)")
    add("--test-from", metavar="DATE", help="the first test day (default: the last 30 %%)")
    add("--backend", metavar="compiled|reference", help="reference is simpsom and Keras")
    add("--level", type=float, metavar="PERCENT", help="of the intervals (default 80)")
