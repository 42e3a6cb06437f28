"""What was simulated: the scenarios, the variants and how patients arrive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from dosefind.documents.model import Heading, Paragraph, Part, Strong, Table
from dosefind.documents.protocol.by_dose import Line, by_dose_table
from dosefind.documents.wording import (
    EVENT_NAMES,
    percent,
    series,
    settings_in_words,
)
from dosefind.report.content import BLANK, capital, count
from dosefind.report.dose_words import overdose_in_words
from dosefind.report.results import grouped
from dosefind.report.sections.designs import correct_rule
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell
from dosefind.study.loading import Study
from dosefind.study.scenarios import stated_scenarios
from dosefind.terms.events import OUTCOMES

_IN_THE_TABLE = {*OUTCOMES, "limits", "correct_doses"}
_ALONG_AN_ORDER = " Each curve is laid along a random complete order that agrees with the doses'."


@dataclass(frozen=True)
class Case:
    """A stated scenario, or a whole set of random ones, under one variant."""

    name: str
    cells: list[Cell]
    random: bool


def cases_of(study: Study, cells: Sequence[Cell]) -> list[Case]:
    sets = {
        member: name
        for name, wanted in study.settings.random_scenarios.items()
        for member in wanted.names(name)
    }
    found = grouped(cells, lambda cell: (sets.get(cell.scenario, cell.scenario), cell.variant))
    cases = []
    for (name, variant), members in found.items():
        random = members[0].scenario in sets
        title = f"{name} ({count(len(members), 'random scenario')})" if random else name
        cases.append(
            Case(f"{title}, {variant}" if study.settings.variants else title, members, random)
        )
    return cases


def scenario_parts(study: Study, trial: Trial, cases: Sequence[Case]) -> Iterator[Part]:
    """`trial` is as the design runs it."""
    settings, cells = study.settings, [cell for case in cases for cell in case.cells]
    arrival = trial.accrual.in_words(trial.span(trial.accrual.mean_gap))
    together = {
        "always": " The patients of a cohort enter on one day.",
        "start-up": " The patients of a start-up cohort enter on one day.",
    }
    rules = series(
        dict.fromkeys(correct_rule(cell.truth, settings.correct, cell.trial) for cell in cells),
        "or",
    )
    overdose = overdose_in_words(
        cells[0].trial,
        "a dose above the highest correct one or, where none is correct, a dose that exceeds the "
        "limit of a toxicity",
    )
    yield Heading("Simulation study")
    yield Paragraph(
        f"The design was simulated in {count(settings.trials, 'trial')} under each scenario. "
        f"Patients arrive {arrival}."
        f"{together.get(trial.accrual.together or '', '')} Unless a scenario names it, the correct "
        f"dose is {rules}. A limit counts as met within {100 * settings.correct.tolerance:g}% "
        "(absolute). Where no dose qualifies, it is correct to select none. An overdose is "
        f"{overdose}."
    )
    if trial.path_levels:
        yield Paragraph(
            "The design gives only the doses of its path, but is judged against all "
            f"{cells[0].trial.levels} doses of the trial."
        )
    if stated := [case for case in cases if not case.random]:
        yield _truths(cells[0].trial, stated)
    if any(cell.trial.limits != trial.limits for cell in cells):
        yield Paragraph(
            "Some scenarios have other limits than those of the design above. In them, the design "
            "was simulated with the scenario's limits."
        )
    if any(case.random for case in cases):
        yield Paragraph(
            "A set of random scenarios is drawn from the pseudo-uniform class of curves (Clertant "
            "and O'Quigley 2017), and its results are means over the set."
            + ("" if cells[0].trial.order.is_one_order else _ALONG_AN_ORDER)
        )
    yield from _further_settings(study, cells)


def _truths(trial: Trial, cases: Sequence[Case]) -> Table:
    """Variants that leave a scenario's probabilities alone share its rows."""
    lines: list[Line] = []
    for scenario, cells in grouped((case.cells[0] for case in cases), lambda c: c.scenario).items():
        alike = grouped(
            cells, lambda c: f"{c.truth.probabilities} {c.truth.limits} {c.truth.correct_doses}"
        )
        for same in alike.values():
            truth = same[0].truth
            name = scenario if len(alike) == 1 else f"{scenario}, {series(c.variant for c in same)}"
            correct = ", ".join(map(trial.label, truth.correct_doses)) or "none"
            for outcome, values in truth.probabilities.items():
                figures = marked([percent(p) for p in values], truth.correct_doses)
                limit = f"{100 * truth.limits[outcome]:g}" if outcome in truth.limits else BLANK
                lines.append(([name, capital(EVENT_NAMES[outcome])], figures, [limit, correct]))
                name = correct = ""
    caption = "The scenarios: true probabilities (%) within each outcome's window, by dose level"
    note = "Correct doses are in bold."
    return by_dose_table(trial, caption, lines, note, first=["Scenario"], last=["Limit", "Correct"])


def marked(by_dose: Sequence[str], correct: Sequence[int]) -> list[str]:
    return [Strong(text) if j in correct else text for j, text in enumerate(by_dose, 1)]


def _further_settings(study: Study, cells: Sequence[Cell]) -> Iterator[Part]:
    scenarios, variants = {cell.scenario for cell in cells}, {cell.variant for cell in cells}
    rows = [
        [f"Scenario {name}", settings_in_words(given)]
        for name, scenario in stated_scenarios(study).items()
        if name in scenarios
        and (given := scenario.model_dump(mode="json", exclude_unset=True, exclude=_IN_THE_TABLE))
    ]
    for name, variant in study.settings.variants.items():
        if name in variants:
            given = variant.model_dump(
                mode="json", exclude_unset=True, exclude={"scenarios", "designs"}
            )
            rows.append([f"Variant {name}", settings_in_words(given) or "no change"])
    yield Paragraph(
        f"Unless {'the table below' if rows else 'a scenario'} says otherwise, the time to an "
        "event is exponential, and no patient drops out."
    )
    if rows:
        note = "Settings have the names that they have in the study file."
        yield Table("Further assumptions of the simulations", ["Where", "Settings"], rows, note)
