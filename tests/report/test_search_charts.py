from itertools import pairwise

import pytest

import gasom
from gasom.report import canvas, search_charts


@pytest.mark.parametrize(
    ("low", "high"),
    [(180, 7300), (1e-4, 3e-3), (1e-4, 1e-3), (30, 200), (1000, 1100), (0.01, 100), (1e-12, 1)],
)
def test_a_log_axis_has_at_least_two_labels_and_they_do_not_touch(monkeypatch, low, high):
    boxes = []

    def measuring(title, draw):
        def draw_and_measure(axes):
            draw(axes)
            left, right = axes.get_xlim()
            shown = [t for t in axes.get_xticklabels() if left <= t.get_position()[0] <= right]
            boxes.extend(label.get_window_extent() for label in shown)

        return canvas.chart(title, draw_and_measure)

    monkeypatch.setattr(search_charts, "chart", measuring)
    space = {"x": gasom.Float(low, high, log=True)}
    search = gasom.minimize(lambda p: p["x"], space, strategy="random", trials=3, workers=0)
    search_charts.by_parameter(search, "loss")
    assert len(boxes) >= 2
    assert all(before.x1 < after.x0 for before, after in pairwise(boxes))
