"""How the trials ran: their length and stops, one trial patient by patient, and the samplers."""

import numpy as np

from dosefind.designs.rules import NAMES
from dosefind.metrics.conduct import FEWEST_DRAWS, LARGEST_R_HAT
from dosefind.report import style
from dosefind.report.charts import WIDE, Axis, Chart, Marks, Panel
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
from dosefind.report.results import MOST_DRAWN, MOST_TABLED, Results, grouped, spread
from dosefind.report.sections import common
from dosefind.study.cells import Cell
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import OVERRULING, REASONS, STOPS

MOST_PATIENTS, MOST_TIMELINES = 100, 6
_EVENTS = NAMES | {"dropout": "dropout"}


def duration_and_stops(results: Results) -> Section | None:
    if not (real := results.real).cells:
        return None
    unit, part = results.settings.trial.time_unit, real.best(MOST_DRAWN)
    groups, cut = common.some_groups(part, common.MOST_PANELS)
    means = {
        title: {name: real.mean("conduct", "duration", cells) for name, cells in designs.items()}
        for title, designs in groups.items()
    }
    panels, size = common.design_rows(real, f"Mean duration ({unit}s)", means)
    caption = "From the first patient's entry to the final analysis. "
    caption += common.averaged(real) + common.BARS + real.left_out(part) + cut
    parts: list[Part] = [Chart("duration", "Length of the trial", caption, panels, size=size)]

    totals = {"patients": "Patients", "duration": f"Duration ({unit}s)"}
    totals |= {f"{event}_events": f"Patients with {_EVENTS[event]}" for event in EVENTS}
    stops = {f"stop_{reason}_pct": reason for reason in STOPS}
    rules = {f"overruled_{rule}": rule for rule in OVERRULING}
    for name, title, columns in (
        ("conduct", "Patients, duration and events in a trial", totals),
        ("stops", "Why enrolment ended (% of trials)", stops),
        ("overruled", "Times in a trial that a rule overruled the model", rules),
    ):
        if table := _means(real, name, title, columns):
            short = len(table.rows) <= 20 and name != "overruled"
            parts.append(folded(title, table, unless=short))
    return Section("conduct", "Duration and stops", parts)


def _means(results: Results, name: str, title: str, columns: dict[str, str]) -> Table | None:
    """Those of the columns that are not zero throughout. A reason is explained in the note."""
    part = results.best(MOST_TABLED)
    columns = {k: v for k, v in columns.items() if part.values("conduct", k, part.cells).any()}
    if not columns:
        return None
    groups, cut = common.some_groups(part, common.MOST_BLOCKS)
    blocks = [
        Block(
            label,
            [
                [d, *(part.mean("conduct", c, cells) for c in columns)]
                for d, cells in designs.items()
            ],
        )
        for label, designs in groups.items()
    ]
    header = {
        text: capital(text.replace("_", " ").replace("dlt", "DLT")) for text in columns.values()
    }
    meanings = "".join(f" {said}: {REASONS[k]}." for k, said in header.items() if k in REASONS)
    note = common.averaged(results) + common.ERRORS + meanings + results.left_out(part) + cut
    return Table(name, title, ["Design", *header.values()], blocks, note)


def example_trial(results: Results) -> Section | None:
    real = results.real
    if "patients" not in results.tables or not real.cells:
        return None
    first = _typical_case(real)[0]
    case = real.where(lambda c: c.truth is first.truth and c.sample_size == real.sizes[0])
    part = case.best(MOST_TIMELINES)
    panels = [_timeline(results, cell) for cell in part.cells]
    drawn = {mark.name: mark.look for panel in panels for mark in panel.marks}
    doses = spread(range(1, first.trial.levels + 1), 8)
    legend = [_dose_key(level, first) for level in doses]
    legend += [(name, drawn[name]) for name in _EVENTS.values() if name in drawn]
    caption = (
        f"The first simulated trial of the scenario {results.case_label(first)} (correct: "
        f"{common.levels(first.truth.correct_doses)}), with up to {first.sample_size} patients. "
        "Each line is a patient, from entry to the end of follow-up or the final analysis, "
        "coloured by starting dose. Each panel has its own time scale. "
        "Every design meets the same patients. One trial shows how a design works, not how well."
        + f" Only the first {MOST_PATIENTS} patients are drawn."
        * any(len(_first_trial(results, cell)["patient"]) > MOST_PATIENTS for cell in part.cells)
        + case.left_out(part)
    )
    size = WIDE, int(np.clip(80 + 7 * first.sample_size, 200, 560))
    chart = Chart("example-trial", "One trial, patient by patient", caption, panels, legend, size)
    return Section("example", "An example trial", [chart])


def _typical_case(results: Results) -> list[Cell]:
    """Of those with the most designs, the one whose correct dose is nearest to the middle."""
    every = list(results.cases.values())
    middle = (results.settings.trial.levels + 1) / 2
    return min(
        [cells for cells in every if cells[0].truth.correct_doses] or every,
        key=lambda cells: (-len(cells), abs(max(cells[0].truth.correct_doses or [0]) - middle)),
    )


def _first_trial(results: Results, cell: Cell, table: str = "patients") -> dict[str, np.ndarray]:
    rows = results.rows(table, cell)
    return {name: values[rows["trial"] == 0] for name, values in rows.items()}


def _dose_key(level: int, cell: Cell) -> tuple[str, style.Look]:
    return f"dose {level}", style.Look(style.dose_color(level, cell.trial.levels), "bar")


def _timeline(results: Results, cell: Cell) -> Panel:
    rows = {name: values[:MOST_PATIENTS] for name, values in _first_trial(results, cell).items()}
    entry, patient, end = rows["entry"], rows["patient"], rows["entry"] + rows["follow_up"]
    marks = []
    for level in np.unique(rows["dose_level"]).tolist():
        had = rows["dose_level"] == level
        key = _dose_key(level, cell)
        marks.append(Marks("spans", *key, entry[had], patient[had], x_end=end[had], width=0.62))
    for event, name in _EVENTS.items():
        if np.isfinite(times := entry + rows[f"{event}_time"]).any():
            marks.append(Marks("points", name, style.EVENT_LOOKS[event], times, patient, scale=1.1))
    x = Axis.over(
        f"Time since the first patient ({cell.trial.time_unit}s)", [end, *(m.x for m in marks)]
    )
    last = max(len(patient), min(cell.sample_size, MOST_PATIENTS))
    ticks = {k: v for k, v in Axis.over("", [last]).ticks.items() if 1 <= k <= last and k % 1 == 0}
    y = Axis("Patient (in order of entry)", last + 1, 0, {1.0: "1"} | ticks)
    dose = int(_first_trial(results, cell, "decisions")["dose"][-1])
    return Panel(f"{cell.design}: selects {common.levels([dose] * bool(dose))}", x, y, marks)


def diagnostics(results: Results) -> Section | None:
    sampled = results.where(lambda cell: results.values("diagnostics", "trials", [cell])[0])
    if not sampled.cells:
        return None
    rows: list[Row] = []
    for design, cells in grouped(sampled.best(300).cells, lambda cell: cell.design).items():
        fewest, largest, poor = (
            sampled.values("diagnostics", column, cells)
            for column in ("effective_draws_min", "r_hat_max", "poor")
        )
        draws = Number(sampled.mean("diagnostics", "effective_draws", cells).value, 0)
        r_hat = Number(sampled.mean("diagnostics", "r_hat", cells).value, 3)
        extremes = Number(np.fmin.reduce(fewest), 0), Number(np.fmax.reduce(largest), 3)
        rows.append(
            [design, draws, extremes[0], r_hat, extremes[1], f"{poor.sum()} of {len(cells)}"]
        )
    header = ["Design", "Effective draws, mean", "Fewest in a fit", "R-hat, mean"]
    header += ["Largest in a fit", "Poor cells"]
    note = (
        "Over every fit in a sample of the trials. A cell, which is one design in one scenario at "
        f"one sample size, is poor if its mean is under {FEWEST_DRAWS} effective draws or its mean "
        f"R-hat is over {LARGEST_R_HAT}. The frailty designs, whose chains are short, have looser "
        "limits." + sampled.left_out(sampled.best(300))
    )
    table = Table("samplers", "Mixing of the Markov chains", header, [Block("", rows)], note)
    failures = int(results.tables["diagnostics"]["poor"].sum())
    verdict = Text("No cell's sampler mixed poorly.")
    if failures:
        problem = f"A sampler mixed poorly in {count(failures, 'cell')}. Raise that design's draws."
        verdict = Text(problem, "warning")
    shown = table if len(rows) <= 20 else Fold(table.title, [table])
    return Section("diagnostics", "Diagnostics", [verdict, shown])
