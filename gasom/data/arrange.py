"""From one series' readings to its days."""

import numpy as np

from gasom.data.calendars import public_holidays
from gasom.data.cleaning.counter import differences, is_running_total
from gasom.data.cleaning.gaps import fill_gaps
from gasom.data.cleaning.grid import to_matrix
from gasom.data.cleaning.repair import last_stamped, repair
from gasom.data.days import Days
from gasom.data.options import ReadOptions, Span
from gasom.data.readings import Diagnostics, Readings
from gasom.data.sources.catalog import Preset
from gasom.errors import InputError


def arrange(
    readings: Readings,
    diagnostics: Diagnostics,
    options: ReadOptions,
    name: str,
    dataset: str | None,
    preset: Preset,
) -> Days:
    if options.running_total:
        readings = differences(readings, diagnostics)
    readings = _within(readings, options.span, preset, diagnostics)
    first, measured, known_ahead = to_matrix(readings, diagnostics)
    keep_outliers = options.keep_outliers
    if not options.running_total and is_running_total(measured):
        diagnostics.warn(
            "running total",
            "The values never or hardly ever fall. If they are a meter's running total, pass "
            "--running-total.",
        )
        keep_outliers = True  # the tests of a load would find faults all over a counter
    last = first + len(measured) - 1
    holidays, holiday_names = public_holidays(options.holidays or preset.holidays, first, last)
    values = repair(measured, first, holidays, diagnostics, keep_outliers)
    changed = np.flatnonzero((values != measured) & ~(np.isnan(values) & np.isnan(measured)))
    test_from = np.datetime64(preset.test_from) if preset.test_from else first
    return Days(
        values=values,
        start=first,
        name=name,
        covariates={column: fill_gaps(matrix) for column, matrix in known_ahead.items()},
        holidays=holidays,
        test_from=test_from if first < test_from <= last else None,
        repairs=dict(diagnostics.repairs),
        notes=tuple(diagnostics.notes),
        source=options.source(dataset),
        holiday_names=holiday_names,
        timezone=options.timezone or preset.timezone or readings.timezone,
        warnings=tuple(diagnostics.warnings),
        last_stamped=last_stamped(measured, values),
        originals=(changed, measured.flat[changed]),
        keep_outliers=keep_outliers,
    )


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
