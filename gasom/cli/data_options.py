"""The flags that say how to read a data set, shared by every command that reads one."""

import argparse
from typing import Any

# Keyed by the keyword of `load` that each flag sets.
_FLAGS: dict[str, dict[str, Any]] = {
    "value": {"metavar": "COLUMN", "help": "the load's column, by name or number; A,B adds up"},
    "time": {"metavar": "COLUMN", "help": "the column of times, or several: DATE,HOUR"},
    "zone": {
        "metavar": "NAME",
        "help": "the zone or meter to read, or A,B or 'sum' to add them up",
    },
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook, or file of a zip or folder"},
    "timezone": {
        "metavar": "NAME",
        "help": "the local time, such as Europe/Paris, for stamps in UTC or with an offset",
    },
    "date_order": {"choices": ("dmy", "mdy", "ymd"), "help": "how to read a date like 01/02/03"},
    "decimal": {"choices": ("point", "comma"), "help": "the decimal mark in a number like 1,234"},
    "stamps": {"choices": ("start", "end"), "help": "which end of its interval a stamp marks"},
    "start": {"metavar": "DATE", "help": "the first day to read, as YYYY-MM-DD"},
    "end": {"metavar": "DATE", "help": "the last day to read, as YYYY-MM-DD"},
    "holidays": {"metavar": "CODE", "help": "whose public holidays apply: FR, US-NY, ... or none"},
    "covariates": {
        "metavar": "A,B",
        "action": "extend",
        "type": lambda names: [name.strip() for name in names.split(",")],
        "help": "columns that are known ahead, such as temperature",
    },
    "running_total": {
        "action": "store_true",
        "default": None,
        "help": "the values are a meter's counter, whose differences are the load",
    },
    "keep_outliers": {
        "action": "store_true",
        "default": None,
        "help": "leave spikes, dropouts and stuck readings as they are",
    },
}


def add_data_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data")
    for name, settings in _FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), **settings)


def data_options(args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `load`."""
    return {name: getattr(args, name) for name in _FLAGS if getattr(args, name) is not None}
