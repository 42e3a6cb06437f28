"""Backfill and the randomised comparison: what each stage finds, and what it costs."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dosefind.report import dose_words
from dosefind.report.content import Block, Fold, Number, Part, Row, Section, Table, Text, folded
from dosefind.report.results import MOST_TABLED, Results, grouped
from dosefind.report.sections import common
from dosefind.report.sections.estimands import ESTIMAND_NAMES
from dosefind.study.cells import Cell
from dosefind.terms.reasons import ROLES

MOST_CELLS, MOST_VALUES = 600, 1500  # the latter is cells × doses
_INTRODUCTION = (
    "Escalation looks for the maximum tolerated dose (MTD), while backfill may treat more patients "
    "below it. A randomised comparison then chooses among the doses that go forward. The best dose "
    "is the scenario's correct one. The other sections count the dose that is chosen at the end."
)
_FINDINGS = {
    "mtd_found_pct": "True MTD found (%)",
    "compared_pct": "Comparison held (%)",
    "best_compared_pct": "Best dose goes forward (%)",
    "best_chosen_pct": "Best dose chosen (%)",
}
_BY_DOSE = {  # with the column that marks the doses to set in bold
    "mtd_pct": ("MTD (%)", "true_mtd"),
    "compared_pct": ("Compared (%)", "best"),
    "closed_for_toxicity_pct": ("Closed for toxicity (%)", ""),
    "closed_for_futility_pct": ("Closed for futility (%)", ""),
    "chosen_pct": ("Chosen (%)", "best"),
} | {f"{role}_patients": (f"Patients in {role}", "") for role in ROLES}


def optimisation(results: Results) -> Section | None:
    if "optimisation" not in results.tables:
        return None
    staged = results.where(lambda cell: len(results.rows("stages", cell)["role"]))
    if not staged.cells:
        return None
    parts: list[Part] = [Text(_INTRODUCTION)]
    for table in (_findings(staged), _costs(staged)):
        parts.append(folded(table.title, table, unless=len(table.rows) <= 20))
    further = [_by_dose(staged)]
    if "estimand_choices" in results.tables:
        further.append(_estimands(staged))
    parts += [Fold(table.title, [table], printed=False) for table in further if table.rows]
    return Section("optimisation", "Dose optimisation", parts)


def _blocks(results: Results, rows: Callable[[Cell], Sequence[Row]]) -> list[Block]:
    """One for each scenario and sample size that has any rows."""
    groups = grouped(results.cells, lambda c: f"{results.case_label(c)}, n = {c.sample_size}")
    blocks = (
        Block(k, [row for cell in cells for row in rows(cell)]) for k, cells in groups.items()
    )
    return [block for block in blocks if block.rows]


def _numbers(results: Results, table: str, column: str, cell: Cell) -> list[Number]:
    values, errors = (results.values(table, name, [cell]) for name in (column, f"{column}_se"))
    return [Number(value, error=error) for value, error in zip(values, errors, strict=True)]


def _findings(results: Results) -> Table:
    part = results.within(MOST_CELLS, MOST_TABLED)

    def rows(cell: Cell) -> list[Row]:
        return [[cell.design, *(part.mean("optimisation", name, [cell]) for name in _FINDINGS)]]

    note = "With no comparison, it is the MTD that goes forward. " + common.ERRORS
    header, note = ["Design", *_FINDINGS.values()], note + results.left_out(part)
    return Table("stage-findings", "What the stages find", header, _blocks(part, rows), note)


def _costs(results: Results) -> Table:
    part, unit = results.within(MOST_CELLS, MOST_TABLED), results.trial.time_unit
    durations = {
        "escalation_duration": f"Escalation ({unit}s)",
        "comparison_duration": f"Comparison ({unit}s)",
        "duration": f"In all ({unit}s)",
    }

    def rows(cell: Cell) -> list[Row]:
        counts = [n for name in ("patients", "dlts") for n in _numbers(part, "stages", name, cell)]
        times = [part.mean("optimisation", name, [cell]) for name in durations]
        return [[cell.design, *counts, *times]]

    header = ["Design", *(f"{what} in {role}" for what in ("Patients", "DLTs") for role in ROLES)]
    note = f"Means over the trials. {common.ERRORS}{results.left_out(part)}"
    title, blocks = "Patients, DLTs and time by stage", _blocks(part, rows)
    return Table("stage-costs", title, [*header, *durations.values()], blocks, note)


def _by_dose(results: Results) -> Table:
    part = results.within(MOST_VALUES // results.trial.levels, MOST_TABLED)

    def rows(cell: Cell) -> Iterator[Row]:
        table, name = part.rows("optimisation_doses", cell), cell.design
        for column, (said, marked) in _BY_DOSE.items():
            if table[column].any():
                bold = table[marked] if marked else np.zeros(len(table[column]), bool)
                pairs = zip(table[column].tolist(), bold.tolist(), strict=True)
                none, *doses = (Number(value, correct=correct) for value, correct in pairs)
                yield [name, said, *doses, none if column in ("mtd_pct", "chosen_pct") else ""]
                name = ""

    header = ["Design", "", *dose_words.headings(results.trial), "None"]
    note = (
        "The true MTD and the best dose are in bold. Rows that are zero throughout are left out."
        + results.left_out(part)
    )
    blocks = _blocks(part, lambda cell: list(rows(cell)))
    return Table("stage-doses", "The stages by dose", header, blocks, note, labels=2)


def _estimands(results: Results) -> Table:
    part = results.within(MOST_CELLS // len(ESTIMAND_NAMES), MOST_TABLED)
    columns = {"best_chosen_pct": "Best dose chosen (%)"}
    columns |= {
        f"differs_from_{k}_pct": f"Differs from {v.lower()} (%)" for k, v in ESTIMAND_NAMES.items()
    }

    def rows(cell: Cell) -> list[Row]:
        figures = [_numbers(part, "estimand_choices", column, cell) for column in columns]
        names = part.values("estimand_choices", "estimand", [cell])
        return [
            ["" if k else cell.design, ESTIMAND_NAMES[name], *(column[k] for column in figures)]
            for k, name in enumerate(names)
        ]

    header, note = ["Design", "Estimand", *columns.values()], common.ERRORS + results.left_out(part)
    title = "The dose that each estimand would choose"
    return Table("stage-estimands", title, header, _blocks(part, rows), note, labels=2)
