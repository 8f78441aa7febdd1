"""From files to tables, and from the tables' readings to one series."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gasom.data.options import ReadOptions
from gasom.data.reading import words
from gasom.data.reading.covariate_tables import read_covariates, with_covariates
from gasom.data.reading.formats import Sheet, from_pandas, parts_of, to_table
from gasom.data.reading.interpret import InterpretedTable, interpret
from gasom.data.reading.operator_rows import most_final, sum_of_zones
from gasom.data.reading.quantities import other_quantities
from gasom.data.reading.revisions import Revisions
from gasom.data.reading.splitting import picked_series, rows_of_series, with_every_time
from gasom.data.reading.table import Column, NoSeriesError, Table
from gasom.data.reading.unpack import Content
from gasom.data.reading.zone_sum import MOST_REGISTERS
from gasom.data.reading.zones import SUM, Zones, actual_rows, find_zones, one_series
from gasom.data.readings import Diagnostics, Layout, Readings, listing
from gasom.errors import InputError


def read_pandas(
    data: pd.Series | pd.DataFrame,
    options: ReadOptions,
    diagnostics: Diagnostics,
    earlier: Layout | None = None,
) -> Readings:
    table = from_pandas(data, "table")
    part = interpret([table], options, (earlier or {}).get("tables", []), diagnostics)
    return with_covariates(_join([part], options, diagnostics), [], [table], options)


def read_files(
    files: Iterable[tuple[str, Content]],
    options: ReadOptions,
    diagnostics: Diagnostics,
    earlier: Layout | None = None,
) -> Readings:
    skipped: dict[str, str] = {}
    tables = tables_of(files, options, skipped, diagnostics)
    if options.zone and len(tables) == 1:
        # A large portfolio is costly to interpret whole. That is left for when it takes the other
        # rows to settle something, or to list the choices.
        with suppress(InputError):
            attempt = Diagnostics()
            if readings := _read_large(tables[0], options, attempt, earlier or {}):
                report_skipped(skipped, True, attempt)
                diagnostics.add(attempt)
                return readings
    tables = [table.decoded() for table in tables]
    return read_tables(tables, options, diagnostics, earlier, skipped)


def _read_large(
    table: Table, options: ReadOptions, diagnostics: Diagnostics, earlier: Layout
) -> Readings | None:
    """What --zone asks of a large long table, or None if the table must be interpreted whole."""
    rows = rows_of_series(table, options)
    if picked := picked_series(options.zone, list(rows)):
        own = table.take(np.sort(np.concatenate([rows[name] for name in picked])))
        return read_tables([own], options, diagnostics, earlier)
    is_sum = str(options.zone).lower() == SUM and len(rows) > MOST_REGISTERS
    if not is_sum or sum(map(len, rows.values())) < len(table):
        return None
    readings, zones = _read_in_turn(table, rows, options, earlier.get("tables", []), diagnostics)
    del rows  # four bytes a row
    return with_covariates(one_series(readings, zones, options, diagnostics), [], [table], options)


def _read_in_turn(
    table: Table,
    rows: dict[str, np.ndarray],
    options: ReadOptions,
    layouts: list[Layout],
    diagnostics: Diagnostics,
) -> tuple[Readings, Zones]:
    """Every row's reading and zone, interpreted a series at a time. Times are plain seconds."""
    # A few series settle how all are read: one that starts late may seem to have other stamps.
    few = with_every_time(table, rows.values(), options)
    model = interpret([few], options, layouts, diagnostics).readings
    diagnostics.repairs.clear()  # they are counted below
    keys = "date_order", "decimal", "stamps"
    settled: dict[str, Any] = {key: model.layouts[0].get(key) for key in keys}
    alone = replace(options, zone=None, **settled)

    seconds = model.times.view(np.int64)
    narrowest = np.result_type(*map(np.min_scalar_type, (seconds.min(), seconds.max())))
    times, load = np.empty(len(table), narrowest), np.empty(len(table))
    covariates = {name: np.empty(len(table)) for name in model.covariates}
    zones = Zones(list(rows), np.empty(len(table), np.min_scalar_type(len(rows))))
    for number, at in enumerate(rows.values()):
        own_diagnostics = Diagnostics()
        part = interpret([table.take(at)], alone, layouts, own_diagnostics)
        # Without --value, a series of forecasts or of another quantity is remarked on.
        one = _join([part], replace(alone, value=None), own_diagnostics)
        if not (
            (len(one.load), one.unit) == (len(at), model.unit)
            and one.layouts[0].get("decimal") in (None, alone.decimal)
            and set(own_diagnostics.notes) <= set(diagnostics.notes)
            and np.isin(one.times, model.times).all()
        ):
            raise InputError("The series are not all alike, so they must be read together.")
        diagnostics.repairs += own_diagnostics.repairs
        times[at], load[at], zones.which[at] = one.times.view(np.int64), one.load, number
        for name, values in covariates.items():
            values[at] = one.covariates[name]
    return replace(model, times=times, load=load, covariates=covariates), zones


def tables_of(
    files: Iterable[tuple[str, Content]],
    options: ReadOptions,
    skipped: dict[str, str],
    diagnostics: Diagnostics,
    encode: bool = False,
) -> list[Table]:
    """The table of each file or sheet. Those that have none go into `skipped`, with the reason.

    `encode` saves memory, for tables that will be split before they are interpreted. With --zone,
    a large text is encoded too.
    """
    tables, names = [], []
    for name, content in _sheets_and_files(files):
        names.append(name)
        if not options.sheet or f"/{name}".lower().endswith(f"/{options.sheet}".lower()):
            with blaming(name, skipped):
                is_split = encode or (bool(options.zone) and isinstance(content, Iterator))
                tables.append(to_table(name, content, options.zone, diagnostics, is_split))
        del content  # a large file's bytes need not outlive its table
    if tables or skipped:
        return tables
    if names:
        choices = listing(name.split("/")[-1] for name in names)
        raise InputError(f"--sheet {options.sheet!r} is not in the data. Choose from: {choices}.")
    raise InputError("There are no data files there. gasom reads CSV, Excel and Parquet files.")


def _sheets_and_files(
    files: Iterable[tuple[str, Content]],
) -> Iterator[tuple[str, Content | Sheet]]:
    for name, content in files:
        yield from parts_of(name, content) if isinstance(content, bytes) else [(name, content)]


def read_tables(
    tables: list[Table],
    options: ReadOptions,
    diagnostics: Diagnostics,
    earlier: Layout | None = None,
    skipped: dict[str, str] | None = None,
) -> Readings:
    """One series from all the tables. `earlier` is the `Days.layout` of an older copy of it."""
    skipped, parts, apart = skipped or {}, [], []
    layouts = (earlier or {}).get("tables", [])
    groups = alike(tables)
    for name, group in groups.items():
        with blaming(name, skipped):
            try:
                parts.append(interpret(group, options, layouts, diagnostics))
            except NoSeriesError:
                if len(groups) == 1 or not group[0].find_covariates(options.covariates):
                    raise
                apart.append(read_covariates(Table.stacked(group), options, diagnostics))
    if not parts and not skipped:
        raise InputError("No file holds a load beside the covariates. Name it with --value.")
    report_skipped(skipped, bool(parts), diagnostics)
    return with_covariates(_join(parts, options, diagnostics), apart, tables, options)


def alike(tables: list[Table]) -> dict[str, list[Table]]:
    """The tables that share a header, under a name for messages.

    They are read as one: that is quicker, and one's dates settle the order of another's.
    """
    groups: dict[object, list[Table]] = defaultdict(list)
    for table in tables:
        types = tuple(column.cells.type for column in table.columns)
        groups[table.names, types, table.separator].append(table)
    named: dict[str, list[Table]] = {}
    for group in groups.values():
        name = group[0].file + f" and {len(group) - 1:,} more like it" * (len(group) > 1)
        named[f"{name} ({len(named) + 1})" if name in named else name] = group
    return named


@contextmanager
def blaming(name: str, skipped: dict[str, str]) -> Iterator[None]:
    """Name the file in an error, or pass over it if it holds no load at all."""
    try:
        yield
    except NoSeriesError as error:
        skipped[name] = str(error)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error


def report_skipped(
    skipped: dict[str, str], others_were_read: bool, diagnostics: Diagnostics
) -> None:
    if not others_were_read:
        raise InputError("{}: {}".format(*skipped.popitem()))
    for name, reason in list(skipped.items())[:10]:
        diagnostics.note(f"Skipped {name!r}: {reason.split('. ')[0].rstrip('.')}.")


def _join(
    parts: list[InterpretedTable], options: ReadOptions, diagnostics: Diagnostics
) -> Readings:
    readings = Readings.joined([part.readings for part in parts])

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
    files = joined("file", [part.files.cells for part in parts])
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
        zones = replace(zones, not_drawn=other_quantities(zones.names, zones.which, labels))
        readings = one_series(readings, zones, options, diagnostics, revisions)
    if operator and not options.value:  # a whole grid never stops, so its zero means "no reading"
        diagnostics.count("zero totals treated as missing", (readings.load == 0).sum())
        readings = replace(readings, load=np.where(readings.load == 0, np.nan, readings.load))
    return readings
