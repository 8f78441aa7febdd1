"""From one series' readings to its days."""

from itertools import groupby

import numpy as np

from gasom.data.calendars import days_off
from gasom.data.cleaning.counter import differences, is_running_total
from gasom.data.cleaning.faults import DaysOff
from gasom.data.cleaning.grid import to_matrix
from gasom.data.cleaning.repair import check_share, repair, repaired_fields
from gasom.data.cleaning.skipped_hour import check_skipped_hour
from gasom.data.clock import zone_with
from gasom.data.days import SECONDS_A_DAY, Days
from gasom.data.layout import layout_of, warn_if_changed
from gasom.data.options import ReadOptions, Span
from gasom.data.readings import Diagnostics, Layout, Readings
from gasom.data.sources.catalog import Preset
from gasom.data.weather.grid import filled_covariate
from gasom.errors import InputError


def arrange(
    readings: Readings,
    diagnostics: Diagnostics,
    options: ReadOptions,
    name: str,
    dataset: str | None,
    preset: Preset,
    earlier: Layout,
) -> Days:
    """Put the readings on a grid of days, and repair them. `earlier` is a search's layout."""
    timezone, timezone_from, offsets = _clock(readings, options.timezone or preset.timezone)
    if options.running_total:
        # Stamps with one offset throughout are on a clock that never skipped an hour.
        readings = differences(readings, "UTC" if len(offsets) == 1 else timezone, diagnostics)
    readings = _within(readings, options.span, preset, diagnostics)
    first, measured, known_ahead = to_matrix(readings, diagnostics, earlier.get("step"))
    last = first + len(measured) - 1
    layout = layout_of(readings, SECONDS_A_DAY // measured.shape[1])
    warn_if_changed(layout, earlier, options, diagnostics)
    if options.timezone and not preset.timezone:
        check_skipped_hour(measured, first, options.timezone, diagnostics)

    keep_outliers = options.keep_outliers
    if not options.running_total and is_running_total(measured):
        diagnostics.warn(
            "running total",
            "The values never or hardly ever fall. If they are a meter's running total, pass "
            "--running-total.",
        )
        keep_outliers = True  # the tests of a load would find faults all over a counter
    calendars = options.calendars or (preset.holidays or "none",)
    calendar = days_off(calendars, first, last, options.date_order)
    rows_off = DaysOff.of(first, calendar.dates, calendar.closed)
    values, faults = repair(measured, first, rows_off, diagnostics, keep_outliers)
    if not options.drop_outliers:
        check_share(measured, values, faults)

    test_from = np.datetime64(preset.test_from) if preset.test_from else first
    return Days(
        **repaired_fields(measured, values, faults),
        start=first,
        name=name,
        covariates={name: filled_covariate(x) for name, x in known_ahead.items()},
        holidays=calendar.dates,
        test_from=test_from if first < test_from <= last else None,
        repairs=dict(diagnostics.repairs),
        notes=tuple(diagnostics.notes),
        source=options.source(dataset),
        holiday_names=calendar.names,
        timezone=timezone,
        warnings=tuple(diagnostics.warnings),
        keep_outliers=keep_outliers,
        closed=calendar.closed,
        unit=readings.unit,
        is_energy=readings.is_energy,
        layout=layout,
        timezone_from=timezone_from,
        utc_offsets=offsets,
    )


def _clock(
    readings: Readings, named: str | None
) -> tuple[str | None, str | None, tuple[tuple[int, int], ...]]:
    """`Days.timezone`, `Days.timezone_from` and `Days.utc_offsets`."""
    stated = sorted(pair for layout in readings.layouts for pair in layout.get("utc_offsets", ()))
    offsets = tuple(tuple(next(run)) for _, run in groupby(stated, key=lambda pair: pair[1]))
    if named or readings.timezone:
        return named or readings.timezone, None, offsets
    if zone := zone_with(offsets):
        return zone, "offsets", offsets
    zone = next((layout["zone"] for layout in readings.layouts if "zone" in layout), None)
    return zone, zone and "day lengths", offsets


def _within(readings: Readings, span: Span, preset: Preset, diagnostics: Diagnostics) -> Readings:
    dates = readings.times.astype("datetime64[D]")
    measured = ~np.isnan(readings.load)
    if not measured.any():
        return readings
    for first, last in (preset.complete(span), span):
        inside = (dates >= np.datetime64(first or dates.min())) & (
            dates <= np.datetime64(last or dates.max())
        )
        if inside.all():
            return readings
        if (inside & measured).any():
            if (first, last) != span:
                diagnostics.note(f"Kept {first} to {last}. --start and --end change that.")
            return readings.take(inside)
    raise InputError(
        f"No readings lie between --start and --end. The data run from {dates[measured].min()} "
        f"to {dates[measured].max()}."
    )
