"""The design in words, equations and tables, and what it does in the first cohorts."""

import re
from collections.abc import Iterator
from math import comb

from dosefind.conduct.estimates import by_dose
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.outcome_strings import letters_for
from dosefind.conduct.paths import TIES, DosePaths, Node, grow_paths
from dosefind.documents.design_tables import estimate_cells, own_tables
from dosefind.documents.model import Equation, Heading, Paragraph, Part, Table
from dosefind.documents.protocol.by_dose import levels_table
from dosefind.documents.wording import (
    EVENT_NAMES,
    decision,
    dose_heading,
    flagged,
    flags_explained,
    reason,
    series,
)
from dosefind.report.content import BLANK, capital, count
from dosefind.study.cells import Cell

MOST_PATHS = 40
MOST_COHORTS = 4
MOST_ONE_COHORT = 300  # outcomes of the first cohort
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


def design_parts(design: LiveDesign, sample_size: int) -> Iterator[Part]:
    settings, trial = design.settings, design.trial
    opening, model, rules, *further = settings.describe(trial, sample_size)
    yield Heading("Design")
    yield Paragraph(opening)
    yield levels_table(trial)
    yield _outcomes(design)
    yield Heading("Model and dose rule", 2)
    yield Paragraph(model)
    if equations := settings.equations(trial, sample_size):
        counted = ", with the levels numbered from 1 for the lowest dose whatever their labels"
        yield Paragraph(f"In symbols{counted if trial.dose_labels else ''}:")
        yield from map(Equation, equations)
    yield Heading("Rules in force", 2)
    yield from (Paragraph(rule, "bullet") for rule in _SENTENCE_END.split(rules))
    yield from (Paragraph(paragraph) for paragraph in further if paragraph)
    tables = list(own_tables(design, sample_size))
    yield from tables
    if not any("prior" in table.caption.lower() for table in tables):
        yield from _prior(design)


def comparator_parts(cell: Cell) -> Iterator[Part]:
    settings, size = cell.settings, cell.sample_size
    yield Heading(f"The comparator {cell.design}", 2)
    if settings.simulation_only:  # its cohorts and safety rules change nothing that is reported
        yield Paragraph(settings.describe_model(cell.trial, size))
    else:
        yield from (Paragraph(text) for text in settings.describe(cell.trial, size) if text)


def _outcomes(design: LiveDesign) -> Table:
    trial, limits, rows = design.trial, design.trial.limits.given(), []
    for outcome, window in design.windows.items():
        bound = "at least" if outcome == "response" else "at most"
        rows.append(
            [
                capital(EVENT_NAMES[outcome]),
                trial.span(window) if window else "known at once",
                f"{bound} {100 * limits[outcome]:g}%" if outcome in limits else "no limit",
            ]
        )
    header = ["Outcome", "Assessment window", "Acceptable probability"]
    return Table("The outcomes that the design reads", header, rows)


def _prior(design: LiveDesign) -> Iterator[Table]:
    """The fit to nobody, for a design with a model."""
    fit = design.decide(nobody := design.read())
    if (posterior := design.posterior()) is None:
        return
    rows = [
        {"Level": dose_heading(design.trial, row["dose_level"])}
        | estimate_cells(design, row, observed=False)
        for row in by_dose(design, nobody, fit, posterior)
    ]
    note = "The design's estimate before any patient is treated, with its 95% prior interval."
    if skeleton := posterior.get("summary", {}).get("skeleton"):
        note += f" The response is that under skeleton {skeleton:g}."
    note = f"{note} {design.settings.about_estimates(design.trial)}".strip()
    yield Table.of("The prior by dose", rows, note)


def first_paths(design: LiveDesign) -> Iterator[Part]:
    """As many cohorts as fit a page."""
    nobody, cohorts = design.read(), 1
    yield Heading("The first dose decisions")
    if (ways := _outcomes_of(design, design.decide(nobody).patients)) > MOST_ONE_COHORT:
        yield Paragraph(f"The first cohort has {ways:,} possible outcomes, too many to list here.")
        return
    paths = grow_paths(design, nobody, cohorts)
    while cohorts < MOST_COHORTS:
        ends = [node for node, _ in _ends(paths.root, [])]
        sizes = [node.cohort_size or 0 for node in ends]
        goes_on = any(node.cohort_size and node.reason != "comparison" for node in ends)
        if not goes_on or sum(_outcomes_of(design, size) for size in sizes) > MOST_PATHS:
            break
        cohorts += 1
        paths = grow_paths(design, nobody, cohorts)
    yield Paragraph(
        "The table gives the design's decision after each possible outcome of the first "
        f"{'cohort' if cohorts == 1 else count(cohorts, 'cohort')}. Each cohort is followed to the "
        "end of its assessment windows, and an event is placed halfway through its window."
    )
    yield _paths_table(design, paths)


def _outcomes_of(design: LiveDesign, patients: int) -> int:
    return comb(patients + len(letters_for(design.outcomes)) - 1, patients)


def _flagged(text: str, node: Node) -> str:
    return flagged(text, close_call=node.close_call, alert=bool(node.alerts))


def _ends(node: Node, cohorts: list[str]) -> Iterator[tuple[Node, list[str]]]:
    """The last decision of each path. A cohort has the flags of the decision that gave its dose."""
    if not node.children or node.reason == "comparison":  # whose list is not given away
        yield node, cohorts
        return
    for child in node.children:
        yield from _ends(child, [*cohorts, _flagged(child.path[-1], node)])


def _paths_table(design: LiveDesign, paths: DosePaths) -> Table:
    ends = list(_ends(paths.root, []))
    depth = max(len(cohorts) for _, cohorts in ends)
    rows = []
    for node, cohorts in ends:
        then = decision(design.trial, node.action, node.next_dose, node.cohort_size)
        why = reason(node.reason)
        if node.reason == "comparison":
            then, why = "Begin the randomised comparison", "escalation has ended"
        path = [*cohorts, *[BLANK] * (depth - len(cohorts))]
        rows.append([*path, _flagged(then, node), capital(why)])
    letters = [
        f"{letter} is {series([EVENT_NAMES[event] for event in events] or ['no event'])}"
        for letter, events in letters_for(design.outcomes).items()
    ]
    note = f"A cohort is its dose level, and then a letter for each patient: {'; '.join(letters)}."
    note += flags_explained(text for row in rows for text in row)
    if any(node.reason == "randomised" for node in paths.root.walk()):
        note += " A randomised dose is the one that the study's seed gives."
    if design.settings.draws_ties(design.trial):
        note += f" {TIES}"
    header = [*(f"Cohort {k}" for k in range(1, depth + 1)), "Decision", "Reason"]
    return Table("Dose paths", header, rows, note, labels=depth)
