"""How data were read, kept so that a newer copy of them is read the same way."""

from gasom.data.options import ReadOptions
from gasom.data.readings import Diagnostics, Layout, Readings, listing

# Each entry of a table's layout is named for the option that would set it.
_ENTRIES = ("time", "value", "date_order", "decimal", "stamps")


def layout_of(readings: Readings, step: int) -> Layout:
    tables = [{key: own[key] for key in _ENTRIES if key in own} for own in readings.layouts]
    return {"step": step, "tables": [t for at, t in enumerate(tables) if t not in tables[:at]]}


def warn_if_changed(
    layout: Layout, earlier: Layout, options: ReadOptions, diagnostics: Diagnostics
) -> None:
    """Name what had to be detected anew, because the earlier layout did not fit."""

    def changes(now: Layout, then: Layout) -> list[str]:
        return [
            f"--{key.replace('_', '-')} {_spelled(now[key])} (it was {_spelled(then[key])})"
            for key in _ENTRIES
            if key in now and key in then and now[key] != then[key] and not getattr(options, key)
        ]

    for table in layout["tables"]:
        if fewest := min(
            (changes(table, t) for t in earlier.get("tables", ())), key=len, default=[]
        ):
            diagnostics.warn(
                "layout changed",
                "These data are not laid out like those of the search, and were read as with "
                f"{' and '.join(fewest)}. Check that this is the same series.",
            )


def _spelled(entry: str | list[str]) -> str:
    return entry if isinstance(entry, str) else listing(entry)
