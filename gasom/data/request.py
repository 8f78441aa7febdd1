"""Goes when its last importer has moved to `gasom.data.options`."""

from gasom.data.options import ReadOptions, Span

__all__ = ["Request", "Span"]


class Request:
    of = ReadOptions
