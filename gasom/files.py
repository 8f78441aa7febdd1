"""Writing files so that a kill leaves either the old content or the new."""

import os
from contextlib import suppress
from pathlib import Path

from gasom.errors import GasomError, InputError


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device, such as /dev/stdout, must not be replaced
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise GasomError(
            f"Cannot write {path}: {error.strerror}. Free some space or choose another place."
        ) from error


def remove(path: Path) -> None:
    """Delete a file if it is there."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError as error:
        raise _in_use(path) from error


def probe_writable(folder: Path) -> None:
    """Raise OSError unless a file can be made in the folder.

    It tries once. On Windows, `tempfile` takes a refusal for a clash of names, and tries two
    billion more.
    """
    probe = folder / f".gasom-{os.urandom(8).hex()}.probe"
    probe.touch(exist_ok=False)
    with suppress(OSError):  # a virus scanner may hold it for a moment
        probe.unlink()


def check_not_source(output: Path, source: Path, flag: str) -> None:
    if output.is_file() and output.resolve().is_relative_to(source.resolve()):
        raise InputError(f"{flag} would overwrite the data in {output}. Name a new file.")


def _replace(path: Path, data: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # A process id would not do: threads share one, and so may containers on one disk.
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
    try:
        draft.write_bytes(data)
        try:
            draft.replace(path)
        except PermissionError as error:  # the folder took the draft, so the file is what refuses
            raise _in_use(path) from error
    finally:
        draft.unlink(missing_ok=True)


def _in_use(path: Path) -> GasomError:
    return GasomError(
        f"Cannot replace {path}: it is open in another program, such as Excel, or is read-only. "
        "Close it and run the command again."
    )
