"""`gasom cache info|list|trim|clear`."""

import json
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gasom.errors import InputError

if TYPE_CHECKING:
    from gasom.engine.storage.reading import CachedSearch


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "action",
        choices=["info", "list", "trim", "clear"],
        help="info: the cache's size. list: its searches. trim: delete the trials' folders, but "
        "for the best of each search. clear: remove all stored trials.",
    )
    add("--cache", type=Path, default="cache", metavar="DIR", help="Default: ./cache.")
    add("--json", action="store_true", default=None, help="With list: print JSON.")
    add("--keep", type=int, metavar="N", help="With trim: how many of the best. Default: 1.")
    add("--force", action="store_true", default=None, help="With clear: remove studies too.")


def run(args: Namespace) -> int:
    from gasom.cache import DOWNLOADS, STORE, TRIAL_FOLDERS

    for flag, action in ("json", "list"), ("keep", "trim"), ("force", "clear"):
        if getattr(args, flag) is not None and args.action != action:
            raise InputError(f"--{flag} is for `gasom cache {action}`. Leave it out.")
    folder = args.cache.expanduser()
    if (folder / STORE).is_dir():
        {"info": _info, "list": _list, "trim": _trim, "clear": _clear}[args.action](folder, args)
    else:
        print("[]" if args.json else f"{folder} holds no trials.")
    for what, path in ("Downloads", folder / DOWNLOADS), ("Trials' files", folder / TRIAL_FOLDERS):
        if args.action in ("info", "clear") and path.is_dir():
            print(f"{what} stay in {path} ({_megabytes(path)}) until you delete them.")
    return 0


def _info(folder: Path, args: Namespace) -> None:
    from gasom.cache import Cache
    from gasom.cache.database import FORMAT, STORE

    with Cache(folder) as cache:
        counts = cache.count()
    print(
        f"{folder}: {counts['trial']} trials and {counts['array']} arrays "
        f"({_megabytes(folder / STORE)}, format {FORMAT})."
    )


def _list(folder: Path, args: Namespace) -> None:
    from gasom.engine.storage.reading import NOT_LISTED, list_searches
    from gasom.engine.views.display import printable

    searches = [_described(search) for search in list_searches(folder)]
    if args.json:
        print(json.dumps(searches, indent=2))
        return
    if not searches:
        print(f"{folder} lists no search. {NOT_LISTED}")
        return
    rows = [["id", "function", "trials", "best value", "last use", "state", "file"]]
    for search in searches:
        best = "" if search["best"] is None else f"{search['best']:.6g}"
        shown = search | {"best": best, "source": Path(search["source"]).name}
        rows.append([printable(cell) for cell in shown.values()])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _described(search: "CachedSearch") -> dict[str, Any]:
    header, result = search
    return {
        "id": header["id"],
        "function": header["function"],
        "trials": len(result.trials),
        "best": next((trial.value for trial in result.ranked), None),
        "last_use": time.strftime("%Y-%m-%d %H:%M", time.localtime(header["last_use"])),
        "state": result.stopped,
        "source": header["source"],
    }


def _trim(folder: Path, args: Namespace) -> None:
    from gasom.engine.storage.reading import trim_folders

    deleted = trim_folders(folder, 1 if args.keep is None else args.keep)
    print(f"Deleted the folders of {deleted} trials. Their values stay stored.")


def _clear(folder: Path, args: Namespace) -> None:
    from gasom.cache import Cache
    from gasom.cache.database import STORE, clear
    from gasom.engine.storage.studies import study_names

    studies: list[str] = []
    with suppress(InputError), Cache(folder) as cache:  # a damaged one can be cleared too
        studies = study_names(cache)
    if studies and not args.force:
        raise InputError(
            f"{folder} holds studies ({', '.join(studies[:10])}), whose values gasom cannot "
            "compute again. To remove them too, add --force."
        )
    size = _megabytes(folder / STORE)
    clear(folder)
    print(f"Removed the trials and arrays in {folder} ({size}).")


def _megabytes(folder: Path) -> str:
    return (
        f"{sum(path.stat().st_size for path in folder.rglob('*') if path.is_file()) / 1e6:.1f} MB"
    )
