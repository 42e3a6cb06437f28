"""Words for the protocol: each design's description, and how the study was simulated."""

from collections.abc import Iterator
from importlib.metadata import version

from dosefind.designs.rules import NAMES
from dosefind.report.content import Block, Fold, Part, Section, Table, Text, count
from dosefind.report.dose_words import order_in_words, overdose_in_words
from dosefind.report.results import MOST_TABLED, Results, grouped
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell
from dosefind.truth.correct import Correct
from dosefind.truth.resolve import Truth

MOST_ACROSS, MOST_SIZES = 15, 6
_RULES = {
    "highest-safe": "the highest dose within every limit",
    "most-efficacious": "the most efficacious dose within every limit",
    "highest-utility": "the dose with the highest utility within every limit",
    "closest": "the dose whose DLT probability is closest to the limit",
}
_CHEUNG = "Cheung YK (2011). Dose Finding by the Continual Reassessment Method. Chapman & Hall/CRC."


def designs(results: Results) -> Section:
    part = results.best(MOST_TABLED)
    parts: list[Part] = [Text(cut, "note")] if (cut := results.left_out(part)) else []
    for name, cells in grouped(part.cells, lambda cell: cell.design).items():
        warnings = [Text(warning, "warning") for warning in results.warnings[name]]
        title = f"{name} (with a safety warning)" if warnings else name
        shown = len(part.designs) <= 6
        parts.append(Fold(title, [*warnings, *_design(results, cells)], open=shown))
    return Section("designs", "The designs", parts)


def _design(results: Results, cells: list[Cell]) -> Iterator[Part]:
    """Described under the study's own trial, if any cell leaves that unchanged."""
    trial = next((c.trial for c in cells if c.trial == results.settings.trial), cells[0].trial)
    usual = [cell for cell in cells if cell.trial == trial]
    *smaller, largest = (same[0] for same in grouped(usual, lambda c: c.sample_size).values())
    yield from _description(largest)
    if len(usual) < len(cells):
        yield Text(
            f"This describes the design as in the scenario {results.case_label(largest)}. Other "
            "scenarios or variants change the trial's limits or settings.",
            "note",
        )
    yield from (
        Text(reference, "reference") for reference in largest.settings.all_references(largest.trial)
    )
    for cell in smaller[-MOST_SIZES:]:
        title = f"The same for {count(cell.sample_size, 'patient')}"
        yield Fold(title, list(_description(cell)), printed=False)


def _description(cell: Cell) -> Iterator[Part]:
    design, size = cell.settings, cell.sample_size
    if design.simulation_only:  # its cohorts and safety rules change nothing that is reported
        yield Text(design.describe_model(cell.trial, size))
        return
    yield from (Text(paragraph) for paragraph in design.describe(cell.trial, size) if paragraph)
    for title, (header, *rows) in design.notes(design.own_trial(cell.trial), size):
        if len(rows) <= 2 * len(header):
            yield Table("", title, header, [Block("", rows)])
            continue
        for start in range(0, len(rows), MOST_ACROSS):  # a long, narrow table reads better across
            top, *turned = zip(header, *rows[start : start + MOST_ACROSS], strict=True)
            yield Table("", "" if start else title, top, [Block("", turned)])


def correct_rule(truth: Truth, correct: Correct, trial: Trial) -> str:
    said = _RULES[truth.aim.rule]
    if truth.aim.rule == "highest-safe" and not trial.order.is_one_order:
        said += " (of several that cannot be compared, those nearest to a limit on toxicity)"
    if truth.aim.margin is not None:
        said += (
            f" (but none if even the lowest is more than {100 * truth.aim.margin:g} points over)"
        )
    if truth.utilities is not None and (worth := correct.utilities.joint):
        said += (
            f" (a response alone is worth {worth.response:g}, with a DLT {worth.both:g}, neither "
            f"{worth.neither:g}, and a DLT alone {worth.dlt:g})"
        )
    return said


def methods(results: Results) -> Section:
    settings, trial = results.settings, results.settings.trial
    truths = [cells[0].truth for cells in results.cases.values()]
    rules = " or ".join(
        dict.fromkeys(correct_rule(truth, settings.correct, trial) for truth in truths)
    )
    limits = ", ".join(
        f"{NAMES[name]} at {'least' if name == 'response' else 'most'} {100 * limit:g}%"
        for name, limit in trial.limits.given().items()
    )
    arrival = trial.accrual.in_words(trial.span(trial.accrual.mean_gap))
    stated = f"The trial's limits are: {limits}. " if limits else ""
    overdose = overdose_in_words(
        trial,
        "any dose above the highest correct one or, where none is correct, any dose that exceeds "
        "the limit of a toxicity",
    )
    paragraphs = [
        f"Each design was simulated in {count(settings.trials, 'trial')} for each scenario and "
        f"sample size, with dosefind {version('dosefind')} and seed {settings.seed}. Unless a "
        f"variant or a design says otherwise, patients arrive {arrival}. Every design meets the "
        "same simulated patients, so designs are compared trial by trial.",
        f"Unless a scenario names it, the correct dose is {rules}. {stated}"
        f"A limit counts as met within {100 * settings.correct.tolerance:g}% (absolute). Where "
        "no dose qualifies, it is correct to select none. An overdose is "
        f"{overdose}.{order_in_words(trial)}",
        "Monte Carlo error is the uncertainty that comes from simulating a finite number of "
        "trials. Scenarios share their random numbers, so the error given for a mean over "
        "scenarios is the mean of their errors, which is an upper bound.",
        "Beside this report, tables.xlsx and tables.tex hold its tables, the figures folder its "
        "figures, and the tables folder every number at full precision. The command dosefind run "
        "manifest.json repeats the study.",
    ]
    parts = [*map(Text, paragraphs), Text(_CHEUNG, "reference")]
    return Section("methods", "How this was simulated", parts)
