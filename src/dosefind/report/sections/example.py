"""One simulated trial, patient by patient, with time across and dose upwards."""

import numpy as np
from numpy.typing import NDArray

from dosefind.report import dose_words, style
from dosefind.report.charts import WIDE, Axis, Chart, Marks, Panel, x_extent
from dosefind.report.content import Section
from dosefind.report.results import Columns, Results
from dosefind.report.sections.common import EVENT_NAMES
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell

MOST_PATIENTS, MOST_TIMELINES = 100, 6
MOST_UNTRIED = 12  # with more doses than this, only those that were given have a band
_ENTRIES = {
    "escalation": ("entry", style.Look(style.GREY)),
    "backfill": ("entry as backfill", style.Look(style.PINK, "right")),
    "comparison": ("entry to the comparison", style.Look(style.INK, "star")),
}


def example_trial(results: Results) -> Section | None:
    real = results.real
    if "patients" not in results.tables or not real.cells:
        return None
    first = _typical_case(real)[0]
    case = real.where(lambda c: c.truth is first.truth and c.sample_size == real.sizes[0])
    part = case.best(MOST_TIMELINES)
    panels = [_timeline(results, cell) for cell in part.cells]
    drawn = {mark.name: mark.look for panel in panels for mark in panel.marks}
    names = [*(name for name, _ in _ENTRIES.values()), *EVENT_NAMES.values()]
    legend = [(name, drawn[name]) for name in names if name in drawn]
    caption = (
        f"The first simulated trial of the scenario {results.case_label(first)} (correct: "
        f"{dose_words.listed(first.trial, first.truth.correct_doses)}), with up to "
        f"{first.sample_size} patients. Each line is a patient, in the band of their starting "
        "dose, from entry to the end of follow-up or the final analysis. Each panel has its own "
        "time scale. Every design meets the same patients. One trial shows how a design works, "
        "not how well."
    )
    if any(len(_first_trial(results, cell)["patient"]) > MOST_PATIENTS for cell in part.cells):
        caption += f" Only the first {MOST_PATIENTS} patients are drawn."
    caption += case.left_out(part)
    rows = first.sample_size + 2 * min(first.trial.levels, MOST_UNTRIED)
    size = WIDE, int(np.clip(70 + 7 * rows, 220, 600))
    chart = Chart("example-trial", "One trial, patient by patient", caption, panels, legend, size)
    return Section("example", "An example trial", [chart])


def _typical_case(results: Results) -> list[Cell]:
    """Of those with the most designs, the one whose correct dose is nearest to the middle."""
    every = list(results.cases.values())
    middle = (results.trial.levels + 1) / 2
    return min(
        [cells for cells in every if cells[0].truth.correct_doses] or every,
        key=lambda cells: (-len(cells), abs(max(cells[0].truth.correct_doses or [0]) - middle)),
    )


def _first_trial(results: Results, cell: Cell, table: str = "patients") -> Columns:
    rows = results.rows(table, cell)
    return {name: values[rows["trial"] == 0] for name, values in rows.items()}


def _timeline(results: Results, cell: Cell) -> Panel:
    rows = {name: values[:MOST_PATIENTS] for name, values in _first_trial(results, cell).items()}
    entry, end, trial = rows["entry"], rows["entry"] + rows["follow_up"], cell.trial
    y, height = _bands(trial, rows["dose_level"])
    marks = []
    for level in np.unique(rows["dose_level"]).tolist():
        had, look = rows["dose_level"] == level, style.Look(style.dose_color(level, trial.levels))
        name = trial.dose_name(level)
        marks.append(Marks("spans", name, look, entry[had], height[had], x_end=end[had], width=0.4))
    for role, key in _ENTRIES.items():
        if (had := rows["role"] == role).any():
            marks.append(Marks("points", *key, entry[had], height[had], scale=0.7))
    for event, name in EVENT_NAMES.items():
        if np.isfinite(times := entry + rows[f"{event}_time"]).any():
            marks.append(Marks("points", name, style.EVENT_LOOKS[event], times, height))
    x = Axis.over(f"Time since the first patient ({trial.time_unit}s)", x_extent(marks))
    dose = int(_first_trial(results, cell, "decisions")["dose"][-1])
    selected = dose_words.listed(trial, [dose] if dose else [])
    return Panel(f"{cell.design}: selects {selected}", x, y, marks)


def _bands(trial: Trial, given: NDArray[np.intc]) -> tuple[Axis, NDArray[np.float64]]:
    """A band for each dose, with a row for each of its patients; and each patient's height."""
    levels = dose_words.every_level(trial) if trial.levels <= MOST_UNTRIED else np.unique(given)
    height, ticks, bands, bottom = np.zeros(len(given)), {}, [], 0.0
    for level in map(int, levels):
        patients = np.flatnonzero(given == level)
        height[patients] = bottom + 1.5 + np.arange(len(patients))
        top = bottom + len(patients) + 2
        ticks[(bottom + top) / 2] = dose_words.named(trial, level)
        bands.append((bottom, top))
        bottom = top
    return Axis("Dose level", 0, bottom, ticks, grid=False, stripes=bands[::2]), height
