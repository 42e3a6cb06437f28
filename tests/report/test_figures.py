"""What Matplotlib draws: marks where they belong, whole, and clear of the text."""

from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox
from support import reports

from dosefind.report import style
from dosefind.report.charts import LARGE, Axis, Chart, Marks, Panel, x_extent, y_extent
from dosefind.report.drawing import draw


def test_figures_keep_names_as_text():
    files = reports.awkward()[1]
    for path in (path for path in files if path.endswith(".svg")):
        tags = {node.tag.split("}")[1] for node in ElementTree.fromstring(files[path]).iter()}
        assert tags.isdisjoint({"script", "img", "image", "a"})
    assert set(reports.AWKWARD) <= set(reports.figure_texts(files["figures/comparison.svg"]))


def one_panel(marks):
    axis = Axis.over("Value (%)", [100])
    figure = draw(Chart("c", "Title", "", [Panel("Panel", axis, axis, marks)], size=LARGE)).figure
    FigureCanvasAgg(figure)
    return figure.axes[0]


def test_a_point_and_its_error_bar_are_drawn_at_their_ticks():
    axes = one_panel([Marks("points", "point", style.look(0), [40, np.nan], [60, 5], x_error=20)])
    ticks = [(text.get_text(), *text.get_position()) for text in axes.texts]
    across = {text: x for text, x, _ in reversed(ticks)}  # the x axis comes first
    up = {text: y + 4 for text, _, y in ticks}
    bar, point = (axes.transData.transform(line.get_xydata()) for line in axes.lines[-2:])
    np.testing.assert_allclose(point[0], [across["40"], up["60"]])
    np.testing.assert_allclose(bar[:2], [[across["20"], up["60"]], [across["60"], up["60"]]])


@pytest.mark.parametrize("seed", range(8))
def test_names_touch_no_error_bar_and_no_other_name(seed):
    places = np.random.default_rng(seed).uniform([25, 25, 2, 2], [75, 75, 12, 12], (5, 4))
    marks = [
        Marks("points", f"design-{k}", style.look(k), *place, labelled=True)
        for k, place in enumerate(places)
    ]
    axes = one_panel(marks)
    names = [text.get_window_extent() for text in axes.texts if "design" in text.get_text()]
    bars = [
        Bbox(axes.transData.transform([[x - dx, y - dy], [x + dx, y + dy]])).padded(0.5)
        for x, y, across, up in places
        for dx, dy in ((across, 0), (0, up))
    ]
    assert len(names) == 5
    assert not any(name.count_overlaps(bars) for name in names)
    assert not any(a.overlaps(b) for a, b in combinations(names, 2))


@pytest.mark.parametrize("study", [reports.usual, reports.awkward, reports.labelled])
def test_every_bar_is_whole_and_every_text_is_inside_its_panel(study):
    for chart in reports.named(study()[0], Chart).values():
        for panel in chart.panels:
            for axis, extent in ((panel.x, x_extent), (panel.y, y_extent)):
                values = np.concatenate([np.ravel(v) for v in extent(panel.marks)])
                low, high = sorted((axis.low, axis.high))
                assert not ((values < low) | (values > high)).any(), chart.name
        figure, boxes, _ = draw(chart)
        FigureCanvasAgg(figure)
        with style.rendering():
            for axes, box in zip(figure.axes[:2], boxes.values(), strict=False):
                for text in axes.texts:
                    corners = text.get_window_extent().get_points()
                    assert all(box.padded(2).contains(*corner) for corner in corners), text


@settings(derandomize=True, max_examples=200)
@given(st.lists(st.floats(-1e7, 1e7) | st.just(np.nan), max_size=4))
def test_an_axis_spans_its_values_with_a_few_distinct_ticks(values):
    axis = Axis.over("Value", [values])
    assert all(axis.low < value < axis.high for value in [0, *values] if not np.isnan(value))
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 8
