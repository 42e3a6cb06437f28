"""The operating characteristics of backfill and of the randomised comparison."""

from collections.abc import Iterator, Sequence

from dosefind.conduct.live import LiveDesign
from dosefind.documents.model import Heading, Paragraph, Part, Table
from dosefind.documents.protocol.by_dose import Line, by_dose_table
from dosefind.documents.protocol.errors import ERRORS, errors_note, mean_where, with_error
from dosefind.documents.protocol.scenarios import Case, marked
from dosefind.report.content import Number, capital
from dosefind.report.results import Results

_COUNTED = {"patients": "Patients", "dlts": "DLTs", "responses": "Responses"}
_SHARES = {
    "mtd_found_pct": "Escalation finds the true MTD",
    "compared_pct": "Doses are compared",
    "best_compared_pct": "A correct dose goes forward",
    "best_chosen_pct": "A correct dose is chosen",
}
_DURATIONS = {"escalation_duration": "Escalation", "comparison_duration": "Comparison"}
_BY_DOSE = {
    "mtd_pct": "Selected by escalation (%)",
    "compared_pct": "Compared (%)",
    "closed_for_toxicity_pct": "Closed for toxicity (%)",
    "closed_for_futility_pct": "Closed for futility (%)",
    "chosen_pct": "Chosen (%)",
}
_ESTIMANDS = "The final choice under each tumor estimand: % of trials that choose a correct dose"


def stage_parts(results: Results, design: LiveDesign, cases: Sequence[Case]) -> Iterator[Part]:
    rules = design.spec.rules
    used = {"escalation": True, "backfill": rules.backfill, "comparison": rules.compare}
    roles = [role for role, rule in used.items() if rule]
    final = " The dose selected there is the comparison's final choice." if rules.compare else ""
    yield Heading("Dose optimisation")
    yield Paragraph(f"The tables above count the patients of every stage.{final}")
    yield _by_role(results, roles, cases)
    if rules.compare:
        yield _programme(results, design, cases)
    if stated := [case for case in cases if not case.random]:
        yield _by_dose(results, design, roles, stated)
    if "estimand_choices" in results.tables:
        yield from _by_estimand(results, cases)


def _by_role(results: Results, roles: Sequence[str], cases: Sequence[Case]) -> Table:
    counted = {
        column: name for column, name in _COUNTED.items() if column in results.tables["stages"]
    }
    rows = []
    for case in cases:
        for position, role in enumerate(roles):
            chosen = results.values("stages", "role", case.cells) == role
            means = [mean_where(results, "stages", column, case, chosen) for column in counted]
            rows.append(["" if position else case.name, capital(role), *map(with_error, means)])
    header = ["Scenario", "Role", *counted.values()]
    return Table("Mean numbers in a trial, by role", header, rows, errors_note(cases), labels=2)


def _programme(results: Results, design: LiveDesign, cases: Sequence[Case]) -> Table:
    columns = {column: f"{name} (%)" for column, name in _SHARES.items()}
    columns |= {
        column: f"{name} ({design.trial.time_unit}s)" for column, name in _DURATIONS.items()
    }
    rows = [
        [case.name, *(with_error(results.mean("optimisation", c, case.cells)) for c in columns)]
        for case in cases
    ]
    note = (
        "The true MTD is the highest dose within every limit on toxicity, or the correct dose if "
        f"the study's rule is on toxicity alone. {errors_note(cases)}"
    )
    return Table("From escalation to the final dose", ["Scenario", *columns.values()], rows, note)


def _by_dose(
    results: Results, design: LiveDesign, roles: Sequence[str], cases: Sequence[Case]
) -> Table:
    columns = dict(_BY_DOSE) if design.spec.rules.compare else {}
    columns |= {f"{role}_patients": f"{capital(role)} patients" for role in roles}
    lines: list[Line | str] = []
    for case in cases:
        found = results.rows("optimisation_doses", case.cells[0])
        lines.append(case.name)
        for column, name in columns.items():
            pairs = zip(found[column][1:], found[f"{column}_se"][1:], strict=True)
            figures = [with_error(Number(value, 1, error)) for value, error in pairs]
            lines.append(([name], marked(figures, case.cells[0].truth.correct_doses), []))
    note = f"{ERRORS} Correct doses are in bold."
    return by_dose_table(cases[0].cells[0].trial, "The stages by dose level", lines, note)


def _by_estimand(results: Results, cases: Sequence[Case]) -> Iterator[Table]:
    rows = []
    for case in cases:
        names = results.values("estimand_choices", "estimand", case.cells)
        row = {
            capital(name.replace("_", " ").replace("locf", "LOCF")): with_error(
                mean_where(results, "estimand_choices", "best_chosen_pct", case, names == name)
            )
            for name in dict.fromkeys(names)
        }
        if row:
            rows.append({"Scenario": case.name} | row)
    if rows:
        yield Table.of(_ESTIMANDS, rows, errors_note(cases))
