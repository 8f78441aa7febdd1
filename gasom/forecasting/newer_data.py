"""Reading a run's data anew, or a newer copy of them, as the search read them."""

from collections.abc import Callable
from typing import Any, TypeVar

from gasom.data.options import ManyReadOptions
from gasom.data.sources.catalog import PRESETS
from gasom.errors import InputError
from gasom.keywords import Role, names_with
from gasom.notices import Notice

Read = TypeVar("Read")


def read_as_in_the_search(
    read: Callable[[Any, dict[str, Any]], Read],
    source: dict[str, Any],
    data: Any,
    reading: dict[str, Any],
) -> tuple[Read, list[Notice]]:
    """Call `read(data, options)` with the options of the run's `source`, overridden by `reading`.

    Without `data`, the run's own data set is read. If newer data do not fit the options that
    describe the layout of a file, they are read without those.
    """
    options = dict(source)
    tuned_on = options.pop("dataset", None)
    if data is None:
        if tuned_on is None:
            raise InputError("This run was tuned on a pandas object. Pass the data, or --dataset.")
        return read(tuned_on, options | reading), []
    if tuned_on in PRESETS:  # a file of the same grid has the same holidays
        options.setdefault("holidays", PRESETS[tuned_on].holidays)
    options.pop("end", None)  # it would cut off exactly what is new
    layout = set(names_with(ManyReadOptions, Role.LAYOUT)) & options.keys() - reading.keys()
    try:
        return read(data, options | reading), []
    except InputError:
        if not layout:
            raise
    found = read(data, {k: v for k, v in options.items() if k not in layout} | reading)
    flags = " ".join(f"--{name.replace('_', '-')} {options[name]!r}" for name in sorted(layout))
    text = f"These data do not fit, and were read without, {flags}. Check that they are the same."
    return found, [Notice("read without the search's flags", text)]
