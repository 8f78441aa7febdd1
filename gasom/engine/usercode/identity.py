"""What a piece of the user's code computes, as a digest."""

import logging
from dataclasses import dataclass, field

from gasom.fingerprint import Unidentifiable, fingerprint

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Identity:
    digest: str | None  # None if it cannot be known, and then nothing may be stored
    label: str  # the same before and after an edit, such as "features.loss"
    parts: dict[str, str] = field(default_factory=dict)  # a digest of each thing that it reaches
    reads_in_order: bool = True  # whether the order of its parameters might change its value


def identify(code: object, name: str | None = None, version: str | int | None = None) -> Identity:
    label = name or getattr(code, "__qualname__", type(code).__qualname__)
    if name is not None and version is not None:  # with both, the user vouches for the code
        return Identity(fingerprint("named", name, str(version)), label)
    try:
        return Identity(fingerprint(code, None if version is None else str(version)), label)
    except Unidentifiable as error:
        log.warning(
            "gasom cannot tell whether the plugged-in code has changed: %s. Its trials will not "
            "be stored. To store them, give it a `name` and a `version`, and raise the version "
            "after each edit.",
            error,
        )
        return Identity(None, label)


def digest_of(value: object) -> str:
    """A digest of a value that may hold code. Raises `Unidentifiable`."""
    return fingerprint(value)


def what_changed(earlier: dict[str, str], now: dict[str, str]) -> str:
    """Why two identities with one label differ, from their `parts`, as a clause."""
    changed = [name for name in now | earlier if earlier.get(name) != now.get(name)]
    return f"{', '.join(changed) or 'its code or data'} changed"
