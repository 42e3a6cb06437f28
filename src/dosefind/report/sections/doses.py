"""By dose: the true curves, and what each design selects and gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dosefind.designs.rules import NAMES
from dosefind.report import dose_words, style
from dosefind.report.charts import MEDIUM, SMALL, Axis, Chart, Marks, Panel
from dosefind.report.content import (
    Block,
    Fold,
    Number,
    Part,
    Row,
    Section,
    Table,
    Text,
    capital,
    count,
    folded,
)
from dosefind.report.results import MOST_TABLED, Results, grouped, shown_of, spread
from dosefind.report.sections.dose_maps import result_maps, truth_maps
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell

MOST_CURVES, MOST_OPEN, MOST_BARS = 96, 24, 42
MOST_MARKS, ON_PAGE, IN_FILES = 4000, 18_000, 60_000  # cells × doses
_SHADED = ("correct dose", style.CORRECT)


def true_curves(results: Results) -> Section:
    """Variants that leave a scenario's probabilities and limits alone share its panel."""
    truths = grouped(
        (cells[0] for cells in results.cases.values()),
        lambda c: (c.scenario, str([c.truth.probabilities, c.truth.limits, c.truth.correct_doses])),
    )
    several = len(truths) > len({scenario for scenario, _ in truths})
    cells = [truths[key][0] for key in spread(list(truths), MOST_CURVES)]
    if grid := results.trial.grid:
        titled = {results.case_label(c) if several else c.scenario: c for c in cells}
        maps = truth_maps(grid, titled, len(truths))
        part = folded(f"{len(maps.panels)} maps", maps, unless=len(maps.panels) <= MOST_OPEN)
        return Section("scenarios", "Scenarios", [part])
    outcomes = dict.fromkeys(name for cell in cells for name in cell.truth.probabilities)
    tops = [[*c.truth.probabilities.values(), list(c.truth.limits.values())] for c in cells]
    y = Axis.over("Probability (%)", [100 * np.array(p) for top in tops for p in top])
    panels = [_truth(c, results.case_label(c) if several else c.scenario, y) for c in cells]
    caption = (
        "The true probability of each outcome within its assessment window. Dashed lines are the "
        "limits. Where no dose is shaded, it is correct to select none. "
        + dose_words.amounts(results.trial)
        + dose_words.order_in_words(results.trial)
        + shown_of(len(cells), len(truths), "sets of curves")
    )
    legend = [*((NAMES[name], style.CURVE_LOOKS[name]) for name in outcomes), _SHADED]
    chart = Chart("true-curves", "True dose–outcome curves", caption, panels, legend, _size(panels))
    title = f"The curves of {len(panels)} scenarios"
    return Section(
        "scenarios", "Scenarios", [folded(title, chart, unless=len(panels) <= MOST_OPEN)]
    )


def _size(panels: Sequence[Panel]) -> tuple[int, int]:
    return MEDIUM if len(panels) in (1, 2, 3, 6) else SMALL


def _truth(cell: Cell, title: str, y: Axis) -> Panel:
    truth, looks = cell.truth, style.CURVE_LOOKS
    at = _joined(cell.trial)
    marks = [
        Marks("line", NAMES[name], looks[name], *_along(at, 100 * np.array(p)), scale=_scale(cell))
        for name, p in truth.probabilities.items()
    ]
    limits = [
        (100 * v, looks[k].color) for k, v in truth.limits.items() if k in truth.probabilities
    ]
    return Panel(title, Axis.doses(cell.trial), y, marks, truth.correct_doses, limits)


def _joined(trial: Trial) -> list[int]:
    """The levels that a line passes through, with 0 for a gap. It joins only ordered doses."""
    order, levels = trial.order, dose_words.every_level(trial)
    if order.is_one_order:
        return list(levels)
    steps = [(level, up) for level in levels for up in order.one_up(level) or [level]]
    return [level for step in steps for level in (*step, 0)]


def _along(levels: list[int], values: NDArray[np.float64]) -> tuple[ArrayLike, ArrayLike]:
    at = np.array(levels)
    return np.where(at, at, np.nan), np.append(np.nan, values)[at]


def _scale(cell: Cell) -> float:
    return 0.85 if cell.trial.levels <= 12 else 0.45


def selection_and_allocation(results: Results) -> Section:
    columns = results.settings.trial.levels + 4
    parts: list[Part] = [
        _by_dose(results, "selection", "selected_pct", "Dose selected", "Selected (% of trials)")
    ]
    if (real := results.real).cells:
        parts.append(
            _by_dose(real, "allocation", "patients", "Patients treated", "Patients (mean)")
        )

    part = results.within(ON_PAGE // columns, MOST_TABLED)
    parts += [
        Text("Tables by scenario", "heading"),
        Text(_note(results) + results.left_out(part), "note"),
    ]
    for cells in part.cases.values():
        blocks = _blocks(results, cells, lambda cell: f"n = {cell.sample_size}")
        correct = dose_words.listed(results.trial, cells[0].truth.correct_doses)
        title = f"{results.case_label(cells[0])}: {correct} correct"
        table = Table("", "", _header(results), blocks, labels=2)
        first = cells[0] is part.cells[0]
        parts.append(Fold(title, [table], first or len(part.cells) <= 12, len(part.cells) <= 300))
    title = "Selection and allocation by dose"
    return Section("doses", title, parts, list(_journal(results, IN_FILES // columns)))


def _by_dose(results: Results, name: str, column: str, title: str, label: str) -> Part:
    if grid := results.trial.grid:
        maps = result_maps(results, grid, name, column, title, label)
        shown = len(maps.panels)
        return folded(f"{title}, in {shown} maps", maps, unless=shown <= MOST_OPEN)
    doses = results.settings.trial.levels
    marks_a_panel = (doses + 1) * min(len(results.designs), 12)
    part = results.panels(min(max(MOST_MARKS // marks_a_panel, 4), MOST_CURVES))
    first = 1 if column == "patients" else 0  # nobody is treated at level 0, which is no dose
    bars = marks_a_panel <= MOST_BARS
    x = Axis.doses(results.trial, none=not first)
    y = Axis.over(label, [part.values("selection", column, part.cells)], topped=True)
    panels = []
    for size in part.sizes:
        for case in part.cases.values():
            cells = [cell for cell in case if cell.sample_size == size]
            marks = [_profile(part, cell, column, first, bars=bars) for cell in cells]
            correct = cells[0].truth.correct_doses or ([] if first else [0])
            panels.append(Panel(f"{part.case_label(cells[0])}, n = {size}", x, y, marks, correct))
    legend, caption = part.legend, "The correct dose is shaded."
    if bars:
        legend = [(design, style.Look(look.color, "bar")) for design, look in legend]
        caption += " Bars are in the order of the legend."
    caption += results.left_out(part)
    chart = Chart(name, title, caption, panels, [*legend, _SHADED], _size(panels))
    return folded(f"{title}, in {len(panels)} panels", chart, unless=len(panels) <= MOST_OPEN)


def _profile(results: Results, cell: Cell, column: str, first: int, *, bars: bool) -> Marks:
    """One design's values from the level `first`, where 0 is no dose."""
    values, look = results.values("selection", column, [cell]), results.look(cell.design)
    at = np.arange(len(values), dtype=float)
    if bars:
        width = 0.8 / len(results.designs)
        at += width * (results.designs.index(cell.design) + 0.5) - 0.4
        return Marks("bars", cell.design, look, at[first:], values[first:], width=width)
    x, y = (np.insert(v, 1, np.nan)[first:] for v in (at, values))  # no line joins none to a dose
    return Marks("line", cell.design, look, x, y, scale=0.8 * _scale(cell))


def _journal(results: Results, most: int) -> Iterator[Table]:
    """A table for each sample size: scenarios in blocks, doses across."""
    part = results.within(most, designs=most, cases=most // 3)
    for size, cells in grouped(part.cells, lambda cell: cell.sample_size).items():
        blocks = _blocks(results, cells, lambda cell: f"Scenario {results.case_label(cell)}")
        title = f"Selection and allocation by dose, with up to {size} patients"
        note = _note(results) + results.left_out(part)
        yield Table(f"selection-n{size}", title, _header(results), blocks, note, labels=2)


def _note(results: Results) -> str:
    trials = results.settings.trials
    return (
        f"{dose_words.amounts(results.trial)} The correct dose is in bold. Patients, DLTs and "
        f"duration are means. With {count(trials, 'trial')}, the Monte Carlo "
        f"standard error of a percentage is at most {50 / trials**0.5:.1f} points."
    )


def _header(results: Results) -> list[str]:
    trial = results.settings.trial
    doses = dose_words.headings(trial)
    return ["Design", "", *doses, "None", "DLTs", f"Duration ({trial.time_unit}s)"]


def _blocks(results: Results, cells: Iterable[Cell], title: Callable[[Cell], str]) -> list[Block]:
    blocks = []
    for same in grouped(cells, lambda c: (c.scenario, c.variant, c.sample_size)).values():
        truth = same[0].truth
        rows: list[Row] = [
            ["" if position else "Truth", f"{capital(NAMES[name])} (%)"]
            + [Number(100 * p, correct=j in truth.correct_doses) for j, p in enumerate(values, 1)]
            + [""] * 3
            for position, (name, values) in enumerate(truth.probabilities.items())
        ]
        rows += [row for cell in same for row in _design_rows(results, cell)]
        blocks.append(Block(title(same[0]), rows))
    return blocks


def _design_rows(results: Results, cell: Cell) -> Iterator[Row]:
    table = results.rows("selection", cell)

    def by_dose(column: str, bar: str = "") -> list[Number]:
        pairs = zip(table[column].tolist(), table["correct"].tolist(), strict=True)
        none, *doses = (Number(value, correct=correct, bar=bar) for value, correct in pairs)
        return [*doses, none]

    real = not cell.settings.simulation_only
    totals = [
        Number(results.values("conduct", column, [cell])[0]) if real else ""
        for column in ("dlt_events", "duration")
    ]
    yield [cell.design, "Selected (%)", *by_dose("selected_pct", "cool"), *totals]
    if "carried_pct" in table and np.isfinite(table["carried_pct"]).any():
        yield ["", "Carried forward (%)", *by_dose("carried_pct"), "", ""]
    if real:
        yield ["", "Patients", *by_dose("patients")[:-1], "", "", ""]
