"""Adding up the series of a long table, time by time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from gasom.data.days import SECONDS_A_DAY
from gasom.data.reading.registers import add_up, at_one_step, is_whole, take_turns
from gasom.data.readings import Diagnostics, Readings
from gasom.errors import InputError

MOST_REGISTERS = 12  # more series than this are meters, which do not take turns
_BLOCK_ROWS = 50_000


def sum_zones(
    readings: Readings,
    which: np.ndarray,
    names: list[str],
    are_registers: bool,
    are_counters: bool,
    diagnostics: Diagnostics,
) -> Readings:
    """The sum at each time, or NaN where a zone lacks a reading.

    `which` gives each row's zone, as a position in `names`. Registers may take turns or differ in
    their step, which the zones of a grid do not. The times may be plain seconds since 1970.
    """
    sizes = pd.Series(which, copy=False).value_counts().sort_index()
    may_take_turns = are_registers and len(sizes) <= MOST_REGISTERS
    sums, tallies, lacking = [], [], 0
    # Blocks save memory, but may change a sum's last bit, by which caches know an operator's data.
    # And it takes all the days to tell whether registers take turns.
    in_blocks = are_registers and not may_take_turns and len(which) > 4 * _BLOCK_ROWS
    for rows in _whole_days(readings.times) if in_blocks else [np.arange(len(which))]:
        block, zone = readings.take(rows), which[rows]
        block = replace(block, times=block.times.astype("datetime64[s]"))
        if are_registers and not are_counters and np.ptp(sizes):
            block, zone = at_one_step(block, zone, diagnostics)
        frame = pd.DataFrame({"time": block.times, "zone": zone, "load": block.load})
        frame["pass"] = frame.groupby(["time", "zone"]).cumcount()  # of a repeated hour
        groups = frame.groupby(["time", "pass"])
        group, count = groups.ngroup().to_numpy(), groups["load"].count()
        times = count.index.get_level_values("time").to_numpy("datetime64[s]")
        total = np.where(count == len(sizes), groups["load"].sum(), np.nan)
        if may_take_turns and np.isnan(total).any():
            registers = np.full((len(count), len(sizes)), np.nan)
            registers[group, sizes.index.get_indexer(zone)] = block.load
            if (turns := take_turns(present := ~np.isnan(registers))).any():
                diagnostics.note(
                    "Some of them take turns, so one that is absent then counts as nothing."
                )
                total = add_up(registers, times, are_counters)
                total[~is_whole(present, turns)] = np.nan
        passes = count[(count > 0) & np.isnan(total)].index.get_level_values("pass")
        diagnostics.count("readings that lack a zone treated as missing", (passes == 0).sum())
        lacking += len(passes)
        is_half = np.isclose(block.load * 2, total[group], rtol=0.005)
        tally = pd.DataFrame({"rows": 1, "readings": ~np.isnan(block.load), "halves": is_half})
        tallies.append(tally.groupby(zone).sum())
        covariates = {
            name: pd.Series(values).groupby(group).mean().to_numpy()
            for name, values in block.covariates.items()
        }
        sums.append(Readings(times, total, covariates))

    summed, tally = Readings.joined(sums), pd.concat(tallies).groupby(level=0).sum()
    if lacking > 9 * np.isfinite(summed.load).sum():
        raise InputError(
            f"The zone {names[tally['readings'].idxmin()]!r} has no reading at most times, so "
            "there is little to add up. Correct it, or name the zones to add with --zone A,B."
        )
    if len(sizes) > 2 and (halves := tally["halves"] / tally["rows"]).max() > 0.9:
        name = names[halves.idxmax()]
        raise InputError(f"{name!r} is already the sum of the other zones. Pass --zone {name!r}.")
    return replace(readings, times=summed.times, load=summed.load, covariates=summed.covariates)


def _whole_days(times: np.ndarray) -> Iterator[np.ndarray]:
    """The rows in blocks of whole days, of about `_BLOCK_ROWS` each if days are equally full."""
    seconds = times.view(np.int64) if times.dtype.kind == "M" else times
    first, last = (int(second) // SECONDS_A_DAY for second in (seconds.min(), seconds.max()))
    edges = np.linspace(first, last + 1, len(times) // _BLOCK_ROWS + 1).astype(int) * SECONDS_A_DAY
    for start, stop in pairwise(edges.tolist()):
        if len(rows := np.flatnonzero((seconds >= start) & (seconds < stop))):
            yield rows
