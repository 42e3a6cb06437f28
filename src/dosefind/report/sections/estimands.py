"""Efficacy by starting dose under the four estimands, in the scenarios with a tumor."""

from collections.abc import Iterator

import numpy as np

from dosefind.report import dose_words, style
from dosefind.report.charts import Axis, Chart, Marks, Panel
from dosefind.report.content import Block, Fold, Number, Part, Row, Section, Table, Text
from dosefind.report.results import Results
from dosefind.study.cells import Cell

MOST_PANELS, MOST_VALUES = 16, 600  # cells; cells × doses
ESTIMAND_NAMES = {
    "max_change": "Best change",
    "confirmed_max_change": "Confirmed best change",
    "locf": "Last observation",
    "imputation": "Imputation",
}
_SUMMARIES = {"mean_change": ("Mean change (%)", 1), "response_rate": ("Response rate (%)", 100)}
_TRUTH = "Truth at the time of interest", style.Look(style.INK, "none", dashed=True)
_INTRODUCTION = (
    "Each trial's tumor measurements are summarised by starting dose in four ways: the best change "
    "from baseline, the best change that a later visit confirmed, the last observation carried "
    "forward, and the change at the time of interest with missing values imputed. A negative "
    "change is shrinkage. A dose counts only in the trials in which it could be estimated."
)


def estimands(results: Results) -> Section | None:
    every = results.where(lambda cell: cell.spec.efficacy is not None)
    if not every.cells:
        return None
    real = every.real if every.real.cells else every
    drawn = real.where(lambda cell: cell.sample_size == real.sizes[-1])
    drawn = drawn.within(MOST_PANELS)
    tabled = real.within(MOST_VALUES // results.settings.trial.levels)
    parts: list[Part] = [Text(_INTRODUCTION)]
    parts += [_chart(drawn, summary, real.left_out(drawn)) for summary in _SUMMARIES]
    tables = [_estimates(tabled, summary, real.left_out(tabled)) for summary in _SUMMARIES]
    tables.append(_carried(tabled, real.left_out(tabled)))
    parts += [Fold(table.title, [table], printed=False) for table in tables]
    return Section("estimands", "Efficacy estimands", parts)


def _of(results: Results, cell: Cell, summary: str, estimand: str, column: str) -> np.ndarray:
    summaries, names, values = (
        results.values("efficacy_estimands", name, [cell])
        for name in ("summary", "estimand", column)
    )
    return np.asarray(values[(summaries == summary) & (names == estimand)])


def _label(results: Results, cell: Cell) -> str:
    return f"{results.case_label(cell)}, {cell.design}"


def _chart(results: Results, summary: str, cut: str) -> Chart:
    (label, unit), levels = _SUMMARIES[summary], results.settings.trial.levels
    legend = [(name, style.look(position)) for position, name in enumerate(ESTIMAND_NAMES.values())]
    legend.append(_TRUTH)
    sources = [*((name, "estimate") for name in ESTIMAND_NAMES), ("imputation", "truth_at_time")]
    doses = np.arange(1, levels + 1)
    lines = [
        [
            Marks("line", *key, doses, unit * _of(results, cell, summary, *source), scale=0.7)
            for key, source in zip(legend, sources, strict=True)
        ]
        for cell in results.cells
    ]
    y = Axis.over(label, [mark.y for marks in lines for mark in marks])
    x = Axis.doses(results.trial)
    alone = len(results.cases) == 1
    panels = [
        Panel(cell.design if alone else _label(results, cell), x, y, marks)
        for cell, marks in zip(results.cells, lines, strict=True)
    ]
    caption = f"Scenario {results.case_label(results.cells[0])}. " if alone else ""
    caption += f"The mean estimate over trials of up to {results.sizes[-1]} patients.{cut}"
    title = f"{label.removesuffix(' (%)')} by starting dose"
    return Chart(f"estimands-{summary.replace('_', '-')}", title, caption, panels, legend)


def _blocks(results: Results, rows: list[list[Row]]) -> list[Block]:
    return [
        Block(f"{_label(results, cell)}, n = {cell.sample_size}", found)
        for cell, found in zip(results.cells, rows, strict=True)
    ]


def _estimates(results: Results, summary: str, cut: str) -> Table:
    label, unit = _SUMMARIES[summary]
    columns = {"truth": ("Truth", unit), "bias": ("Bias", unit), "coverage": ("Coverage (%)", 100)}

    def rows(cell: Cell) -> Iterator[Row]:
        for estimand, name in ESTIMAND_NAMES.items():
            for column, (said, scale) in columns.items():
                values = scale * _of(results, cell, summary, estimand, column)
                yield [name if column == "truth" else "", said, *map(Number, values)]

    note = "Each estimand is judged against its own truth. Coverage is of the 95% interval." + cut
    blocks = _blocks(results, [list(rows(cell)) for cell in results.cells])
    name, title = f"estimands-{summary.replace('_', '-')}", f"{label}: truth, bias and coverage"
    return Table(
        name, title, ["Estimand", "", *dose_words.headings(results.trial)], blocks, note, labels=2
    )


def _carried(results: Results, cut: str) -> Table:
    def rows(cell: Cell) -> Iterator[Row]:
        table = results.rows("efficacy_selection", cell)
        for estimand, name in ESTIMAND_NAMES.items():
            for position, rule in enumerate(dict.fromkeys(table["rule"])):
                chosen = (table["estimand"] == estimand) & (table["rule"] == rule)
                pairs = zip(table["carried_pct"][chosen], table["efficacious"][chosen], strict=True)
                none, *doses = (Number(v, correct=bool(good), bar="cool") for v, good in pairs)
                yield ["" if position else name, rule, *doses, none]

    blocks = _blocks(results, [list(rows(cell)) for cell in results.cells])
    note = "Doses that truly reach the efficacy threshold are in bold." + cut
    header = ["Estimand", "Rule", *dose_words.headings(results.trial), "None"]
    return Table("carried-forward", "Doses carried forward (% of trials)", header, blocks, note, 2)
