"""A worker on another machine must have the coordinator's versions, or its values could differ
and still be stored as the coordinator's."""

import sys
from contextlib import suppress
from importlib import import_module

from gasom.errors import GasomError
from gasom.usercode.shipping import library_version
from gasom.version import __version__


class OtherVersions(GasomError):
    """The message lists what differs."""


def required_versions(libraries: dict[str, str]) -> dict[str, str]:
    return _own_versions() | libraries


def check_versions(required: dict[str, str]) -> None:
    own = _own_versions()
    found = {name: own.get(name) or _version(name, wanted) for name, wanted in required.items()}
    differences = [
        f"{name} {found[name] or 'missing'} in place of {wanted}"
        for name, wanted in required.items()
        if found[name] != wanted
    ]
    if differences:
        raise OtherVersions("; ".join(differences))


def _version(module: str, wanted: str) -> str:
    """A library that is installed under another name, as sklearn is, shows its version only once
    it is imported."""
    if library_version(module) != wanted:
        with suppress(Exception):  # it is missing or broken
            import_module(module)
    return library_version(module)


def _own_versions() -> dict[str, str]:
    """Python's patch releases share their bytecode, and so their digests."""
    return {"Python": "{}.{}".format(*sys.version_info), "gasom": __version__}
