"""Selections and patients by the interval that holds a dose's true DLT probability."""

from collections.abc import Sequence

import numpy as np

from dosefind.report import style
from dosefind.report.charts import WIDE, Axis, Chart, Marks, Panel
from dosefind.report.content import Block, Number, Part, Row, Section, Table, Text, folded
from dosefind.report.results import MOST_TABLED, Results, grouped
from dosefind.report.sections import common
from dosefind.study.cells import Cell

MOST_CASES, MOST_CELLS = 8, 600
_DOSED = ("under", "target", "over")
_COLORS = {"under": "#56B4E9", "target": style.GREEN, "over": style.RED, "none": style.FAINT}
_LOOKS = {interval: style.Look(color, "bar") for interval, color in _COLORS.items()}
_NAMES = {"under": "under the target", "target": "on target", "over": "over the target"}
_NAMES["none"] = "no dose"
_MEASURES = {"selected_pct": "Selected (% of trials)", "patients_pct": "Treated (% of patients)"}
_INTRODUCTION = (
    "Doses are grouped by their true DLT probability: under the target interval, in it, or over "
    "it. A design with no target interval of its own is judged by that of the first one that has."
)


def intervals(results: Results) -> Section | None:
    if "intervals" not in results.tables:
        return None
    table = _table(results)
    parts: list[Part] = [
        Text(_INTRODUCTION),
        _chart(results),
        folded(table.title, table, unless=len(table.rows) <= 20),
    ]
    return Section("intervals", "Underdosing, target and overdosing", parts)


def _figure(results: Results, cell: Cell, column: str, interval: str) -> Number:
    if column == "patients_pct" and cell.settings.simulation_only:
        return Number(np.nan)
    rows = results.rows("intervals", cell)
    row = list(rows["interval"]).index(interval)
    return Number(float(rows[column][row]), error=float(rows[f"{column}_se"][row]))


def _chart(results: Results) -> Chart:
    part = results.where(lambda cell: cell.sample_size == results.sizes[-1]).panels(MOST_CASES)
    panels = [
        Panel(
            f"{part.case_label(cells[0])}, n = {cells[0].sample_size}",
            Axis.over(label, [100]),
            Axis.rows("Design", [cell.design for cell in cells]),
            _stacks(part, cells, column),
        )
        for cells in part.cases.values()
        for column, label in _MEASURES.items()
    ]
    legend = [(_NAMES[interval], look) for interval, look in _LOOKS.items()]
    title = "Selection and allocation by true interval"
    caption = "Each scenario has a panel for the dose selected, and one for the doses given."
    size = WIDE, 80 + 22 * len(part.designs)
    return Chart("intervals", title, caption + results.left_out(part), panels, legend, size)


def _stacks(results: Results, cells: Sequence[Cell], column: str) -> list[Marks]:
    marks, start, rows = [], np.zeros(len(cells)), np.arange(len(cells))
    for interval, look in _LOOKS.items():
        end = start + [_figure(results, cell, column, interval).value for cell in cells]
        marks.append(Marks("spans", _NAMES[interval], look, start, rows, x_end=end))
        start = end
    return marks


def _table(results: Results) -> Table:
    part = results.within(MOST_CELLS, MOST_TABLED)

    def row(cell: Cell) -> Row:
        rows = part.rows("intervals", cell)
        target = list(rows["interval"]).index("target")
        return [
            cell.design,
            f"{100 * rows['dlt_from'][target]:g} to {100 * rows['dlt_to'][target]:g}",
            Number(float(rows["doses"][target]), digits=0),
            *(_figure(part, cell, "selected_pct", interval) for interval in _LOOKS),
            *(_figure(part, cell, "patients_pct", interval) for interval in _DOSED),
        ]

    groups = grouped(part.cells, lambda cell: f"{part.case_label(cell)}, n = {cell.sample_size}")
    blocks = [Block(title, [row(cell) for cell in cells]) for title, cells in groups.items()]
    header = ["Design", "Target interval (%)", "Doses in it"]
    header += [f"Selects {_NAMES[interval]} (%)" for interval in _LOOKS]
    header += [f"Patients {_NAMES[interval]} (%)" for interval in _DOSED]
    title = "Selection and patients by true interval"
    return Table("by-interval", title, header, blocks, common.ERRORS + results.left_out(part))
