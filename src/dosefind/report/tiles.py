"""A heat map's tiles on Matplotlib's axes."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from dosefind.report.charts import Tile
from dosefind.report.style import FAINT, INK

_SIDE = 0.94  # which leaves a gap between tiles


def paint(axes: Axes, tiles: Sequence[Tile], size: float) -> None:
    """`size` is that of the text, in points."""
    for tile in tiles:
        corner = tile.x - _SIDE / 2, tile.y - _SIDE / 2
        box = Rectangle(corner, _SIDE, _SIDE, facecolor=tile.fill, linewidth=0, clip_on=False)
        if tile.hatched:
            box.set(hatch="//", edgecolor=FAINT)
        axes.add_artist(box)
        if tile.outlined:
            edge = Rectangle(corner, _SIDE, _SIDE, fill=False, edgecolor=INK, linewidth=2.2)
            edge.set(clip_on=False, zorder=2)
            axes.add_artist(edge)
        text = axes.text(tile.x, tile.y, tile.text, size=size, ha="center", va="center")
        text.set(color=tile.ink, weight="bold" if tile.outlined else "normal")
        if tile.hatched:
            text.set_bbox({"facecolor": tile.fill, "linewidth": 0, "pad": 1})
