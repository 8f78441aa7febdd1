"""Whether stamps start or end their interval, in a file that does not say."""

import numpy as np

from gasom.data.clock import offsets_in
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics

_LONGEST_STEP = 3600  # seconds: coarser readings need not lie at midnight at all
_SAMPLE = 2000


def seem_to_end(
    wall: np.ndarray,
    offsets: np.ndarray,
    measured: np.ndarray,
    timezone: str | None,
    earlier: str | None,
    diagnostics: Diagnostics,
) -> bool:
    """Whether stamps end their interval: they run from one step after midnight to a midnight.

    Exports hold whole days, which is why that shows it. One of the two signs alone gives a warning.
    `earlier` is how a search read the same series.
    """
    if earlier == "end":
        return True
    rows = [wall.argmin(), wall.argmax(), np.where(measured, wall, -np.inf).argmax()]
    written = wall[rows]
    utc = written - offsets[rows]
    is_converted = timezone and np.isfinite(utc).all()
    local = utc + offsets_in(str(timezone), utc) if is_converted else written
    first, *last = local % SECONDS_A_DAY
    jumps = np.diff(np.unique(wall[wall < written[0] + _SAMPLE * 60]))
    step = np.median(jumps) if len(jumps) else np.inf
    if step > _LONGEST_STEP or first == 0 or written[0] % SECONDS_A_DAY == 0:
        return False

    signs = {"begin one step after midnight": first == step, "stop at midnight": 0 in last}
    seen = " and ".join(sign for sign, is_seen in signs.items() if is_seen)
    # Whole days of UTC look the same on a clock that is one step ahead of it.
    is_end = all(signs.values()) and not earlier and utc[0] % SECONDS_A_DAY != 0
    if seen:
        taken, other = ("end", "start") if is_end else ("start", "end")
        diagnostics.warn(
            "stamps in doubt",
            f"The stamps {seen}, as those do that mark the end of their interval. They were read "
            f"as its {taken}. Pass --stamps {taken} if that is right, or else --stamps {other}.",
        )
    return bool(is_end)
