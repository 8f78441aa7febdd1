"""From the tables that share a header to their readings."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.labels import may_tell_apart
from gasom.data.reading.load_column import find_load, is_not_drawn
from gasom.data.reading.numbers import read_numbers
from gasom.data.reading.operator_layouts import OperatorLayout, recognise
from gasom.data.reading.quantities import is_other_quantity, warn_mixed_sum, warn_not_drawn
from gasom.data.reading.registers import add_up
from gasom.data.reading.revisions import is_revision_date
from gasom.data.reading.table import Column, NoSeriesError, Table, matching
from gasom.data.reading.time_columns import TimeColumns, find_time
from gasom.data.reading.times import read_times, typed_zone
from gasom.data.reading.units import header_factors, stated_units, unit_of
from gasom.data.reading.wide import unpivot
from gasom.data.readings import Diagnostics, Layout, Readings, listing
from gasom.errors import InputError


@dataclass(frozen=True)
class InterpretedTable:
    """The readings of all the tables that share a header."""

    readings: Readings
    labels: list[Column]  # columns that might tell zones apart
    revised: list[Column]  # of dates on which rows were written
    files: Column  # the file of each row
    operator: OperatorLayout | None


def interpret(
    tables: list[Table], options: ReadOptions, earlier: list[Layout], diagnostics: Diagnostics
) -> InterpretedTable:
    """Read the tables as one of the `earlier` layouts says, or if none fits, as they seem to be."""
    table, files = _stack(tables)
    for layout in earlier:
        if all(table.names.count(name) == 1 for name in layout.get("time", ())):
            attempt = Diagnostics()
            with suppress(InputError):
                part = _read(table, files, options, layout, attempt)
                diagnostics.add(attempt)
                return part
    return _read(table, files, options, {}, diagnostics)


def _read(
    table: Table, files: Column, options: ReadOptions, earlier: Layout, diagnostics: Diagnostics
) -> InterpretedTable:
    diagnostics.detected.clear()
    is_named = bool(options.value)
    if operator := recognise(table.names):
        diagnostics.note(f"Recognised the files of {operator.owner}.")
    known = operator.options if operator else ReadOptions()
    options = replace(
        options,
        value=options.value or known.value,
        date_order=options.date_order or known.date_order or earlier.get("date_order"),
        decimal=options.decimal or earlier.get("decimal"),
        stamps=options.stamps or known.stamps,
    )

    time = find_time(table, options, earlier.get("time", ()))
    others, time_names = [c for c in table.columns if c not in time.all], time.names
    if not time.has_clock and (long := unpivot(table, time.date)):
        day_rows, time_names = np.arange(len(table)), TimeColumns(time.date).names
        table, intervals, others = long
        files = files.take(np.repeat(day_rows, len(table) // len(day_rows)))
        time = TimeColumns([table.find(c.name, "--time") for c in time.date], [intervals])
    covariates = table.find_covariates(options.covariates)
    others = [column for column in others if column not in covariates.values()]
    loads = _load_columns(table, others, options, earlier)
    _check_roles(time, loads, list(covariates.values()))
    title = " + ".join(repr(load.name) for load in loads)
    diagnostics.note(f"Load from {title}, time from {listing(time.names)}.")
    if not (is_named or operator) and is_not_drawn(title) and not words.ELECTRIC.within(title):
        warn_not_drawn(title, diagnostics)
    drawn = [load.name for load in loads if not is_other_quantity(load.name)]
    if 0 < len(drawn) < len(loads) and not operator:
        rest = (load.name for load in loads if load.name not in drawn)
        warn_mixed_sum(rest, "--value", drawn, diagnostics)

    measured = np.any([has_number(load) for load in loads], axis=0)
    if not measured.any():
        raise NoSeriesError(f"The column {title} holds no numbers. Name another with --value.")
    rows, times = read_times(time, measured, options, diagnostics, earlier.get("stamps"))

    def numbers(column: Column) -> np.ndarray:
        return read_numbers(column.where(rows), table, options.decimal, diagnostics)

    factors, stated = stated_units([c.where(rows) for c in others], diagnostics)
    if len(loads) == 1:
        load = numbers(loads[0])
    else:
        registers = np.column_stack(list(map(numbers, loads))) * header_factors(loads, diagnostics)
        load = add_up(registers, times, options.running_total)
    names = {"time": time_names, "value": [column.name for column in loads]}
    readings = Readings(
        times,
        load * factors,
        {name: numbers(column) for name, column in covariates.items()},
        words.ENERGY.within(f"{title} {stated}"),
        typed_zone(time.date[0]),
        unit_of(loads[0], stated) or ("MW" if operator and not is_named else None),
        [(names if table.has_headers else {}) | diagnostics.detected],
    )
    labels, revised = _describing(table, [*time.all, *loads, *covariates.values()], options.zone)
    labels, revised = ([c.where(rows) for c in columns] for columns in (labels, revised))
    return InterpretedTable(readings, labels, revised, files.where(rows), operator)


def has_number(column: Column) -> np.ndarray:
    if column.is_text:
        return matching(column.cells.fill_null(""), r".*\d.*")
    return column.cells.is_valid().to_numpy()


def _load_columns(
    table: Table, others: list[Column], options: ReadOptions, earlier: Layout
) -> list[Column]:
    if options.value:
        return table.find_all(options.value, "--value")
    # Columns are added up only when the user says so, for this file too.
    same = [column for column in others if [column.name] == earlier.get("value")]
    return same if len(same) == 1 else [find_load(others)]


def _check_roles(time: TimeColumns, loads: list[Column], covariates: list[Column]) -> None:
    for column in [*loads, *covariates]:
        if column in time.all or column.is_timestamp:
            raise InputError(f"{column.name!r} holds times. Check --value and --covariates.")
        if column in loads and column in covariates:
            raise InputError(
                f"The load, {column.name!r}, is not known ahead. Take it out of --covariates."
            )


def _describing(
    table: Table, taken: list[Column], zone: str | None
) -> tuple[list[Column], list[Column]]:
    """The columns that may tell series apart, and those that say when a row was written."""
    revised = [c for c in table.columns if c not in taken and is_revision_date(c)]
    if revised:  # a reading that goes from estimated to actual stays in its series
        statuses = [c for c in table.columns if words.STATUS.within(c.name)]
        taken = taken + revised + [c for c in statuses if not _holds(c, zone)]
    rest = [column for column in table.columns if column not in taken]
    return [c for c in rest if may_tell_apart(c) or _holds(c, zone)], revised


def _holds(column: Column, zone: str | None) -> bool:
    """Whether the column has few values, among them one that --zone names: a tariff's code, say."""
    if not zone or column.is_timestamp:
        return False
    seen = {cell.casefold() for cell in column.examples}
    is_named = not seen.isdisjoint(part.strip() for part in zone.casefold().split(","))
    return is_named and len(seen) <= len(column.examples) / 10


def _stack(tables: list[Table]) -> tuple[Table, Column]:
    """The tables as one, and the file of each row."""
    which = np.repeat(np.arange(len(tables), dtype=np.int32), [len(table) for table in tables])
    names = [table.file.encode(errors="replace").decode() for table in tables]
    files = pa.DictionaryArray.from_arrays(which, names)
    return Table.stacked(tables), Column("file", pa.chunked_array([files]))
