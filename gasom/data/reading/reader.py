"""Files to tables, tables to columns, and columns to one series of readings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.formats import from_pandas, parts_of, to_table
from gasom.data.reading.layout import find_time
from gasom.data.reading.load_column import find_load, is_not_drawn
from gasom.data.reading.numbers import is_numeric, read_numbers
from gasom.data.reading.operator_layouts import OperatorLayout, recognise
from gasom.data.reading.operator_rows import most_final, sum_of_zones
from gasom.data.reading.registers import add_up
from gasom.data.reading.revisions import Revisions, is_revision_date
from gasom.data.reading.table import Column, NoSeriesError, Table, matching
from gasom.data.reading.times import read_times
from gasom.data.reading.units import header_factors, stated_units
from gasom.data.reading.wide import unpivot
from gasom.data.reading.zones import actual_rows, find_zones, one_series
from gasom.data.readings import Diagnostics, Readings, listing
from gasom.errors import InputError


@dataclass(frozen=True)
class _Part:
    """The readings of all the tables that share a header."""

    readings: Readings
    labels: list[Column]  # columns that might tell zones apart
    revised: list[Column]  # of dates on which rows were written
    origins: Column
    operator: OperatorLayout | None


def read_pandas(
    data: pd.Series | pd.DataFrame, options: ReadOptions, diagnostics: Diagnostics
) -> Readings:
    return _join(
        [_interpret([from_pandas(data, "table")], options, diagnostics)], options, diagnostics
    )


def read_files(
    files: Iterable[tuple[str, bytes]], options: ReadOptions, diagnostics: Diagnostics
) -> Readings:
    skipped: dict[str, str] = {}
    return read_tables(
        tables_of(files, options, skipped, diagnostics), options, diagnostics, skipped
    )


def tables_of(
    files: Iterable[tuple[str, bytes]],
    options: ReadOptions,
    skipped: dict[str, str],
    diagnostics: Diagnostics,
) -> list[Table]:
    """The table of each file or sheet. Those that have none go into `skipped`, with the reason."""
    tables, names = [], []
    for name, content in (part for file in files for part in parts_of(*file)):
        names.append(name)
        if not options.sheet or f"/{name}".lower().endswith(f"/{options.sheet}".lower()):
            with blaming(name, skipped):
                tables.append(to_table(name, content, options.zone, diagnostics))
        del content  # a large file's bytes need not outlive its table
    if tables or skipped:
        return tables
    if names:
        choices = listing(name.split("/")[-1] for name in names)
        raise InputError(f"--sheet {options.sheet!r} is not in the data. Choose from: {choices}.")
    raise InputError("There are no data files there. gasom reads CSV, Excel and Parquet files.")


def read_tables(
    tables: list[Table],
    options: ReadOptions,
    diagnostics: Diagnostics,
    skipped: dict[str, str] | None = None,
) -> Readings:
    skipped = skipped or {}
    # Tables with one header are read as one: that is quicker, and their dates explain each other.
    groups: dict[object, list[Table]] = defaultdict(list)
    for table in tables:
        types = tuple(column.cells.type for column in table.columns)
        groups[table.names, types, table.separator].append(table)
    parts = []
    for alike in groups.values():
        more = f" and {len(alike) - 1:,} more like it" if len(alike) > 1 else ""
        with blaming(alike[0].origin + more, skipped):
            parts.append(_interpret(alike, options, diagnostics))
    report_skipped(skipped, bool(parts), diagnostics)
    return _join(parts, options, diagnostics)


@contextmanager
def blaming(name: str, skipped: dict[str, str]) -> Iterator[None]:
    """Name the file in an error, or pass over it if it holds no load at all."""
    try:
        yield
    except NoSeriesError as error:
        skipped[name] = str(error)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def report_skipped(
    skipped: dict[str, str], others_were_read: bool, diagnostics: Diagnostics
) -> None:
    if not others_were_read:
        raise InputError("{}: {}".format(*skipped.popitem()))
    for name, reason in list(skipped.items())[:10]:
        diagnostics.note(f"Skipped {name!r}: {reason.split('. ')[0].rstrip('.')}.")


def _interpret(tables: list[Table], options: ReadOptions, diagnostics: Diagnostics) -> _Part:
    table, origins = _stack(tables)
    if operator := recognise(table.names):
        diagnostics.note(f"Recognised the files of {operator.owner}.")
        known = operator.options
        options = replace(
            options,
            value=options.value or known.value,
            date_order=options.date_order or known.date_order,
            stamps=options.stamps or known.stamps,
        )

    time = find_time(table, options)
    others = [column for column in table.columns if column not in time.all]
    if not time.has_clock and (long := unpivot(table, time.date)):
        day_rows = np.arange(len(table))
        table, intervals, others = long
        origins = origins.take(np.repeat(day_rows, len(table) // len(day_rows)))
        time = replace(
            time, date=[table.find(c.name, "--time") for c in time.date], within_day=[intervals]
        )
    covariates = {name: table.find(name, "--covariates") for name in options.covariates}
    others = [column for column in others if column not in covariates.values()]
    loads = table.find_all(options.value, "--value") if options.value else [find_load(others)]
    for column in [*loads, *covariates.values()]:
        if column in time.all or column.is_timestamp:
            raise InputError(f"{column.name!r} holds times. Check --value and --covariates.")
        if column in loads and column in covariates.values():
            raise InputError(
                f"The load, {column.name!r}, is not known ahead. Take it out of --covariates."
            )
    title = " + ".join(repr(load.name) for load in loads)
    diagnostics.note(f"Load from {title}, time from {listing(c.name for c in time.all)}.")
    if not options.value and is_not_drawn(title) and not words.ELECTRIC.within(title):
        diagnostics.warn(
            "not electricity",
            f"{title} was read as the load, though it does not look like electricity that is "
            "drawn. If it is the one you want, name it with --value.",
        )

    measured = np.any([_has_number(load) for load in loads], axis=0)
    if not measured.any():
        raise NoSeriesError(f"The column {title} holds no numbers. Name another with --value.")
    rows, times = read_times(time, measured, options, diagnostics)

    def numbers(column: Column) -> np.ndarray:
        values = read_numbers(column.where(rows), table, options.decimal, diagnostics)
        if column not in loads and np.isnan(values).all():
            raise InputError(f"The covariate {column.name!r} holds no numbers. Choose another.")
        return values

    factors, unit = stated_units([c.where(rows) for c in others], diagnostics)
    load = (
        numbers(loads[0])
        if len(loads) == 1
        else add_up(
            np.column_stack([numbers(column) for column in loads])
            * header_factors(loads, diagnostics),
            times,
            options.running_total,
        )
    )
    readings = Readings(
        times,
        load * factors,
        {name: numbers(column) for name, column in covariates.items()},
        words.ENERGY.within(f"{title} {unit}"),
        _timezone(time.date[0]),
    )
    taken = [*time.all, *loads, *covariates.values()]
    revised = [c for c in table.columns if c not in taken and is_revision_date(c)]
    if revised:  # a reading that goes from estimated to actual stays in its series
        statuses = [c for c in table.columns if words.STATUS.within(c.name)]
        taken += revised + [c for c in statuses if not _holds(c, options.zone)]
    labels = [
        column.where(rows)
        for column in table.columns
        if column not in taken and (_could_label(column) or _holds(column, options.zone))
    ]
    return _Part(readings, labels, [c.where(rows) for c in revised], origins.where(rows), operator)


def _has_number(column: Column) -> np.ndarray:
    if column.is_text:
        return matching(column.cells.fill_null(""), r".*\d.*")
    return column.cells.is_valid().to_numpy()


def _timezone(stamps: Column) -> str | None:
    """The zone of typed stamps, unless it is a bare offset."""
    name = stamps.cells.type.tz if stamps.is_timestamp else None
    return name if name and name[0].isalpha() else None


def _stack(tables: list[Table]) -> tuple[Table, Column]:
    """The tables as one, and the origin of each row."""
    columns = [
        Column(
            name, pa.chunked_array([c for table in tables for c in table.columns[at].cells.chunks])
        )
        for at, name in enumerate(tables[0].names)
    ]
    which = np.repeat(np.arange(len(tables), dtype=np.int32), [len(table) for table in tables])
    names = [table.origin.encode(errors="replace").decode() for table in tables]
    origins = pa.DictionaryArray.from_arrays(which, names)
    return replace(tables[0], columns=columns), Column("file", pa.chunked_array([origins]))


def _could_label(column: Column) -> bool:
    repeats = len(set(column.examples)) <= max(1, len(column.examples) / 2)
    if words.IDENTIFIER.within(column.name):
        return repeats or not is_numeric(column)
    if column.is_timestamp:
        return False
    return repeats and not is_numeric(column) and not words.TIME.within(column.name)


def _holds(column: Column, zone: str | None) -> bool:
    """Whether the column has few values, among them one that --zone names: a tariff's code, say."""
    if not zone or column.is_timestamp:
        return False
    seen = {cell.casefold() for cell in column.examples}
    is_named = not seen.isdisjoint(part.strip() for part in zone.casefold().split(","))
    return is_named and len(seen) <= len(column.examples) / 10


def _join(parts: list[_Part], options: ReadOptions, diagnostics: Diagnostics) -> Readings:
    each = [part.readings for part in parts]
    readings = each[0]
    if len(each) > 1:
        readings = Readings(
            np.concatenate([r.times for r in each]),
            np.concatenate([r.load for r in each]),
            {
                name: np.concatenate([r.covariates[name] for r in each])
                for name in options.covariates
            },
            all(r.is_energy for r in each),
        )

    def joined(name: str, cells: list[pa.ChunkedArray]) -> Column:
        if len(cells) == 1:
            return Column(name, cells[0])
        return Column(
            name, pa.chunked_array([c for a in cells for c in a.cast(pa.string()).chunks])
        )

    def in_all(columns: list[list[Column]]) -> list[Column]:
        found = [{words.fold(column.name): column.cells for column in own} for own in columns]
        names = [name for name in found[0] if all(name in own for own in found)]
        return [joined(name, [own[name] for own in found]) for name in names]

    labels, revised = in_all([p.labels for p in parts]), in_all([p.revised for p in parts])
    shared = [label.name for label in labels]
    files = joined("file", [part.origins.cells for part in parts])
    several = len(pc.unique(files.cells)) > 1
    operator = parts[0].operator if all(p.operator is parts[0].operator for p in parts) else None
    if labels or several:
        rows = actual_rows(labels + [files] * several, options, diagnostics)
        if operator and operator.interim_files:
            rows &= most_final(readings, files, operator)
        readings, files = readings.take(rows), files.where(rows)
        labels, revised = ([c.where(rows) for c in columns] for columns in (labels, revised))

    key = operator.zone_column if operator else None
    if operator and key in shared and labels[shared.index(key)].examples:
        readings = sum_of_zones(readings, labels[shared.index(key)], operator, options, diagnostics)
    else:
        revisions = Revisions(revised, options.date_order)
        zones = find_zones(readings, labels, files, revisions, options.zone, diagnostics)
        readings = one_series(readings, zones, options, diagnostics, revisions)
    if operator and not options.value:  # a whole grid never stops, so its zero means "no reading"
        diagnostics.count("zero totals treated as missing", (readings.load == 0).sum())
        readings = replace(readings, load=np.where(readings.load == 0, np.nan, readings.load))
    return readings
