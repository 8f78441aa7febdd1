"""Opening a cache folder to list, read and trim its searches. It runs no code."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from gasom.cache import STORE, TRIAL_FOLDERS, Cache
from gasom.engine.result import Result
from gasom.engine.storage.catalog import Header, headers, read_search
from gasom.engine.storage.folders import folder_name
from gasom.errors import InputError

NOT_LISTED = "A search that an earlier release stored is listed once it has been launched again."


class CachedSearch(NamedTuple):
    header: Header
    result: Result


def is_cache(folder: str | os.PathLike[str]) -> bool:
    return (Path(folder).expanduser() / STORE).is_dir()


def list_searches(folder: str | os.PathLike[str]) -> list[CachedSearch]:
    """All searches in a cache, the last used first."""
    with Cache(Path(folder)) as cache:
        return [CachedSearch(header, read_search(cache, header)) for header in headers(cache)]


def read_cache(folder: str | os.PathLike[str], search: str | None = None) -> Result:
    """The last used search that has a trial, of all or of those with this id or function."""
    with Cache(Path(folder)) as cache:
        found = headers(cache)
        if not found:
            raise InputError(f"The cache at {folder} lists no search. {NOT_LISTED}")
        chosen = [h for h in found if search is None or _answers_to(h, str(search))]
        if not chosen:
            known = ", ".join(f"{header['id']} ({header['function']})" for header in found[:10])
            raise InputError(
                f"The cache at {folder} has no search {search!r}. Name an id or a function: "
                f"{known}. `gasom cache list` shows them all."
            )
        results = (read_search(cache, header) for header in chosen)
        return next((one for one in results if one.trials), None) or read_search(cache, chosen[0])


def search_to_start_from(folder: Path, function: str, parameters: Collection[str]) -> Result:
    """The last used search that has a value and shares a parameter, of this function if any."""
    with Cache(folder) as cache:
        fitting = [header for header in headers(cache) if header["space"].keys() & set(parameters)]
        for header in sorted(fitting, key=lambda header: header["function"] != function):
            result = read_search(cache, header)
            if any(trial.values for trial in result.trials):
                return result
    raise InputError(
        f"The cache at {folder} lists no search with finished trials and any of these parameters. "
        f"Leave out start_from, or name another folder. {NOT_LISTED}"
    )


def trim_folders(folder: Path, keep: int) -> int:
    """Delete the trials' folders, but for the best of each search. Return how many went."""
    searches = list_searches(folder)
    root = folder.expanduser().absolute() / TRIAL_FOLDERS
    kept: set[Path | None] = set()
    idle: set[Path] = set()
    busy: set[Path] = set()
    for header, result in searches:
        is_running = result.stopped == "running"
        kept |= {t.folder for t in result.trials} if is_running else result.folders_of_best(keep)
        (busy if is_running else idle).add(root / folder_name(header["function"], header["key"]))
    doomed = [path for parent in idle - busy for path in parent.glob("*") if path not in kept]
    for path in doomed:
        shutil.rmtree(path, ignore_errors=True)
    return sum(not path.exists() for path in doomed)


def _answers_to(header: Header, search: str) -> bool:
    return search in (header["id"], header["function"], header["function"].rpartition(".")[2])
