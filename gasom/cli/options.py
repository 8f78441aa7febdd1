"""What `search` and `compare` share: their flags, and the folder that they write."""

import logging
import re
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from gasom.cli.flags import add_flags, flagged, given
from gasom.data.options import ReadOptions
from gasom.engine.settings import Settings
from gasom.errors import InputError
from gasom.forecasting.settings import ScoringSettings
from gasom.keywords import Role, names_with
from gasom.runs.folder import check_writable, read_summary

log = logging.getLogger(__name__)


def add_shared_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--dataset",
        metavar="NAME|PATH",
        help="The load: a file, a folder, nyiso, aemo, ree or rte. Default: portugal (bundled).",
    )
    add_flags(parser, "forecasting", ScoringSettings)
    add_flags(parser, "search", Settings)
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help="The run folder. Default: one under ./runs.")
    add("--json", action="store_true", help="Print the result as JSON.")
    add_flags(parser, "reading the data", ReadOptions)


def load_dataset(args: Namespace) -> Any:
    from gasom.data.load import load

    return load(**given(args, ["dataset", "cache"]), **flagged(args, ReadOptions))


def out_folder(args: Namespace, *labels: str) -> Path:
    """By default each search has a folder of its own, named for the flags that decide it."""
    from gasom.fingerprint import fingerprint

    ignored = {*names_with(Settings, Role.RUNNING, Role.CONDITIONS), "json"}
    deciding = sorted(
        (name, str(value))
        for name, value in vars(args).items()
        if name not in ignored and value is not None
    )
    name = "-".join([*map(slug, labels), fingerprint(deciding)[:6]])
    folder = args.out.expanduser() if args.out else Path("runs", name)
    check_writable(folder)
    return folder


def warn_if_replacing(folder: Path, model: str, dataset: str | None, many: bool = False) -> None:
    """Warn if the folder holds a tested run of another model, other data or another kind."""
    with suppress(InputError, KeyError, TypeError):  # no tested run is there
        earlier = read_summary(folder)
        held = earlier["model"], earlier["data"]["source"].get("dataset")
        if "series" in earlier and not many:
            log.warning("This replaces a run of many series. Its trials stay cached.")
        elif held != (model, dataset) or ("series" in earlier) != many:
            log.warning("This replaces the run of %r on %r. Its trials stay cached.", *held)


def slug(label: str) -> str:
    """A part of a folder's name that needs no quoting in any shell."""
    return re.sub(r"[^A-Za-z0-9]+", "-", Path(label).name).strip("-")[:40] or "run"
