"""The opening comparison: correct selection against overdose."""

import numpy as np

from dosefind.metrics.sums import Z
from dosefind.report import style
from dosefind.report.charts import (
    LARGE,
    MEDIUM,
    WIDE,
    Axis,
    Chart,
    Marks,
    Panel,
    x_extent,
    y_extent,
)
from dosefind.report.content import Block, Fold, Number, Part, Row, Section, Table, Text, folded
from dosefind.report.dose_words import overdose_in_words
from dosefind.report.results import MOST_DRAWN, Results, mean_of
from dosefind.report.sections import common
from dosefind.report.sections.common import BARS
from dosefind.report.sections.summary import summary
from dosefind.study.cells import Cell

MOST_CASES = 12
PCS, OVERDOSE = "Correct selection (% of trials)", "Overdose selection (% of trials)"
_MEASURES = {"pcs": ("Correct selection", PCS, "cool")}
_MEASURES["overdose"] = ("Overdose selection", OVERDOSE, "warm")
_RECKLESS = (
    "These designs have a safety warning under “The designs”, on what they do when every patient "
    "has a DLT"
)


def comparison(results: Results) -> Section:
    table = summary(results)
    title = f"{table.title} ({len(table.rows):,} rows)"
    parts: list[Part] = [Text(headline(results), "lead")]
    if reckless := [name for name, warnings in results.warnings.items() if warnings]:
        parts.append(Text(f"{_RECKLESS}: {', '.join(reckless)}.", "warning"))
    parts.append(trade_off(results))
    parts.append(folded(title, table, unless=len(table.rows) <= 40))
    if len(results.cases) > 1:
        parts.append((_spread if len(results.cases) > MOST_CASES else _scenario_chart)(results))
        parts += [_scenario_table(results, measure) for measure in _MEASURES]
    if len(results.tables["paired_differences"]):
        parts.append(Fold("Differences between designs, on the same patients", [_paired(results)]))
    return Section("comparison", "Correct selection and overdose", parts)


def _point(results: Results, cells: list[Cell]) -> tuple[Number, Number]:
    return results.mean("pcs", "pcs_pct", cells), results.mean("overdose", "overdose_pct", cells)


def headline(results: Results) -> str:
    """The facts of the fullest group, at its largest sample size."""
    groups = results.groups
    variant, size = max(groups, key=lambda key: (sum(map(len, groups[key].values())), key[1]))
    designs = groups[variant, size]
    points = {name: _point(results, cells) for name, cells in designs.items()}
    benchmarks = [name for name, cells in designs.items() if cells[0].settings.simulation_only]
    real = [name for name in points if name not in benchmarks] or benchmarks
    best = max(real, key=lambda name: points[name][0].value)
    safest = min(real, key=lambda name: (points[name][1].value, name != best))
    scenarios = len(designs[best])
    text = f"With up to {size} patients"
    if any(cells[0].spec.design.rules.reserved for cells in designs.values()):
        text += " in the escalation"
    if results.has_variants:
        text += f", under the variant {variant}"
    if scenarios > 1:
        text += f", on average over {scenarios:,} scenarios"
    verb = "selects correctly most often," if len(real) > 1 else "selects correctly"
    pcs, overdose = points[best]
    text += (
        f", {best} {verb} in {pcs.text}% of trials, and selects an overdose in {overdose.text}%."
    )
    if len(real) > 1:
        second = max((name for name in real if name != best), key=lambda n: points[n][0].value)
        first, later = sorted((best, second), key=list(designs).index)
        gap = _difference(results, designs[first], later, "pcs")
        if abs(gap.value) <= Z * gap.error:
            text += f" Its lead over {second} is within the bound on Monte Carlo error."
    if safest != best:
        pcs, overdose = points[safest]
        text += f" Overdose is rarest with {safest}: {overdose.text}%, with {pcs.text}% correct."
    if benchmarks and best not in benchmarks:
        text += f" The optimal benchmark is correct in {points[benchmarks[0]][0].text}%."
    return text


def trade_off(results: Results) -> Chart:
    part = results.best(common.MOST_DESIGNS)
    groups, cut = common.some_groups(part, common.MOST_PANELS)
    points = {
        title: {name: _point(results, cells) for name, cells in designs.items()}
        for title, designs in groups.items()
    }
    drawn = {
        title: [_mark(results, name, *point) for name, point in panel.items()]
        for title, panel in points.items()
    }
    every = [mark for marks in drawn.values() for mark in marks]
    x, y = Axis.over(OVERDOSE, [10, *x_extent(every)]), Axis.over(PCS, [10, *y_extent(every)])
    panels = []
    for title, marks in drawn.items():
        marks.sort(key=lambda mark: mark.labelled)
        guides = [
            (points[title][m.name][0].value, style.GREY) for m in marks if m.look == style.BENCHMARK
        ]
        panels.append(Panel(title, x, y, marks, guides=guides))
    overdose = overdose_in_words(
        results.trial,
        "any dose above the correct one or, where none is correct, one that is too toxic",
    )
    caption = (
        f"Higher and further left is better. An overdose is {overdose}. "
        f"{common.averaged(results)}{BARS}"
    )
    if any(panel.guides for panel in panels):
        caption += (
            " The dashed line is the optimal benchmark, which knows each patient's outcomes at "
            "every dose."
        )
    others = [("other designs", style.OTHER)] if len(part.designs) > MOST_DRAWN else []
    return Chart(
        "comparison",
        "Correct selection against overdose",
        caption + results.left_out(part) + cut,
        panels,
        part.legend + others,
        LARGE if len(panels) in (1, 2, 4) else (MEDIUM[0], 300),
    )


def _mark(results: Results, name: str, pcs: Number, overdose: Number) -> Marks:
    if (look := results.look(name)) == style.OTHER:
        return Marks("points", name, look, overdose.value, pcs.value, scale=0.8)
    place = overdose.value, pcs.value, Z * overdose.error, Z * pcs.error
    return Marks("points", name, look, *place, scale=1.45, labelled=True)


def _scenario_chart(results: Results) -> Chart:
    part = results.panels(3 * len(results.cases))
    row_of = {case: row for row, case in enumerate(part.cases)}
    y = Axis.rows("Scenario", [part.case_label(cells[0]) for cells in part.cases.values()])
    panels = []
    for size in part.sizes:
        for measure, (title, label, _) in _MEASURES.items():
            marks = []
            for position, name in enumerate(part.designs):
                cells = [c for c in part.cells if (c.design, c.sample_size) == (name, size)]
                shift = 0.8 * ((position + 0.5) / len(part.designs) - 0.5)
                rows = [row_of[cell.scenario, cell.variant] + shift for cell in cells]
                value, error = (
                    part.values(measure, f"{measure}_pct{e}", cells) for e in ("", "_se")
                )
                marks.append(Marks("points", name, part.look(name), value, rows, Z * error))
            x = Axis.over(label, [100, *x_extent(marks)])
            panels.append(Panel(f"{title}, n = {size}", x, y, marks))
    height = 72 + len(row_of) * max(24, min(8 * len(part.designs), 48))
    caption = BARS + results.left_out(part)
    return Chart(
        "by-scenario", "Scenario by scenario", caption, panels, part.legend, (WIDE, height)
    )


def _spread(results: Results) -> Chart:
    """For more scenarios than can each have a row."""
    part = results.within(2 * common.MOST_CELLS)
    groups, cut = common.some_groups(part, common.MOST_PANELS // 2)
    panels = []
    for group, designs in groups.items():
        for measure, (title, label, _) in _MEASURES.items():
            marks = []
            for row, (name, cells) in enumerate(designs.items()):
                values = part.values(measure, f"{measure}_pct", cells)
                rows = row + 0.7 * (np.arange(0.5, len(cells)) / len(cells) - 0.5)
                marks.append(Marks("points", name, part.look(name), values, rows, scale=0.6))
            y = Axis.rows("Design", list(designs))
            panels.append(Panel(f"{title}, {group}", Axis.over(label, [100]), y, marks))
    caption = "Each point is one scenario." + results.left_out(part) + cut
    size = WIDE, 72 + 26 * max(map(len, groups.values()))
    return Chart("by-scenario", "The spread over scenarios", caption, panels, size=size)


def _scenario_table(results: Results, measure: str) -> Fold:
    title, _, tone = _MEASURES[measure]
    table = common.by_scenario(
        results,
        f"{measure}-by-scenario",
        f"{title} (%) in each scenario",
        lambda cell: results.mean(measure, f"{measure}_pct", [cell])._replace(bar=tone),
    )
    return Fold(table.title, [table], printed=len(table.rows) <= 100)


def _difference(results: Results, cells: list[Cell], other: str, measure: str) -> Number:
    versus, values, errors = (
        results.values("paired_differences", column, cells)
        for column in ("versus", f"{measure}_difference", f"{measure}_difference_se")
    )
    return mean_of(values[versus == other], errors[versus == other])


def _paired(results: Results) -> Table:
    part = results.best(MOST_DRAWN)
    groups, cut = common.some_groups(part, common.MOST_PANELS)
    blocks = []
    for title, designs in groups.items():
        rows: list[Row] = []
        for name, cells in designs.items():
            versus = results.values("paired_differences", "versus", cells)
            rows += [
                [name, other, *(_difference(results, cells, other, m) for m in _MEASURES)]
                for other in designs
                if other in versus
            ]
        if rows:
            blocks.append(Block(title, rows))
    header = ["Design", "Minus", "Correct selection (points)", "Overdose selection (points)"]
    note = (
        f"{common.averaged(results)}The standard errors in brackets are of the paired differences."
        f"{results.left_out(part)}{cut}"
    )
    return Table("differences", "Differences between designs", header, blocks, note, labels=2)
