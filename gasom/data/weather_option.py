"""The values that `--weather` takes. `gasom --help` imports this, so no numerical library."""

import os
import re
from pathlib import Path
from typing import Any

from gasom.errors import InputError

Place = tuple[float, float]  # degrees north and east

MOST_PLACES = 20
_NUMBER = r"[-+]?\d+(?:\.\d*)?"


def normalised(given: Any) -> Any:
    """An absolute path, places as "lat,lon;lat,lon", or a pandas object as it is."""
    if given is None or hasattr(given, "iloc"):
        return given
    if isinstance(given, list | tuple) and given:
        text = re.sub(r"[][()']", "", ";".join(map(_spelled, given)))
        if not (places := places_in(text)):
            raise InputError(f"weather={given!r} is no list of (latitude, longitude).")
    elif not isinstance(given, str | os.PathLike):
        raise InputError(
            'weather must be a path, a pandas DataFrame, or places such as "40.7,-74.0", '
            f"not {type(given).__name__}."
        )
    elif not (places := places_in(given)):
        return str(Path(os.path.expanduser(given)).absolute())  # noqa: PTH111 (pathlib may raise)
    return ";".join(f"{latitude},{longitude}" for latitude, longitude in places)


def places_in(given: object) -> tuple[Place, ...]:
    """The places that a text lists, each once. Empty if it is anything but numbers."""
    pattern = rf"\s*{_NUMBER}(?:[\s,;]+{_NUMBER})+[\s;]*"
    if not isinstance(given, str) or not re.fullmatch(pattern, given):
        return ()
    numbers = [float(number) for number in re.findall(_NUMBER, given)]
    places = tuple(dict.fromkeys(zip(numbers[::2], numbers[1::2], strict=False)))
    # Decimal commas, as in "40,7;-74,0", would otherwise pass for two places.
    is_unclear = len(numbers) > 2 and "." not in given
    if len(numbers) % 2 or is_unclear or any(abs(n) > 90 or abs(e) > 180 for n, e in places):
        raise InputError(
            f"--weather {given[:80]!r} is no list of places. Write each as latitude,longitude with "
            'decimal points, north and east being positive, as in "40.7,-74.0;42.7,-73.8".'
        )
    if len(places) > MOST_PLACES:
        raise InputError(f"--weather lists {len(places)} places, and the limit is {MOST_PLACES}.")
    return places


def _spelled(part: object) -> str:
    if isinstance(part, list | tuple):
        return ",".join(map(_spelled, part))
    return f"{part}.0" if isinstance(part, int) else str(part)
