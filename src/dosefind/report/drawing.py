"""Draw a chart with Matplotlib. Lengths are in points, which the page shows as pixels.

The panels lie on a fixed grid, each wholly inside its own rectangle. A chart is therefore drawn
only once: `cutting.py` takes the same panels out for the page, which reflows them for a phone.
"""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox, Transform
from numpy.typing import ArrayLike, NDArray

from dosefind.report import style
from dosefind.report.canvas import Canvas
from dosefind.report.charts import Axis, Chart, Marks, Panel
from dosefind.report.lettering import LINE, SIZE, fitted, place_labels, spaced, text_width
from dosefind.report.style import FAINT, GREY, GRID, SHADE, STRIPE, Look
from dosefind.report.tiles import paint

PAGE_WIDTH, MARGIN = 960, 10
KEY_WIDTH, KEY_HEIGHT, KEY_ROW = 22, 14, 18
TITLE_ROOM, RIGHT_ROOM = 26, 12  # above and beside a panel's axes
LEAST_TICK = 24  # where ticks are closer than this, some are left out
_DASHES = (0, (4, 3))
_NUMBER = re.compile(r"[-−+.e0-9]+|None")


class Drawing(NamedTuple):
    """A figure, and the rectangle of each panel and each of the legend's keys, by its `gid`."""

    figure: Figure
    panels: dict[str, Bbox]
    keys: dict[str, Bbox]


def draw(chart: Chart) -> Drawing:
    width, height = chart.size
    columns = max(min(PAGE_WIDTH // width, len(chart.panels)), 1)
    rows = math.ceil(len(chart.panels) / columns)
    full = max(columns * width, text_width(chart.title, 14, bold=True)) + 2 * MARGIN
    names = [fitted(name, full - 60) for name, _ in chart.legend]
    places = list(_flowed(names, full))
    head = 40 + KEY_ROW * len({row for _, row in places})
    tall = head + rows * height + MARGIN

    with style.rendering():
        figure = Canvas((full / 72, tall / 72), dpi=72)
        points = Affine2D().scale(1 / 72) + figure.dpi_scale_trans
        figure.text(MARGIN, tall - 24, chart.title, size=14, weight="bold", transform=points)
        keys, panels = dict[str, Bbox](), dict[str, Bbox]()
        for name, (_, look), (x, row) in zip(names, chart.legend, places, strict=True):
            gid, y = f"key-{len(keys)}", tall - 46 - KEY_ROW * row
            keys[gid] = Bbox.from_bounds(x, y - KEY_HEIGHT / 2, KEY_WIDTH, KEY_HEIGHT)
            figure.add_artist(_key(look, x, y, points)).set_gid(gid)
            figure.text(x + KEY_WIDTH + 3, y - 4, name, size=SIZE, transform=points)
        ticks = [text for panel in chart.panels for text in panel.y.ticks.values()]
        left = 28 + min(max([19, *map(text_width, ticks)]), 0.42 * width)
        for position, panel in enumerate(chart.panels):
            gid, (row, column) = f"panel-{position}", divmod(position, columns)
            corner = MARGIN + column * width, tall - head - (row + 1) * height
            panels[gid] = Bbox.from_bounds(*corner, width, height)
            _PanelDrawing(figure, points, panel, panels[gid], left).axes.set_gid(gid)
    return Drawing(figure, panels, keys)


def figure_of(chart: Chart) -> Figure:
    return draw(chart).figure


def _flowed(names: Sequence[str], room: float) -> Iterator[tuple[float, int]]:
    """The left edge and the row of each entry in the legend."""
    x, row = float(MARGIN), 0
    for name in names:
        width = KEY_WIDTH + text_width(name) + 16
        if x > MARGIN and x + width > room:
            x, row = MARGIN, row + 1
        yield x, row
        x += width


def _key(look: Look, x: float, y: float, points: Transform) -> Line2D:
    across = [x, x + KEY_WIDTH / 2, x + KEY_WIDTH]
    pen = _pen(look, 1.2, joined=look.dashed or look.symbol == "none")
    return Line2D(across, [y] * 3, markevery=[1], transform=points, **pen)


def _pen(look: Look, scale: float, *, joined: bool) -> dict[str, Any]:
    """The keywords of a Matplotlib line."""
    symbol, line = style.SYMBOLS[look.symbol], _DASHES if look.dashed else "-"
    return {
        "color": look.color,
        "linestyle": line if joined else "none",
        "linewidth": 1.2 if look.dashed else 1.6,
        "marker": symbol.marker,
        "markersize": symbol.size * scale,
        "markeredgecolor": "white",
        "markeredgewidth": 0.6,
    }


def _segments(x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike) -> NDArray[np.float64]:
    """[segment, end, coordinate], without those that have a missing end."""
    ends = np.column_stack([np.ravel(v) for v in np.broadcast_arrays(x0, y0, x1, y1)]).astype(float)
    return np.reshape(ends[np.isfinite(ends).all(axis=1)], (-1, 2, 2))


def _error_bars(marks: Marks) -> NDArray[np.float64]:
    (left, right), (low, high) = marks.x_ends, marks.y_ends
    across, up = _segments(left, marks.y, right, marks.y), _segments(marks.x, low, marks.x, high)
    return np.concatenate([across, up])


class _PanelDrawing:
    """One panel in its rectangle. Nothing is clipped, as the axes are chosen to hold every mark."""

    def __init__(
        self, figure: Figure, points: Transform, panel: Panel, cell: Bbox, left: float
    ) -> None:
        self.panel, self.cell, self.points = panel, cell, points
        lines = 1 + max((text.count("\n") for text in panel.x.ticks.values()), default=0)
        bottom = 29 + LINE * lines
        top = TITLE_ROOM + (LINE if panel.subtitle else 0)
        self.frame = Bbox.from_extents(
            cell.x0 + left, cell.y0 + bottom, cell.x1 - RIGHT_ROOM, cell.y1 - top
        )
        share = self.frame.transformed(points - figure.transFigure)
        self.axes: Axes = figure.add_axes(share.bounds, frameon=False, autoscale_on=False)
        self.axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
        self.to_points = self.axes.transData - points
        self._ground()
        self._titles()
        self._ticks()
        for marks in panel.marks:
            self._marks(marks)
        paint(self.axes, panel.tiles, SIZE)
        self._labels()

    def _strokes(self, segments: NDArray[np.float64], color: str, **pen: Any) -> None:
        """As one line with gaps, which is far quicker than a line for each."""
        if len(segments):
            gaps = np.full((len(segments), 1, 2), np.nan)
            x, y = np.concatenate([segments, gaps], axis=1).reshape(-1, 2).T
            pen.setdefault("linewidth", 1)
            line = Line2D(x, y, color=color, solid_capstyle="butt", clip_on=False, **pen)
            self.axes.add_artist(line)

    def _boxes(self, diagonals: NDArray[np.float64], color: str, **fill: Any) -> None:
        if len(diagonals):
            (x0, y0), (x1, y1) = diagonals.transpose(1, 2, 0)
            corners = np.array([[x0, y0], [x0, y1], [x1, y1], [x1, y0]]).transpose(2, 0, 1)
            path = Path.make_compound_path_from_polys(corners)
            self.axes.add_artist(PathPatch(path, color=color, linewidth=0, clip_on=False, **fill))

    def _ground(self) -> None:
        x, y, shaded = self.panel.x, self.panel.y, np.array(self.panel.shaded, float)
        self._boxes(_segments(shaded - 0.5, y.low, shaded + 0.5, y.high), SHADE)
        starts, ends = np.reshape(y.stripes, (-1, 2)).T
        self._boxes(_segments(x.low, starts, x.high, ends), STRIPE)
        if x.grid:
            self._strokes(_segments([*x.ticks], y.low, [*x.ticks], y.high), GRID)
        if y.grid:
            self._strokes(_segments(x.low, [*y.ticks], x.high, [*y.ticks]), GRID)
        if not self.panel.tiles:
            self._strokes(_segments(x.low, y.low, x.high, y.low), FAINT)
        for level, color in self.panel.guides:
            self._strokes(_segments(x.low, level, x.high, level), color, linestyle=_DASHES)

    def _text(self, x: float, y: float, text: str, size: float = SIZE, **font: Any) -> None:
        self.axes.text(x, y, text, transform=self.points, size=size, **font)

    def _titles(self) -> None:
        panel, cell, frame = self.panel, self.cell, self.frame
        fits = text_width(panel.title, 11.5, bold=True) < cell.x1 - frame.x0
        start = frame.x0 if fits else cell.x0 + 4
        title = fitted(panel.title, cell.x1 - start, 11.5, bold=True)
        self._text(start, cell.y1 - 16, title, size=11.5, weight="bold")
        if panel.subtitle:
            self._text(
                start, cell.y1 - 16 - LINE, fitted(panel.subtitle, cell.x1 - start), color=GREY
            )
        across = fitted(panel.x.label, cell.width - 4)
        middle = min(frame.intervalx.mean(), cell.x1 - 2 - text_width(across) / 2)
        self._text(middle, cell.y0 + 11, across, ha="center")
        up = fitted(panel.y.label, cell.height - 4)
        middle = min(frame.intervaly.mean(), cell.y1 - 2 - text_width(up) / 2)
        self._text(cell.x0 + 12, middle, up, ha="center", rotation=90, rotation_mode="anchor")

    def _ticks(self) -> None:
        """As plain text: Matplotlib's own ticks would take half of the report's time."""
        self.axes.set_axis_off()
        x, y, frame = self.panel.x, self.panel.y, self.frame
        places = _along(x, frame.x0, frame.x1)
        step = min(np.diff(places), default=frame.width)
        rooms = (min(max(step - 3, LEAST_TICK), 2 * (self.cell.x1 - place)) for place in places)
        texts = [_tick(text, room) for text, room in zip(x.ticks.values(), rooms, strict=True)]
        for k in spaced(places, [text_width(text) + 2 for text in texts]):
            for row, line in enumerate(texts[k].split("\n"), 1):
                self._text(places[k], frame.y0 - 1 - LINE * row, line, ha="center", color=GREY)
        places, texts = _along(y, frame.y0, frame.y1), list(y.ticks.values())
        for k in spaced(places, [SIZE] * len(places)):
            text = fitted(texts[k], frame.x0 - self.cell.x0 - 27)
            self._text(frame.x0 - 5, places[k] - 4, text, ha="right", color=GREY)

    def _marks(self, marks: Marks) -> None:
        look, x, y = marks.look, np.array(marks.x, float), np.array(marks.y, float)
        if marks.kind == "bars":
            half = marks.width / 2
            self._boxes(_segments(x - half, 0, x + half, y), look.color, zorder=2.5)
        elif marks.kind == "spans":
            unit = self.frame.height / abs(self.panel.y.high - self.panel.y.low)
            spans, thickness = _segments(x, y, marks.x_end, y), min(marks.width * unit, 10)
            self._strokes(spans, look.color, linewidth=thickness, alpha=marks.opacity)
        else:
            self._strokes(_error_bars(marks), look.color, linewidth=1.3, alpha=0.6)
            pen = _pen(look, marks.scale, joined=marks.kind == "line")
            x, y = (np.ravel(values) for values in np.broadcast_arrays(x, y))
            self.axes.add_artist(Line2D(x, y, label=marks.name, clip_on=False, zorder=3, **pen))

    def _labels(self) -> None:
        named = [marks for marks in self.panel.marks if marks.labelled]
        if not named:
            return
        obstacles = []
        for marks in self.panel.marks:
            obstacles += self._around(_error_bars(marks), 1.5)
            if marks.labelled:
                obstacles += self._around(_segments(marks.x, marks.y, marks.x, marks.y), 6)
        for level, _ in self.panel.guides:
            obstacles += self._around(
                _segments(self.panel.x.low, level, self.panel.x.high, level), 1
            )
        places = self.to_points.transform(np.array([[m.x, m.y] for m in named], float))
        points = [(marks.name, x, y) for marks, (x, y) in zip(named, places, strict=True)]
        for label in place_labels(points, obstacles, self.frame):
            box = label.box
            anchors = {1: ("left", box.x0), -1: ("right", box.x1)}
            side, x = anchors.get(label.side, ("center", box.intervalx.mean()))
            self._text(x, box.y0 + 3, label.text, ha=side, zorder=4)
            tie = np.reshape(label.tie, (-1, 2, 2))
            self._strokes(tie, FAINT, linewidth=0.7, transform=self.points)

    def _around(self, segments: NDArray[np.float64], margin: float) -> list[Bbox]:
        placed = (self.to_points.transform(segment) for segment in segments)
        return [Bbox(np.sort(ends, axis=0)).padded(margin) for ends in placed]


def _tick(text: str, room: float) -> str:
    """A long name is shortened. A number never is, as it would read as another."""
    lines = text.split("\n")
    return "\n".join(line if _NUMBER.fullmatch(line) else fitted(line, room) for line in lines)


def _along(axis: Axis, start: float, end: float) -> list[float]:
    """Where an axis's ticks are."""
    return [start + (end - start) * (at - axis.low) / (axis.high - axis.low) for at in axis.ticks]
