"""`dosefind check`: validate a study, and show what it says and what it will cost."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dosefind.cli.options import Only, Out, StudyFile, Trials, loaded, planned

if TYPE_CHECKING:
    from dosefind.cli.check_safety import Use
    from dosefind.study.cells import Cell
    from dosefind.study.loading import Study

MOST_ROWS, FIRST_ROWS = 200, 40  # a table beyond the one is cut to the other

AllRows = Annotated[
    bool, typer.Option("--all-rows", help=f"Print tables of more than {MOST_ROWS} rows in full.")
]


def check(
    study: StudyFile = None,
    out: Out = Path("results"),
    trials: Trials = None,
    only: Only = None,
    all_rows: AllRows = False,
) -> None:
    """Validate a study, and print its settings, truths, correct doses, jobs and expected time."""
    from dosefind.cli.check_safety import Use
    from dosefind.pipeline.jobs import pack

    read = loaded(study)
    if not (read.settings.scenarios or read.settings.random_scenarios):
        _check_designs_alone(read, all_rows)
        return
    run = planned(read, out, trials, only)
    cells = run.plan.cells
    _print_trial(
        read,
        dict.fromkeys(cell.candidate.design for cell in cells),
        dict.fromkeys(cell.variant for cell in cells if read.settings.variants),
        {outcome for cell in cells for outcome in cell.truth.probabilities},
    )
    _print_truths(cells + run.plan.confirmable, all_rows)
    uses: dict[str, Use] = {}
    for cell in sorted(cells, key=lambda cell: -cell.sample_size):
        use = Use(cell.design, cell.swept, cell.settings, cell.trial, cell.sample_size)
        uses.setdefault(cell.design, use)
    _print_design_tables((use for use in uses.values() if not use.swept), all_rows)
    _print_safety(uses.values())
    for name, count in Counter(use.swept for use in uses.values()).items():
        if name:
            print(f"{name}: {count:,} candidates.")
    print(run.outlook(timed=True))
    if run.plan.missing:
        cores = os.cpu_count() or 1
        print(f"Jobs on this machine's {cores} cores: {len(pack(run.plan, cores)):,}.")


def _check_designs_alone(study: Study, all_rows: bool) -> None:
    from dosefind.cli.check_safety import Use
    from dosefind.cli.output import print_notes
    from dosefind.study.remarks import on_start_dose

    trial, size = study.settings.trial, study.settings.sample_sizes[-1]
    designs = {name: study.settings.design(name) for name in study.settings.designs}
    outcomes = set[str]()
    for name, design in designs.items():
        if design.sweep:
            raise study.error(("designs", name, "sweep"), "needs scenarios to run on; add some")
        with study.blame("designs", name):
            outcomes.update(design.spec(trial, size).outcomes)
        study.note(*on_start_dose(design.own_trial(trial)))
        study.note(*(f"design {name!r}: {said}" for said in design.all_cautions(trial, None)))
    print_notes(study.notes)
    _print_trial(study, designs, (), outcomes)
    uses = [Use(name, "", design, trial, size) for name, design in designs.items()]
    _print_design_tables(uses, all_rows)
    _print_safety(uses)
    print(f"{study.name}: valid for `recommend` and `paths`. Add scenarios to simulate it.")


def _print_trial(
    study: Study, designs: Iterable[str], variants: Iterable[str], outcomes: Collection[str]
) -> None:
    from dosefind.cli.check_grid import dose_rows
    from dosefind.cli.check_trial import trial_rows
    from dosefind.cli.output import print_table

    trial = study.settings.trial
    unit = f" in {trial.dose_unit}" if trial.dose_unit else ""
    print_table(
        dose_rows(trial), f"The level of each pair of doses{unit}" if trial.grid else "Doses"
    )
    print_table(trial_rows(study, designs, variants, outcomes), "The trial", text_columns=2)


def _print_truths(cells: list[Cell], all_rows: bool) -> None:
    """Variants that leave a scenario's probabilities and correct doses alone share its rows."""
    from dosefind.cli.check_grid import MARKS, by_dose_rows, matrix_header

    truths: dict[str, dict[str, Cell]] = {}
    variants_of: dict[str, set[str]] = {}
    for cell in cells:
        variants_of.setdefault(cell.scenario, set()).add(cell.variant)
        same = f"{cell.scenario} {cell.truth.probabilities} {cell.truth.correct_doses}"
        truths.setdefault(same, {})[cell.variant] = cell
    trial = cells[0].trial
    doses = matrix_header(trial.grid) if trial.grid else trial.labels
    rows = [["scenario", "outcome", *doses, "limit", "correct"]]
    for variants in truths.values():
        cell = next(iter(variants.values()))
        everywhere = set(variants) == variants_of[cell.scenario]
        name = cell.scenario if everywhere else f"{cell.scenario} ({', '.join(variants)})"
        correct = ", ".join(map(trial.label, cell.truth.correct_doses)) or "none"
        shown = {key: [f"{p:.3f}" for p in ps] for key, ps in cell.truth.probabilities.items()}
        if cell.truth.utilities:
            shown["utility"] = [f"{u:.1f}" for u in cell.truth.utilities]
        for outcome, texts in shown.items():
            limit = f"{cell.truth.limits[outcome]:g}" if outcome in cell.truth.limits else ""
            first, *others = by_dose_rows(trial, cell.truth, texts)
            rows.append([name, outcome, *first, limit, correct])
            rows += [["", "", *values, "", ""] for values in others]
            name = correct = ""
    title = "True probabilities by dose" + (
        " level" if trial.is_one_drug_in_order else f" ({MARKS})"
    )
    _print_long_table(rows, title, all_rows, text_columns=2)


def _print_design_tables(uses: Iterable[Use], all_rows: bool) -> None:
    """Designs whose tables are the same share one."""
    notes: dict[str, tuple[str, list[list[str]], list[str]]] = {}
    for name, _, design, trial, sample_size in sorted(uses, key=lambda use: use.name):
        for title, rows in design.notes(design.own_trial(trial), sample_size):
            notes.setdefault(f"{title} {rows}", (title, rows, []))[2].append(name)
    for title, rows, names in notes.values():
        _print_long_table(rows, f"{', '.join(names)}: {title}", all_rows)


def _print_safety(uses: Iterable[Use]) -> None:
    """These come after the tables, so that they are still on the screen at the end."""
    from dosefind.cli.check_safety import safety_lines

    for line in safety_lines(uses):
        print(line)


def _print_long_table(
    rows: list[list[str]], title: str, all_rows: bool, *, text_columns: int = 1
) -> None:
    from dosefind.cli.output import print_table

    count = len(rows) - 1
    if all_rows or count <= MOST_ROWS:
        print_table(rows, title, text_columns=text_columns)
        return
    print_table(rows[: FIRST_ROWS + 1], title, text_columns=text_columns)
    print(f"Those are the first {FIRST_ROWS} of {count:,} rows. Add --all-rows for the rest.\n")
