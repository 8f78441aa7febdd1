"""Files that keep standard time all year, though their time zone does not."""

import numpy as np

from gasom.data.clock import is_skipped, offsets_in, spell_offset
from gasom.data.days import SECONDS_A_DAY
from gasom.data.readings import Diagnostics


def check_skipped_hour(
    measured: np.ndarray, start: np.datetime64, zone: str, diagnostics: Diagnostics
) -> None:
    """Warn if the load was measured in an hour that the zone's clock skips in spring."""
    per_hour, flat = measured.shape[1] // 24, measured.ravel()
    if not per_hour:
        return
    slots = np.arange(per_hour, flat.size - per_hour, per_hour)
    wall = start.astype("datetime64[s]").astype(int) + slots * (SECONDS_A_DAY // measured.shape[1])
    skipped = is_skipped(wall, zone)
    before, own, after = (flat[slots[skipped] + shift] for shift in (-1, 0, per_hour))
    # An export with 24 hours on every day fills that hour with one of these.
    fillers = np.array([0 * own, before, after, before + (after - before) / (per_hour + 1)])
    is_real = np.isfinite(before + own + after) & ~np.isclose(own, fillers, 1e-9, 0).any(axis=0)
    for second in wall[skipped][is_real][-1:]:
        standard = f"UTC{spell_offset(offsets_in(zone, np.array([second - SECONDS_A_DAY]))[0])}"
        when = str(np.datetime64(int(second), "s"))[:16].replace("T", " ")
        diagnostics.warn(
            "readings in a skipped hour",
            f"The data have a reading at {when}, in an hour that the clock of {zone} skips. If "
            f"they keep standard time all year, pass --timezone {standard}. Otherwise --real-clock "
            "and --weather are an hour off in summer.",
        )
