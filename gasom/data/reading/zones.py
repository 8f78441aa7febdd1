"""Tables that interleave several series, told apart by a column such as the zone or the meter."""

from dataclasses import dataclass, field, replace

import numpy as np

from gasom.data.clock import near_clock_change
from gasom.data.options import ReadOptions
from gasom.data.reading.labels import MANY_REPEATS, SOME_REPEATS, separating
from gasom.data.reading.quantities import (
    choosing,
    is_other_quantity,
    warn_mixed_sum,
    warn_not_drawn,
)
from gasom.data.reading.revisions import Revisions
from gasom.data.reading.table import Column, SeveralSeriesError, distinct
from gasom.data.reading.words import FORECAST, IDENTIFIER
from gasom.data.reading.zone_sum import sum_zones
from gasom.data.readings import Diagnostics, Readings, listing
from gasom.errors import InputError

SUM = "sum"


@dataclass(frozen=True)
class Zones:
    """The names of the series in a table, and the one that each row belongs to."""

    names: list[str]
    which: np.ndarray
    may_take_turns: bool = True  # as a meter's registers do, and the zones of a grid do not
    # For those that hold gas or export, say: the cell that says so, by position in `names`.
    not_drawn: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of(cls, label: Column) -> "Zones":
        return cls(*distinct(label.text))

    def split(self, other: "Zones") -> "Zones":
        count = len(other.names)
        pairs, which = np.unique(self.which * count + other.which, return_inverse=True)
        names = [f"{self.names[pair // count]}/{other.names[pair % count]}" for pair in pairs]
        return Zones([name.lstrip("/") for name in names], which)


def actual_rows(labels: list[Column], options: ReadOptions, diagnostics: Diagnostics) -> np.ndarray:
    """The rows that no label calls a forecast, unless the user asks for those by name."""
    keep = np.ones(len(labels[0].cells), bool)
    for label in [] if options.zone and FORECAST.within(options.zone) else labels:
        kinds = Zones.of(label)
        forecasts = [
            at
            for at, name in enumerate(kinds.names)
            if (FORECAST.within(name) and "actual" not in name.lower())
            or (name == "F" and FORECAST.within(label.name))
        ]
        if len(forecasts) == len(kinds.names) and label.name != "file" and not options.value:
            raise InputError(
                f"Every row is labelled {listing(kinds.names)}, a forecast. Export the actual "
                "load, or name the column with --value to read it all the same."
            )
        if 0 < len(forecasts) < len(kinds.names):
            keep &= ~np.isin(kinds.which, forecasts)
            diagnostics.note(
                f"Left out as forecasts: {listing(kinds.names[at] for at in forecasts)}."
            )
    return keep


def find_zones(
    readings: Readings,
    labels: list[Column],
    files: Column,
    revisions: Revisions,
    zone: str | None,
    diagnostics: Diagnostics,
) -> Zones:
    """Split the rows by as many labels as it takes to give each series one reading at a time."""
    zones = Zones([""], np.zeros(len(readings.load), int))
    # Autumn's repeated hour is no sign of a second series.
    rows = ~np.isnan(readings.load)
    if labels:
        rows &= ~near_clock_change(readings.times.view(np.int64))
    candidates = {label.where(rows): label for label in labels}
    while candidates and (label := separating(readings.keys(zones.which)[rows], list(candidates))):
        zones = zones.split(Zones.of(candidates[label]))
    clashes = _clashes(readings, zones)

    def unrevised_clashes(zones: Zones) -> float:
        current = ~revisions.superseded(readings, zones.which)
        return _clashes(readings.take(current), replace(zones, which=zones.which[current]))

    # Files that no label tells apart may be different meters, whatever their revision dates.
    if clashes >= SOME_REPEATS and len(zones.names) > 1:
        clashes = unrevised_clashes(zones)
    if clashes >= (SOME_REPEATS if zone else MANY_REPEATS):  # perhaps a file for each zone
        zones = zones.split(Zones.of(files))
        clashes = unrevised_clashes(zones)
    if clashes >= MANY_REPEATS:
        raise SeveralSeriesError(
            f"{clashes:.0%} of the readings share their time with a different reading, and no "
            "column tells them apart. Keep one series in the file, or name the columns of the "
            "date and the time of day with --time A,B."
        )
    if zone and zone.lower() != SUM and _lacking(zone, zones.names):
        # Registers that take turns never share a time, so no split was needed to tell them apart.
        for whole in map(Zones.of, labels):
            if not _lacking(zone, whole.names) and _clashes(readings, whole) < SOME_REPEATS:
                return whole
    if len(zones.names) > 1:
        return zones

    # There is one zone, or they follow one another, as when a meter is replaced.
    named = [Zones.of(label) for label in labels if IDENTIFIER.within(label.name)]
    if zone and zone.lower() != SUM:
        named = named or [Zones.of(label) for label in labels]
        if not named:
            raise InputError(f"--zone {zone!r} has nothing to choose: no column names zones.")
        return max(named, key=lambda each: (-len(_lacking(zone, each.names)), len(each.names)))
    for each in named:
        if len(each.names) > 1:
            diagnostics.note(f"Joined the rows of {listing(each.names)}, which do not overlap.")
    return zones


def one_series(
    readings: Readings,
    zones: Zones,
    options: ReadOptions,
    diagnostics: Diagnostics,
    revisions: Revisions | None = None,
) -> Readings:
    """The chosen zone, or the sum of those chosen, as last revised."""
    names, which, zone = zones.names, zones.which, options.zone
    if not zone and len(names) > 1:
        drawn = [name for at, name in enumerate(names) if at not in zones.not_drawn]
        adding = f"add them up with --zone {SUM} or --zone A,B"
        if 0 < len(drawn) < len(names):
            adding = f"for the electricity that is drawn, pass {choosing('--zone', drawn)}"
        raise SeveralSeriesError(
            f"The data hold {len(names)} series: {listing(names)}. Choose one with "
            f"--zone NAME, or {adding}."
        )
    chosen = _choose(zone, names) if zone and zone.lower() != SUM else list(range(len(names)))
    _check_quantities(zones, chosen, options, diagnostics)
    if revisions and revisions.columns:
        superseded = revisions.superseded(readings, which) & np.isin(which, chosen)
        revisions.announce(superseded.sum(), diagnostics)
        readings, which = readings.take(~superseded), which[~superseded]
    if len(chosen) > 1:
        diagnostics.note(f"Added up {len(chosen)} zones: {listing(names[at] for at in chosen)}.")
        if len(chosen) < len(names):
            rows = np.isin(which, chosen)
            readings, which = readings.take(rows), which[rows]
        are_registers, are_counters = zones.may_take_turns, options.running_total
        return sum_zones(readings, which, names, are_registers, are_counters, diagnostics)
    if names[chosen[0]]:
        diagnostics.note(f"Read the rows of {names[chosen[0]]!r}.")
    return readings.take(which == chosen[0]) if len(names) > 1 else readings


def _check_quantities(
    zones: Zones, chosen: list[int], options: ReadOptions, diagnostics: Diagnostics
) -> None:
    """Warn if the chosen zones hold another quantity, unless the user asked for just that."""
    others = [zones.not_drawn[at] for at in chosen if at in zones.not_drawn]
    drawn = [zones.names[at] for at in chosen if at not in zones.not_drawn]
    if others and drawn:
        warn_mixed_sum(others, "--zone", drawn, diagnostics)
    elif others and not options.value and not is_other_quantity(options.zone or ""):
        warn_not_drawn(f"A series labelled {listing(dict.fromkeys(others), 5)}", diagnostics)


def _clashes(readings: Readings, zones: Zones) -> float:
    """The share of the readings that have the zone and time of another, but a different value."""
    known = ~np.isnan(readings.load)
    keys = readings.keys(zones.which)[known]
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(np.diff(keys[order]) == 0)
    earlier, later = (np.flatnonzero(known)[order[at]] for at in (same, same + 1))
    repeats = ~near_clock_change(readings.times[later].view(np.int64))
    differs = readings.load[earlier] != readings.load[later]
    return (repeats & differs).sum() / max(len(keys), 1)


def _places(zone: str, names: list[str]) -> dict[str, int | None]:
    """Each name in --zone, with its position in `names`, or None if it is absent."""
    places = {name.split("/")[-1].casefold(): at for at, name in enumerate(names)}
    if len(places) < len(names):  # a sheet's name stands for its whole path only if it is unique
        places = {}
    places |= {name.casefold(): at for at, name in enumerate(names)}
    wanted = [zone] if zone.casefold() in places else [part.strip() for part in zone.split(",")]
    return {name: places.get(name.casefold()) for name in wanted}


def _lacking(zone: str, names: list[str]) -> list[str]:
    return [name for name, at in _places(zone, names).items() if at is None]


def _choose(zone: str, names: list[str]) -> list[int]:
    for name in _lacking(zone, names):
        raise InputError(f"The zone {name!r} is not in the data. Choose from: {listing(names)}.")
    return sorted({at for at in _places(zone, names).values() if at is not None})
