"""Which column of a table holds the load."""

import re

from gasom.data.reading import words
from gasom.data.reading.numbers import is_numeric
from gasom.data.reading.table import Column, NoSeriesError, SeveralSeriesError
from gasom.data.readings import listing
from gasom.errors import InputError

_TIME_PARTS = (words.YEAR, words.MONTH, words.DAY, words.HOUR, words.MINUTE, words.PERIOD)
_MOST_RATES = 6  # a tariff's number or rate takes few values, and what it measures takes many


def find_load(columns: list[Column]) -> Column:
    """The one column that can be the actual load."""
    numeric = [
        column
        for column in columns
        if (is_numeric(column) or (_is_plain_load(column) and not has_words(column)))
        and not column.is_timestamp
    ]
    actual = [column for column in numeric if not words.FORECAST.within(column.name)]
    possible = [column for column in actual if not _is_something_else(column)]
    possible = [
        c for c in possible if words.LOAD.within(c.name) or len(set(c.examples)) > 1
    ] or possible
    named = [column for column in possible if words.LOAD.within(column.name)]
    if len(named) == 1 and _is_plain_load(named[0]):
        possible = named
    if len(possible) == 1:
        doubtful = [c for c in columns if c not in possible and _may_be_the_load(c, possible[0])]
        if not doubtful:
            return possible[0]
        possible += doubtful
    if possible:
        choices = listing(column.name for column in columns if column in possible)
        raise SeveralSeriesError(
            f"Several columns could be the load: {choices}. Choose one with --value, or add up "
            "tariffs with --value A,B."
        )
    if numeric:
        # Among several files this one is skipped, unless the next might be the gas in its place.
        raise (InputError if any(map(_may_be_drawn, actual)) else NoSeriesError)(
            f"No column looks like the actual load, only {listing(c.name for c in numeric)}. "
            "To read one of these anyway, name it with --value, or add up several with "
            "--value A,B."
        )
    raise NoSeriesError("No column beside the times holds numbers. Name the load's with --value.")


def _may_be_the_load(column: Column, last: Column) -> bool:
    """Whether a rejected column may be the electricity, rather than `last`, the one left over."""
    if column.is_timestamp or (column.examples and not is_numeric(column)):
        return False
    name = column.name
    is_amount = words.LOAD.within(name) or words.POWER_UNIT.within(_without_rates(name))
    is_electric = is_amount or words.ELECTRIC.within(name) or words.TARIFF.within(name)
    if is_not_drawn(last.name):
        return is_electric or words.MONEY.within(name) or _varies_like_load(column)
    if words.FORECAST.within(name) or not _varies_like_load(column):
        return False
    if words.TARIFF.within(last.name):  # one register of several
        return is_electric or words.DAY.is_all_of(name)
    return is_electric and not _is_plain(last.name)


def _may_be_drawn(column: Column) -> bool:
    name = column.name
    is_amount = words.POWER_UNIT.within(_without_rates(name)) or words.TARIFF.within(name)
    return (
        _varies_like_load(column)
        and not is_not_drawn(name)
        and (is_amount or words.LOAD.within(name))
    )


def _varies_like_load(column: Column) -> bool:
    cells, name = set(column.examples), column.name
    counts = all(cell.isdecimal() and len(cell) <= 2 for cell in cells)
    is_time = counts and any(part.is_all_of(name) for part in _TIME_PARTS)
    is_known = words.WEATHER.within(name) or is_row_number(column) or is_time
    return len(cells) > _MOST_RATES and not is_known


def _without_rates(name: str) -> str:
    return re.sub(r"(?i)(/|\bper\b|\bpro\b|_per_) ?[kmg]?wh?", "", name)


def is_not_drawn(name: str) -> bool:
    """Whether a header speaks of gas, water, export, money or degrees."""
    is_rate = _without_rates(name) != name or bool(re.search("[€$£¥³°]", name))
    return is_rate or words.NOT_DRAWN.within(name) or words.MONEY.within(name)


def _is_plain(name: str) -> bool:
    """Whether a header says no more than "load", "value" or "kWh"."""
    return words.PLAIN_LOAD.is_all_of(re.split(r"[\[(]", name)[0]) and not (
        is_not_drawn(name) or words.TARIFF.within(name)
    )


def _is_plain_load(column: Column) -> bool:
    return words.LOAD.within(re.split(r"[\[(]", column.name)[0]) and _is_plain(column.name)


def is_row_number(column: Column) -> bool:
    cells = column.examples
    is_unnamed = column.name == "column 1" or words.ROW.is_all_of(column.name)
    return is_unnamed and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def has_words(column: Column) -> bool:
    return any(len(cell) > 4 for cell in column.examples)  # longer than n/a or null


def _is_something_else(column: Column) -> bool:
    """Whether a column of numbers is weather, a price, a part of the date or an identifier."""
    name, cells = column.name, column.examples
    last_word = words.fold(name).rpartition(" ")[2]
    if words.LOAD.within(name):  # "Load type" is no load, where "Temperature-corrected load" is
        return last_word == "id" or words.NOT_LOAD.within(last_word)
    if last_word == "id" or words.NOT_LOAD.within(name):
        return True
    if any(part.is_all_of(name) for part in _TIME_PARTS):
        return True
    if not all(cell.isdecimal() for cell in cells):
        return False
    if words.IDENTIFIER.is_all_of(name) or words.HOUR.within(last_word):
        return len(set(cells)) <= len(cells) / 2
    return is_row_number(column)
