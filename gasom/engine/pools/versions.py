"""A worker on another machine must have the coordinator's versions, or its values could differ
and still be stored as the coordinator's."""

import sys

from gasom.errors import GasomError
from gasom.usercode.shipping import library_version
from gasom.version import __version__


class OtherVersions(GasomError):
    """The message lists what differs."""


def required_versions(libraries: dict[str, str]) -> dict[str, str]:
    return _own_versions() | libraries


def check_versions(required: dict[str, str]) -> None:
    own = _own_versions()
    found = {name: own.get(name) or library_version(name) for name in required}
    differences = [
        f"{name} {found[name] or 'missing'} in place of {wanted}"
        for name, wanted in required.items()
        if found[name] != wanted
    ]
    if differences:
        raise OtherVersions("; ".join(differences))


def _own_versions() -> dict[str, str]:
    """Python's patch releases share their bytecode, and so their digests."""
    return {"Python": "{}.{}".format(*sys.version_info), "gasom": __version__}
