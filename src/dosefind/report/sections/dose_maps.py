"""For two drugs: heat maps of the truth, and of what each design selects and gives."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from dosefind.designs.rules import NAMES
from dosefind.report import style
from dosefind.report.charts import Chart, Panel
from dosefind.report.content import capital
from dosefind.report.lettering import LINE, fitted
from dosefind.report.maps import map_panel, map_size
from dosefind.report.results import Results, shown_of, spread
from dosefind.settings.dose_order import Grid
from dosefind.study.cells import Cell

MOST_TILES = 900  # in a chart, as each takes about a millisecond to draw
_OUTLINED = "Correct doses are outlined."


def truth_panels(grid: Grid, cell: Cell, title: str) -> list[Panel]:
    """A map for each outcome."""
    truth, panels = cell.truth, []
    for name, values in truth.probabilities.items():
        texts = [f"{100 * p:.0f}" for p in values]
        color, correct = style.CURVE_LOOKS[name].color, truth.correct_doses
        heading = f"{capital(NAMES[name])} (%): {title}"
        panels.append(map_panel(grid, cell.trial.dose_unit, heading, texts, values, color, correct))
    return panels


def truth_maps(grid: Grid, cells: Mapping[str, Cell], total: int) -> Chart:
    """`cells` has a cell for each title, out of so many in all."""
    outcomes = max(len(cell.truth.probabilities) for cell in cells.values())
    titles = spread(list(cells), max(MOST_TILES // (outcomes * len(grid.cells)), 1))
    panels = [panel for title in titles for panel in truth_panels(grid, cells[title], title)]
    caption = (
        "The true probability (%) of each outcome within its assessment window, at each pair of "
        f"amounts. {_OUTLINED} Where none is, it is correct to select none."
        + shown_of(len(titles), total, "scenarios")
    )
    return Chart("true-curves", "True probabilities", caption, panels, size=map_size(grid))


def result_panel(
    grid: Grid, cell: Cell, title: str, values: Sequence[float], column: str, top: float
) -> Panel:
    """`values` are by level, from 1, and `top` has the darkest shade."""
    color = style.GREEN if column == "patients" else style.BLUE
    texts = [f"{value:.1f}" for value in values]
    shades = [value / (top or 1) for value in values]
    correct = cell.truth.correct_doses
    return map_panel(grid, cell.trial.dose_unit, title, texts, shades, color, correct)


def result_maps(
    results: Results, grid: Grid, name: str, column: str, title: str, label: str
) -> Chart:
    """A map for each design, with a scenario's designs side by side."""
    part = results.within(max(MOST_TILES // len(grid.cells), 1))
    top = np.max([part.values("selection", column, [cell])[1:] for cell in part.cells])
    (width, height), panels = map_size(grid), []
    for size in part.sizes:
        for case in part.cases.values():
            for cell in (cell for cell in case if cell.sample_size == size):
                none, *values = part.values("selection", column, [cell])
                heading = f"{part.case_label(cell)}, n = {size}"
                panel = result_panel(grid, cell, heading, values, column, top)
                rest = "" if column == "patients" else f" (no dose: {none:.1f})"
                panels.append(replace(panel, subtitle=fitted(cell.design, width - 150) + rest))
    caption = f"{label}, at each pair of amounts, on one scale of colour. {_OUTLINED}"
    return Chart(name, title, caption + results.left_out(part), panels, size=(width, height + LINE))
