"""Heat maps of a grid of two drugs, laid out as a study's matrices are."""

from collections.abc import Collection, Sequence

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from dosefind.report.charts import Axis, Panel, Tile
from dosefind.report.lettering import fitted
from dosefind.report.style import INK, STRIPE
from dosefind.settings.dose_order import Grid

_LIGHT = 0.53  # a tile darker than this has white text


def map_panel(
    grid: Grid,
    unit: str | None,
    title: str,
    texts: Sequence[str],
    shades: Sequence[float],
    color: str,
    outlined: Collection[int] = (),
    hatched: Collection[int] = (),
) -> Panel:
    """A tile for each level, with its text. A shade runs from 0 for pale to 1 for `color`."""
    tiles = []
    for level, (row, column) in enumerate(grid.cells, 1):
        shade = float(np.clip(np.nan_to_num(shades[level - 1]), 0, 1))
        fill = (1 - shade) * np.array(to_rgb(STRIPE)) + shade * np.array(to_rgb(color))
        ink = INK if fill @ (0.3, 0.59, 0.11) > _LIGHT else "white"
        red, green, blue = fill
        look = to_hex((red, green, blue)), ink
        tiles.append(
            Tile(column, row, texts[level - 1], *look, level in outlined, level in hatched)
        )
    rows, columns = grid.shape
    down, across = (fitted(drug, 150) + (f" ({unit})" if unit else "") for drug in grid.drugs)
    first, second = ({float(k): f"{x:g}" for k, x in enumerate(each)} for each in grid.amounts)
    x = Axis(across, -0.5, columns - 0.5, second, grid=False)
    y = Axis(down, rows - 0.5, -0.5, first, grid=False)
    return Panel(title, x, y, [], tiles=tiles)


def map_size(grid: Grid) -> tuple[int, int]:
    """Of a panel whose tiles hold one number each."""
    rows, columns = grid.shape
    return min(max(64 + 35 * columns, 240), 960), min(75 + 32 * max(rows, 2), 640)
