"""The flags that `search` and `compare` share. An absent flag is None, so defaults live in one
place: the Python functions."""

import logging
import re
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from gasom.cli.data_options import add_data_options, data_options
from gasom.cli.forecaster_options import add_forecaster_options
from gasom.errors import InputError

_ANSWER_FLAGS = (
    "strategy", "trials", "population", "generations", "seed", "target", "patience", "prune",
    "asynchronous",
)  # fmt: skip
_RUNNING_FLAGS = (
    "workers", "threads", "devices", "scheduler", "cache", "time_limit", "trial_timeout",
    "retry_failed", "raise_errors",
)  # fmt: skip
SEARCH_FLAGS = _ANSWER_FLAGS + _RUNNING_FLAGS

log = logging.getLogger(__name__)


def add_shared_options(parser: ArgumentParser) -> None:
    add_forecaster_options(parser)

    add = parser.add_argument_group("search").add_argument
    add("--strategy", metavar="ga|guided|taef|random", help="default: ga for som-nnsf, else guided")
    add("--trials", type=int, metavar="N", help="exactly so many, in place of --generations")
    add("--population", type=int, metavar="N", help="default 15, or the model's own")
    add("--generations", type=int, metavar="N", help="default 20, or the model's own")
    add("--seed", type=int, metavar="N", help="default 1996")
    add("--target", type=float, metavar="VALUE", help="stop once a trial reaches this")
    add("--patience", type=int, metavar="N", help="stop after so many trials without gain")
    add("--prune", action=BooleanOptionalAction, help="end hopeless trials (default: with guided)")
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--asynchronous", help="keep workers busy; the answer then depends on timing", **switch)

    add = parser.add_argument_group("running").add_argument
    add("--workers", type=int, metavar="N", help="default: one a core; 0 runs trials in here")
    add("--threads", type=int, metavar="N", help="for each trial (default 1)")
    add("--devices", metavar="0,1", help="give each worker one of these GPUs")
    add("--scheduler", metavar="ADDRESS", help="run the trials on this Dask cluster")
    add("--time-limit", type=float, metavar="SECONDS", help="then stop with the best so far")
    add("--trial-timeout", type=float, metavar="SECONDS", help="fail a trial that takes longer")
    add("--retry-failed", action="store_true", help="run the stored failures again")
    add("--raise-errors", help="stop at the first failed trial, with its traceback", **switch)
    add("--cache", default="cache", metavar="DIR", help="default ./cache")
    add("--out", type=Path, metavar="DIR", help="default: a folder under ./runs")
    add("--json", action="store_true", help="print the result as JSON")
    add_data_options(parser)


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def load_dataset(args: Namespace) -> Any:
    from gasom.data.load import load

    return load(**given(args, ["dataset", "cache"]), **data_options(args))


def out_folder(args: Namespace, *labels: str) -> Path:
    """By default the same question gets the same folder, and another question another."""
    from gasom.fingerprint import fingerprint
    from gasom.report.folder import check_writable

    how = {*_RUNNING_FLAGS, "json", "progress"}
    question = sorted((k, str(v)) for k, v in vars(args).items() if k not in how and v is not None)
    name = "-".join([*map(slug, labels), fingerprint(question)[:6]])
    folder = args.out.expanduser() if args.out else Path("runs", name)
    check_writable(folder)
    return folder


def warn_if_replacing(folder: Path, model: str, dataset: str | None) -> None:
    from gasom.forecasting.saved import SavedModel

    with suppress(InputError):  # no tested run is there
        earlier = SavedModel.read(folder)
        held = earlier.model_name, earlier.source.get("dataset")
        if held != (model, dataset):
            log.warning("This replaces the run of %r on %r. Its trials stay cached.", *held)


def slug(label: str) -> str:
    """A part of a folder's name that needs no quoting in any shell."""
    return re.sub(r"[^A-Za-z0-9]+", "-", Path(label).name).strip("-")[:40] or "run"
