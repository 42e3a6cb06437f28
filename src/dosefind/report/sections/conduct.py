"""How the trials ran: their length and stops, and the samplers."""

import numpy as np

from dosefind.report.charts import WIDE, Axis, Chart, Marks, Panel, x_extent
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
from dosefind.report.results import MOST_DRAWN, MOST_TABLED, Results, grouped
from dosefind.report.sections import common
from dosefind.study.cells import Cell
from dosefind.terms.convergence import FEWEST_DRAWS, LARGEST_R_HAT
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import OVERRULING, REASONS, STOPS

_SPREAD = "duration_sd"  # worked out here, as no table has it


def duration_and_stops(results: Results) -> Section | None:
    if not (real := results.real).cells:
        return None
    unit = results.trial.time_unit
    parts: list[Part] = [_durations(real)]
    totals = {"patients": "Patients", "duration": f"Duration ({unit}s)"}
    totals[_SPREAD] = "Its standard deviation"
    totals |= {f"{event}_events": f"Patients with {common.EVENT_NAMES[event]}" for event in EVENTS}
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


def _durations(results: Results) -> Chart:
    part = results.best(MOST_DRAWN)
    groups, cut = common.some_groups(part, common.MOST_PANELS)
    drawn: dict[str, list[Marks]] = {title: [] for title in groups}
    for title, designs in groups.items():
        for row, (name, cells) in enumerate(designs.items()):
            (mean, sd), look = duration_spread(results, cells), results.look(name)
            start, end = max(mean - sd, 0), mean + sd
            drawn[title] += [
                Marks("spans", name, look, start, row, x_end=end, width=0.45, opacity=0.35),
                Marks("points", name, look, mean, row, scale=1.2),
            ]
    every = (mark for marks in drawn.values() for mark in marks)
    x = Axis.over(f"Duration ({results.trial.time_unit}s)", x_extent(every))
    panels = [
        Panel(t, x, Axis.rows("Design", list(groups[t])), marks) for t, marks in drawn.items()
    ]
    caption = (
        "From the first patient's entry to the final analysis. The symbol is the mean. The band "
        "shows how trials differ: it spans one standard deviation on each side, over the trials "
        f"of all the scenarios.{results.left_out(part)}{cut}"
    )
    size = WIDE, 80 + 22 * max(map(len, groups.values()))
    return Chart("duration", "Length of the trial", caption, panels, size=size)


def duration_spread(results: Results, cells: list[Cell]) -> tuple[float, float]:
    """The mean and standard deviation of a trial's length: within the cells, and between them."""
    means, errors = (results.values("conduct", name, cells) for name in ("duration", "duration_se"))
    within = np.nan_to_num(errors) ** 2 * results.values("pcs", "trials", cells)
    return float(means.mean()), float(np.sqrt(within.mean() + means.var()))


def _means(results: Results, name: str, title: str, columns: dict[str, str]) -> Table | None:
    """Those of the columns that are not zero throughout. A reason is explained in the note."""
    part = results.best(MOST_TABLED)
    columns = {
        column: text
        for column, text in columns.items()
        if column == _SPREAD or part.values("conduct", column, part.cells).any()
    }
    if not columns:
        return None
    groups, cut = common.some_groups(part, common.MOST_BLOCKS)

    def figure(column: str, cells: list[Cell]) -> Number:
        if column == _SPREAD:
            return Number(duration_spread(part, cells)[1])
        digits = 2 if column.startswith("overruled") else 1  # some rules seldom act
        return part.mean("conduct", column, cells, digits)

    blocks = [
        Block(label, [[d, *(figure(c, cells) for c in columns)] for d, cells in designs.items()])
        for label, designs in groups.items()
    ]
    header = {
        text: capital(text.replace("_", " ").replace("dlt", "DLT")) for text in columns.values()
    }
    meanings = "".join(f" {said}: {REASONS[k]}." for k, said in header.items() if k in REASONS)
    note = common.averaged(results) + common.ERRORS + meanings + results.left_out(part) + cut
    return Table(name, title, ["Design", *header.values()], blocks, note)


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
        f"R-hat is over {LARGEST_R_HAT}." + sampled.left_out(sampled.best(300))
    )
    table = Table("samplers", "Mixing of the Markov chains", header, [Block("", rows)], note)
    failures = int(results.tables["diagnostics"]["poor"].sum())
    verdict = Text("No cell's sampler mixed poorly.")
    if failures:
        problem = f"A sampler mixed poorly in {count(failures, 'cell')}. Raise that design's draws."
        verdict = Text(problem, "warning")
    shown = table if len(rows) <= 20 else Fold(table.title, [table])
    return Section("diagnostics", "Diagnostics", [verdict, shown])
