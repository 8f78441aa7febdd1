"""The folders of trials. Each run of a trial gets a new one, so no two runs ever share one."""

import os
import re
import tempfile
from functools import cached_property
from pathlib import Path

from gasom.cache import TRIAL_FOLDERS, Cache
from gasom.engine.trial_record import TrialRecord


class TrialFolders:
    def __init__(self, cache: Cache, label: str, search: str) -> None:
        self._cache = cache
        self._name = folder_name(label, search)

    def new(self, record: TrialRecord) -> Path:
        """A path for one run of a trial. The trial's worker makes the folder."""
        repeat = f"-repeat-{record.repeat}" if record.repeat else ""
        return self._parent / f"{record.number}{repeat}-{os.urandom(4).hex()}"

    @cached_property
    def _parent(self) -> Path:
        if self._cache.folder is None:
            return Path(tempfile.mkdtemp(prefix=f"gasom-{self._name}-"))
        return self._cache.folder / TRIAL_FOLDERS / self._name


def folder_name(label: str, search: str) -> str:
    """The name of the folder that holds the trial folders of one search."""
    words = re.findall(r"[A-Za-z0-9_]+", label)
    return f"{words[-1][:40] if words else 'search'}-{search[:8]}"


def trial_folder(cache: Cache, stored: str | None) -> Path | None:
    """The path of a stored folder name. As it may be deleted, it must lie in the cache."""
    is_ours = stored and re.fullmatch(rf"{TRIAL_FOLDERS}/[\w-]+/[\w-]+", stored)
    return cache.folder / stored if cache.folder and stored and is_ours else None
