"""The maps of a running trial of two drugs: the data so far, and each outcome's estimates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from dosefind.conduct.grid_view import Printed, chosen_in_words, grid_of, map_cells
from dosefind.designs.rules import NAMES
from dosefind.report import style
from dosefind.report.charts import Panel
from dosefind.report.content import BLANK, capital
from dosefind.report.lettering import fitted
from dosefind.report.maps import map_panel
from dosefind.report.tiles import paint

_TILE = 0.85, 0.55  # inches across and down
_MOST_ACROSS = 8.0  # inches, beyond which the maps go one below another


def panels_of(result: Printed) -> list[Panel]:
    grid, cells, rows = grid_of(result), map_cells(result), result["doses"]
    marks = (
        [level for level, cell in enumerate(cells, 1) if cell.is_next],
        [level for level, cell in enumerate(cells, 1) if not cell.admissible],
    )
    texts = [
        f"{fitted(f'level {cell.label}', 70)}\n{cell.data or BLANK}"
        + (f"\n{cell.pending} pending" if cell.pending else "")
        for cell in cells
    ]
    treated = np.array([row["patients"] for row in rows])
    shades, unit = 0.6 * treated / max(treated.max(), 1), result["dose_unit"]
    panels = [map_panel(grid, unit, "DLTs/patients", texts, [*shades], style.BLUE, *marks)]
    for outcome, limit in result["limits"].items():
        kind = "estimate" if result["intervals"] == "credible" else "observed"
        title = f"{capital(NAMES[outcome])}: {kind} %"
        title += "" if limit is None else f" (limit {100 * limit:g})"
        shares = [row[outcome] if kind == "estimate" else _observed(row, outcome) for row in rows]
        texts = [_figures(row, outcome, share) for row, share in zip(rows, shares, strict=True)]
        color = style.CURVE_LOOKS[outcome].color
        panels.append(map_panel(grid, unit, title, texts, [p or 0 for p in shares], color, *marks))
    return panels


def _observed(row: Printed, outcome: str) -> float | None:
    known = row[f"{outcome}_known"]
    return row[f"{outcome}_events"] / known if known else None


def _figures(row: Printed, outcome: str, share: float | None) -> str:
    if share is None:
        return BLANK
    low, high = row[f"{outcome}_lower"], row[f"{outcome}_upper"]
    return f"{100 * share:.0f}" + ("" if low is None else f"\n({100 * low:.0f}–{100 * high:.0f})")


def _layout(result: Printed) -> tuple[int, int, float, float]:
    """How many maps there are across and down, and each one's width and height in inches."""
    rows, columns = grid_of(result).shape
    width, height = max(0.8 + _TILE[0] * columns, 3), 0.9 + _TILE[1] * rows
    across = 2 if 2 * width <= _MOST_ACROSS else 1
    return across, -(-(1 + len(result["limits"])) // across), width, height


def maps_size(result: Printed) -> tuple[float, float]:
    """In inches, with the title and the key."""
    across, down, width, height = _layout(result)
    return max(across * width, 7.0), down * height + 0.8


def draw_maps(body: Figure | SubFigure, result: Printed) -> None:
    across, down, _, _ = _layout(result)
    places = body.add_gridspec(down, across)
    for position, panel in enumerate(panels_of(result)):
        draw_map(body.add_subplot(places[divmod(position, across)]), panel)
    key = [f"In brackets: 95% {result['intervals']} intervals."]
    if chosen := chosen_in_words(result):
        key.append(f"Outlined: {chosen}.")
    if not all(row["admissible"] for row in result["doses"]):
        key.append("Hatched: not admissible.")
    body.supxlabel(" ".join(key), fontsize=8)


def draw_map(axes: Axes, panel: Panel) -> None:
    paint(axes, panel.tiles, 8)
    axes.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    axes.set_xticks(list(panel.x.ticks), list(panel.x.ticks.values()))
    axes.set_yticks(list(panel.y.ticks), list(panel.y.ticks.values()))
    axes.set_xlabel(panel.x.label, fontsize=9)
    axes.set_ylabel(panel.y.label, fontsize=9)
    axes.set_title("\n".join(filter(None, (panel.title, panel.subtitle))), fontsize=9)
    axes.tick_params(length=0, labelsize=8)
    axes.spines[:].set_visible(False)
