"""How near the selections and the estimates come to the truth."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from dosefind.designs.rules import NAMES
from dosefind.metrics.sums import Z
from dosefind.report import style
from dosefind.report.charts import Axis, Chart, Marks, Panel, y_extent
from dosefind.report.content import Fold, Number, Part, Section, Text, capital
from dosefind.report.results import MOST_DRAWN, Results, mean_of
from dosefind.report.sections import common
from dosefind.study.cells import Cell

MOST_CASES = 8


def accuracy_index(results: Results) -> Section | None:
    table = results.tables["accuracy_index"]
    outcomes = list(table.loc[table["accuracy_index"].notna(), "outcome"].unique())
    if not outcomes:
        return None
    part = results.best(MOST_DRAWN)
    groups, cut = common.some_groups(part, common.MOST_PANELS // len(outcomes))
    means = {
        f"{capital(NAMES[outcome])}, {title}": {
            name: _index(results, outcome, *cells) for name, cells in designs.items()
        }
        for title, designs in groups.items()
        for outcome in outcomes
    }
    panels, size = common.design_rows(results, "Accuracy index (1 is best)", means)
    caption = common.averaged(results) + common.BARS + results.left_out(part) + cut
    parts: list[Part] = [
        Text(
            "The accuracy index (Cheung 2011) penalises each selection by its distance from the "
            "outcome's limit, or for efficacy by its shortfall from the correct dose. It is 1 when "
            "no trial is penalised, and 0 for a dose picked at random."
        ),
        Chart("accuracy-index", "Accuracy index", caption, panels, size=size),
    ]
    for outcome in outcomes:
        title = f"Accuracy index for {NAMES[outcome]} in each scenario"
        number = partial(_index, results, outcome)
        by_scenario = common.by_scenario(results, f"accuracy-{outcome}", title, number)
        parts.append(Fold(title, [by_scenario], printed=False))
    return Section("accuracy", "Accuracy index", parts)


def _index(results: Results, outcome: str, *cells: Cell) -> Number:
    outcomes, values, errors = (
        results.values("accuracy_index", column, cells)
        for column in ("outcome", "accuracy_index", "accuracy_index_se")
    )
    return mean_of(values[outcomes == outcome], errors[outcomes == outcome], digits=2)


def bias_and_mse(results: Results) -> Section | None:
    largest = results.where(lambda cell: cell.sample_size == results.sizes[-1])
    part = largest.panels(MOST_CASES)
    caption = (
        "Of each design's estimate of the probability at the correct dose (the lowest one if there "
        "are several, and the lowest dose if there is none), in trials of up to "
        f"{results.sizes[-1]} patients. Each point is over the trials that got that far and have "
        "an estimate. Each panel has its own scale. " + common.BARS + largest.left_out(part)
    )
    charts = [
        Chart(column, title, caption, panels, part.legend)
        for column, title, label, unit in (
            ("bias", "Bias", "Bias (% points)", 100),
            ("mse", "Mean squared error", "MSE (% points²)", 100**2),
        )
        if (panels := _panels(part, column, label, unit))
    ]
    return Section("estimation", "Bias and mean squared error", charts) if charts else None


def _panels(results: Results, column: str, label: str, unit: float) -> list[Panel]:
    panels = []
    x = Axis.over("Patients enrolled", [results.sizes[-1], 5])
    for outcome in NAMES:
        for cells in results.cases.values():
            if marks := _lines(results, cells, outcome, column, unit):
                title = f"{results.case_label(cells[0])}: {NAMES[outcome]}"
                y = Axis.over(label, y_extent(marks))
                panels.append(Panel(title, x, y, marks, guides=[(0, style.FAINT)]))
    return panels


def _lines(
    results: Results, cells: Sequence[Cell], outcome: str, column: str, unit: float
) -> list[Marks]:
    marks, dose = [], min(cells[0].truth.correct_doses, default=1)
    for cell in cells:
        rows = results.rows("bias_mse", cell)
        chosen = (rows["outcome"] == outcome) & (rows["dose"] == dose)
        x, y, error = (rows[c][chosen] for c in ("patients_enrolled", column, f"{column}_se"))
        if np.isfinite(y).any():
            look, errors = results.look(cell.design), Z * unit * error
            marks.append(Marks("line", cell.design, look, x, unit * y, y_error=errors, scale=0.7))
    return marks
