"""Drawing a chart into an image that a page can hold. No pyplot, so no window and no state."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

INK, ACCENT, WARM, MUTED = "#1d2733", "#1769aa", "#c8551b", "#8a96a3"
SMALL, MEDIUM, WIDE = (4.2, 2.8), (5.6, 2.6), (9.6, 3.0)  # inches
_MARGINS = (0.72, 0.15, 0.52, 0.3)  # inches: left, right, bottom, top

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gasom",
    "text.parse_math": False,  # a dollar sign in a user's label is a dollar sign
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#e6eaee",
    "legend.frameon": False,
}


@dataclass(frozen=True)
class Chart:
    title: str
    source: str  # a data: address; as an image, the SVG can run nothing
    wide: bool  # too wide to be read on a phone without scrolling


def chart(title: str, draw: Callable[[Any], None], size: tuple[float, float] = SMALL) -> Chart:
    (width, height), (left, right, bottom, top) = size, _MARGINS
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the browser has and this font lacks
        figure = Figure(size)
        # Fixed margins: a layout engine would draw everything twice.
        box = (
            left / width,
            bottom / height,
            1 - (left + right) / width,
            1 - (bottom + top) / height,
        )
        axes = figure.add_axes(box)
        draw(axes)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, borderaxespad=0)
        figure.savefig(image, format="svg", dpi=150, metadata=dict.fromkeys(["Date", "Creator"]))
    encoded = base64.b64encode(image.getvalue()).decode()
    return Chart(title, f"data:image/svg+xml;base64,{encoded}", width > MEDIUM[0])
