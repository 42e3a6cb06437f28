"""Figures, tables and wording that several sections share."""

from collections.abc import Callable, Mapping

from dosefind.designs.rules import NAMES
from dosefind.metrics.sums import Z
from dosefind.report.charts import WIDE, Axis, Marks, Panel
from dosefind.report.content import Block, Number, Table
from dosefind.report.results import MOST_TABLED, Results, grouped, shown_of, spread
from dosefind.study.cells import Cell

BARS = "Bars are 95% Monte Carlo intervals."
ERRORS = "Monte Carlo standard errors are in brackets."
EVENT_NAMES = NAMES | {"dropout": "dropout"}
MOST_DESIGNS, MOST_ROWS = 300, 600
MOST_PANELS, MOST_BLOCKS, MOST_CELLS = 12, 60, 2000


def some_groups(results: Results, most: int) -> tuple[dict[str, dict[str, list[Cell]]], str]:
    """Each design's cells under the label of a variant and sample size, and what is left out."""
    keys = spread(list(results.groups), most)
    groups = {results.group_label(*key): results.groups[key] for key in keys}
    return groups, shown_of(len(keys), len(results.groups), "variants and sample sizes")


def design_rows(
    results: Results, label: str, panels: Mapping[str, Mapping[str, Number]]
) -> tuple[list[Panel], tuple[int, int]]:
    """Panels with a row for each design, and their size."""
    numbers = [number for panel in panels.values() for number in panel.values()]
    axis = Axis.over(
        label, [(n.value, n.value - Z * n.error, n.value + Z * n.error) for n in numbers]
    )
    drawn = []
    for title, panel in panels.items():
        marks = [
            Marks("points", name, results.look(name), n.value, row, Z * n.error, scale=1.2)
            for row, (name, n) in enumerate(panel.items())
        ]
        drawn.append(Panel(title, axis, Axis.rows("Design", list(panel)), marks))
    return drawn, (WIDE, 80 + 22 * max(map(len, panels.values())))


def by_scenario(
    results: Results, name: str, title: str, number: Callable[[Cell], Number], note: str = ERRORS
) -> Table:
    """Scenarios down and designs across, in a block for each variant and sample size."""
    part = results.within(MOST_CELLS, MOST_TABLED)
    blocks = []
    for key, designs in part.groups.items():
        rows = []
        every = (cell for cells in designs.values() for cell in cells)
        for scenario, cells in grouped(every, lambda cell: cell.scenario).items():
            found = {cell.design: number(cell) for cell in cells}
            rows.append([scenario, *(found.get(design, "") for design in part.designs)])
        blocks.append(Block(part.group_label(*key), rows))
    return Table(name, title, ["Scenario", *part.designs], blocks, note + results.left_out(part))


def averaged(results: Results) -> str:
    """How to read a figure that may be a mean over scenarios."""
    if len({cell.scenario for cell in results.cells}) == 1:
        return ""
    return "Means over the scenarios; their errors are upper bounds. "
