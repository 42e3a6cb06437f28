"""`dosefind check`: validate a study, and show what it says and what it will cost."""

from __future__ import annotations

import os
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from dosefind.cli.options import Only, Out, StudyFile, Trials, loaded, planned

if TYPE_CHECKING:
    from dosefind.study.cells import Cell
    from dosefind.study.loading import Study


def check(
    study: StudyFile = None, out: Out = Path("results"), trials: Trials = None, only: Only = None
) -> None:
    """Validate a study, and print its true probabilities, correct doses, jobs and expected time."""
    from dosefind.pipeline.jobs import pack

    read = loaded(study)
    if not (read.settings.scenarios or read.settings.random_scenarios):
        _check_designs_alone(read)
        return
    run = planned(read, out, trials, only)
    cells = run.plan.cells
    _print_truths(cells + run.plan.confirmable)
    _print_design_tables({cell.design: cell for cell in reversed(cells) if not cell.swept})
    for name, count in Counter({cell.design: cell.swept for cell in cells}.values()).items():
        if name:
            print(f"{name}: {count:,} candidates.")
    print(run.outlook())
    if run.plan.missing:
        cores = os.cpu_count() or 1
        print(f"Jobs on this machine's {cores} cores: {len(pack(run.plan, cores)):,}.")


def _check_designs_alone(study: Study) -> None:
    from dosefind.cli.output import print_notes, print_table

    trial, size = study.settings.trial, study.settings.sample_sizes[-1]
    print_notes(study.notes)
    for name, design in study.settings.designs.items():
        if design.sweep:
            raise study.error(("designs", name, "sweep"), "needs scenarios to run on; add some")
        with study.blame("designs", name):
            design.spec(trial, size)
            for title, rows in design.notes(design.own_trial(trial), size):
                print_table(rows, f"{name}: {title}")
    print(f"{study.name}: valid for `recommend` and `paths`. Add scenarios to simulate it.")


def _print_truths(cells: list[Cell]) -> None:
    """Variants that leave a scenario's probabilities and correct doses alone share its rows."""
    from dosefind.cli.output import print_table

    truths: dict[str, dict[str, Cell]] = {}
    variants_of: dict[str, set[str]] = {}
    for cell in cells:
        variants_of.setdefault(cell.scenario, set()).add(cell.variant)
        same = f"{cell.scenario} {cell.truth.probabilities} {cell.truth.correct_doses}"
        truths.setdefault(same, {})[cell.variant] = cell
    levels = [str(level) for level in range(1, cells[0].trial.levels + 1)]
    rows = [["scenario", "outcome", *levels, "limit", "correct"]]
    for variants in truths.values():
        cell = next(iter(variants.values()))
        everywhere = set(variants) == variants_of[cell.scenario]
        name = cell.scenario if everywhere else f"{cell.scenario} ({', '.join(variants)})"
        correct = ", ".join(map(str, cell.truth.correct_doses)) or "none"
        for outcome, values in cell.truth.probabilities.items():
            limit = f"{cell.truth.limits[outcome]:g}" if outcome in cell.truth.limits else ""
            rows.append([name, outcome, *(f"{p:.3f}" for p in values), limit, correct])
            name = correct = ""
    print_table(rows, "True probabilities by dose level", text_columns=2)


def _print_design_tables(designs: dict[str, Cell]) -> None:
    """Designs whose tables are the same share one."""
    from dosefind.cli.output import print_table

    notes: dict[str, tuple[str, list[list[str]], list[str]]] = {}
    for name, cell in sorted(designs.items()):
        for title, rows in cell.settings.notes(
            cell.settings.own_trial(cell.trial), cell.sample_size
        ):
            notes.setdefault(f"{title} {rows}", (title, rows, []))[2].append(name)
    for title, rows, names in notes.values():
        print_table(rows, f"{', '.join(names)}: {title}")
