"""Finding the weights of Chronos-2: on the model hub, or in the folder that GASOM_WEIGHTS names."""

import hashlib
import logging
import os
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from gasom.data.sources.web import check_online
from gasom.errors import InputError, check_extra

REPOSITORY = "amazon/chronos-2"
FOLDER_VARIABLE = "GASOM_WEIGHTS"
_FILES = ("config.json", "model.safetensors")  # data only: no code and no pickle
_HOW_TO_GET = (
    f"On a machine with a network, run `hf download {REPOSITORY} --local-dir FOLDER`, and set "
    f"{FOLDER_VARIABLE} to a copy of that folder."
)

log = logging.getLogger(__name__)


class Weights(NamedTuple):
    folder: Path
    revision: str | None  # the commit on the hub; None for a folder of the user's
    checksum: str  # of the files, so it is the same wherever they come from


def find_weights(revision: str | None = None) -> Weights:
    """The user's folder if there is one. Otherwise the hub's, which is downloaded only once."""
    check_extra("pretrained", "pretrained", "chronos")
    if named := os.environ.get(FOLDER_VARIABLE):
        folder, revision = Path(named).expanduser().resolve(), None
        if lacking := _lacking(folder):
            raise InputError(
                f"{FOLDER_VARIABLE} is {folder}, which has no {lacking}. {_HOW_TO_GET}"
            )
    else:
        folder = _from_hub(revision)
        revision = folder.name
    return Weights(folder, revision, _checksum(folder, (folder / _FILES[-1]).stat().st_mtime_ns))


def recorded_weights(revision: str | None, checksum: str) -> Weights:
    """The weights that a run was tuned with. Others would give a forecast that was never tested."""
    found = find_weights(revision)
    if found.checksum != checksum:
        raise InputError(
            f"The run was tuned with other weights of Chronos-2 (checksum {checksum}) than those "
            f"in {found.folder} ({found.checksum}). Set {FOLDER_VARIABLE} to the folder that it "
            "used, or run the search again."
        )
    return found


def _from_hub(revision: str | None) -> Path:
    from huggingface_hub import snapshot_download

    fetch = partial(snapshot_download, REPOSITORY, revision=revision, allow_patterns=list(_FILES))
    with suppress(OSError):
        if not _lacking(stored := Path(fetch(local_files_only=True))):
            return stored
    try:
        check_online()
        log.info("Downloading %s (478 MB). It is kept for later runs.", REPOSITORY)
        if lacking := _lacking(downloaded := Path(fetch())):
            raise OSError(f"{lacking} did not arrive")
    except Exception as error:  # the hub's client passes on those of its HTTP library
        reason = str(error).partition("\n")[0].rstrip(".") or type(error).__name__
        raise InputError(
            f"The weights of {REPOSITORY} (478 MB) are not on this machine, and cannot be "
            f"downloaded: {reason}. {_HOW_TO_GET} `--model auto` needs no weights."
        ) from error
    return downloaded


def _lacking(folder: Path) -> str:
    return " or ".join(name for name in _FILES if not (folder / name).is_file())


@cache
def _checksum(folder: Path, modified: int) -> str:
    digest = hashlib.sha256()
    for name in _FILES:
        with (folder / name).open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
