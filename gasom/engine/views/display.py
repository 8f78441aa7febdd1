"""A result as it prints, and as a notebook shows it."""

from html import escape
from typing import Any

from gasom.engine.records import SearchRecord
from gasom.runs.schema import plain

ROWS_SHOWN = 5
LONGEST_CELL = 60
STOPS = {
    "exhausted": "Every candidate in the space has been tried.",
    "target": "The search stopped on reaching its target.",
    "patience": "The search stopped when its patience ran out.",
    "time_limit": "The search stopped at its time limit; this is the best so far.",
    "interrupted": "The search was interrupted; this is the best so far.",
    "outage": "The search stopped in an outage; this is the best so far.",
    "running": "The search is still running; this is the best so far.",
    "unfinished": "The search has not ended; this is the best so far.",
}


def printable(value: Any) -> str:
    """Text without control characters, which would steer a terminal or break an SVG."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(plain(value)))


def as_text(result: SearchRecord) -> str:
    lines = [_headline(result)]
    for best in result.ranked[:1]:
        lines.append(f"best: trial {best.number}, value {', '.join(map(_short, best.values))}")
        lines.append("  " + ", ".join(f"{_short(k)}={_short(v)}" for k, v in best.params.items()))
        if len(best.values) > 1:
            lines.append(f"front: {len(result.front)} trials")
    return "\n".join([*lines, *_remarks(result)])


def as_html(result: SearchRecord) -> str:
    def row(tag: str, cells: list[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(_short(c))}</{tag}>" for c in cells) + "</tr>"

    rows = [
        row(
            "td",
            [
                t.number,
                ", ".join(map(_short, t.values)),
                *(t.params.get(n, "") for n in result.space),
            ],
        )
        for t in result.ranked[:ROWS_SHOWN]
    ]
    return (
        f"<p>{escape(_headline(result))}. The best:</p><table>"
        f"<thead>{row('th', ['trial', 'value', *result.space])}</thead>"
        f"<tbody>{''.join(rows)}</tbody></table>"
        + "".join(f"<p>{escape(remark)}</p>" for remark in _remarks(result))
    )


def _remarks(result: SearchRecord) -> list[str]:
    if result.confirmed:
        return [f"confirmed: {result.confirmed}"]
    return [printable(result.why_no_best())] if result.nearest and not result.ranked else []


def _headline(result: SearchRecord) -> str:
    directions = result.directions or ["max" if result.maximize else "min"]
    goal = ", ".join("highest" if direction == "max" else "lowest" for direction in directions)
    counts = ", ".join(f"{count} {name}" for name, count in result.counts.items() if count)
    return (
        f"Search for the {goal} value{'s' * (len(directions) > 1)}: "
        f"{len(result.trials)} trials ({counts or 'none'}) in {result.seconds:.1f} s, "
        f"stopped: {printable(result.stopped)}"
    )


def _short(value: Any) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else printable(value)
    return text if len(text) <= LONGEST_CELL else text[: LONGEST_CELL - 1] + "…"
