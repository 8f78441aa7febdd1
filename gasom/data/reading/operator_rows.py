"""Joining a grid operator's files: zones that changed, and readings that were revised."""

from dataclasses import replace

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading.operator_layouts import OperatorLayout
from gasom.data.reading.table import Column
from gasom.data.reading.zones import SUM, Zones, one_series
from gasom.data.readings import Diagnostics, Readings, listing


def most_final(readings: Readings, files: Column, operator: OperatorLayout) -> np.ndarray:
    """The rows to keep: an interim file's only in hours that no more reliable file has."""
    by_file = Zones.of(files)
    stems = operator.interim_files
    ranks = np.array(
        [
            next((rank for rank, stem in enumerate(stems, 1) if stem in name), 0)
            for name in by_file.names
        ]
    )[by_file.which]
    hours, measured = readings.times.astype("datetime64[h]"), readings.load > 0
    keep = np.ones(len(hours), bool)
    for rank in range(1, len(stems) + 1):
        keep[ranks == rank] = ~np.isin(hours[ranks == rank], hours[measured & (ranks < rank)])
    return keep


def sum_of_zones(
    readings: Readings,
    label: Column,
    operator: OperatorLayout,
    options: ReadOptions,
    diagnostics: Diagnostics,
) -> Readings:
    """The zones that were asked for, or all. One that is absent never gives a smaller sum."""
    zones = replace(Zones.of(label), may_take_turns=False)
    is_all = not options.zone or options.zone.lower() == SUM
    asked = zones.names if is_all else [n.strip().upper() for n in str(options.zone).split(",")]

    for whole, parts in operator.merged.items():
        if whole in zones.names and (is_all or set(parts) <= set(asked)):
            is_split = np.isin(readings.times, readings.times[_rows_of(zones, parts)])
            rows = np.flatnonzero(_rows_of(zones, (whole,)) & ~is_split)
            # For the sum, it makes no difference which of its parts had the load.
            for part, share in zip(parts, (1, 0), strict=True):
                readings, zones = _with_rows(readings, zones, rows, part, share)
            asked = [name for name in dict.fromkeys([*asked, *parts]) if name != whole]

    for zone, month in operator.joined.items():
        others = [name for name in asked if name != zone]
        if (is_all or zone in asked) and others and others[0] in zones.names:
            own = readings.times[_rows_of(zones, (zone,))]
            month_end = (np.datetime64(month, "M") + 1).astype("datetime64[s]")
            is_before = readings.times < own.min(initial=month_end)
            if len(rows := np.flatnonzero(_rows_of(zones, (others[0],)) & is_before)):
                readings, zones = _with_rows(readings, zones, rows, zone, 0)
                asked = [*others, zone]
                diagnostics.note(
                    f"{zone} joined in {month:%B %Y}, and earlier totals are without it."
                )

    if not options.zone and (absent := sorted(set(operator.zones) - set(zones.names))):
        diagnostics.note(f"This is not all of {operator.owner}: the files lack {listing(absent)}.")
    return one_series(readings, zones, replace(options, zone=",".join(asked) or SUM), diagnostics)


def _rows_of(zones: Zones, names: tuple[str, ...]) -> np.ndarray:
    return np.isin(zones.names, names)[zones.which]


def _with_rows(
    readings: Readings, zones: Zones, rows: np.ndarray, name: str, share: float
) -> tuple[Readings, Zones]:
    """The readings plus a copy of those rows for the named zone, with that share of their load."""
    names = list(dict.fromkeys([*zones.names, name]))
    longer = readings.take(np.concatenate([np.arange(len(zones.which)), rows]))
    longer.load[len(zones.which) :] *= share
    which = np.concatenate([zones.which, np.full(len(rows), names.index(name))])
    return longer, replace(zones, names=names, which=which)
