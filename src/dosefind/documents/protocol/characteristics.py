"""The operating characteristics, each with its Monte Carlo standard error."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from dosefind.documents.figures import figure
from dosefind.documents.model import Heading, Paragraph, Part, Strong, Table
from dosefind.documents.protocol.by_dose import Line, by_dose_table
from dosefind.documents.protocol.errors import ERRORS, errors_note, mean_where, with_error
from dosefind.documents.protocol.scenarios import Case, marked
from dosefind.documents.protocol.selection_plot import MOST_PANELS, most_panels, selection_plot
from dosefind.documents.protocol.simulations import Simulations, Totals
from dosefind.documents.wording import EVENT_NAMES, percent, reason
from dosefind.metrics.sums import Sums
from dosefind.report.content import Number, capital
from dosefind.report.results import Results, mean_of
from dosefind.settings.trial import Trial
from dosefind.study.cells import Cell
from dosefind.terms.reasons import STOPS

_VERDICTS = {
    "Selects a correct dose": ("pcs", "pcs_pct"),
    "Selects an overdose": ("overdose", "overdose_pct"),
    "Patients at a correct dose": ("pcs", "patients_at_correct_pct"),
    "Patients at an overdose": ("overdose", "patients_overdosed_pct"),
}


def characteristic_parts(simulations: Simulations, cases: Sequence[Case]) -> Iterator[Part]:
    results, trial = simulations.results, cases[0].cells[0].trial
    totals = [simulations.totals(case.cells) for case in cases]
    yield Heading("Operating characteristics")
    yield Paragraph(
        "A Monte Carlo standard error is the uncertainty that comes from simulating a finite "
        "number of trials. It is not the variation from one trial to another."
    )
    yield from _poor_sampling(results, cases)
    yield _summary(results, cases)
    if stated := [(case, of) for case, of in zip(cases, totals, strict=True) if not case.random]:
        yield _by_dose(results, trial, stated)
        drawn = [case for case, _ in stated[: most_panels(trial)]]
        some = f", in the first {len(drawn)} scenarios" if len(stated) > len(drawn) else ""
        caption = f"How often each dose is selected, beside the true probabilities{some}"
        yield figure(caption, selection_plot(results, trial, drawn))
    if "intervals" in results.tables:
        yield _by_interval(results, cases)
    yield _size(results, trial, cases, totals)
    yield _stops(results, cases)
    if stated and "patients" in results.tables:
        yield _examples(results, trial, [case for case, _ in stated[:MOST_PANELS]])


def comparison(results: Results, design: str, cases: Mapping[str, list[Case]]) -> Iterator[Part]:
    """`cases` are by design."""
    own = {case.name: case for case in cases[design]}
    rows: list[list[str]] = []
    for name, case in own.items():
        rows.append([name])
        for other, theirs in cases.items():
            for cells in (each.cells for each in theirs if each.name == name):
                means = [results.mean(*source, cells) for source in _COMPARED.values()]
                gaps = [_difference(results, figure, case.cells, cells) for figure in _PAIRED]
                rows.append([other, *map(with_error, means), *map(with_error, gaps)])
    header = ["Design", *_COMPARED, "Difference in correct", "Difference in overdose"]
    note = (
        f"{ERRORS} A difference is {design} minus the other design, in percentage points. Every "
        "design meets the same simulated patients, so its error is that of a paired difference."
    )
    yield Heading("Comparison with other designs")
    yield Table("The design beside its comparators", header, rows, note)


_PAIRED = ("pcs", "overdose")
_COMPARED = {
    "Correct (%)": ("pcs", "pcs_pct"),
    "Overdose (%)": ("overdose", "overdose_pct"),
    "Patients at an overdose (%)": ("overdose", "patients_overdosed_pct"),
    "Patients": ("conduct", "patients"),
    "Duration": ("conduct", "duration"),
}


def _difference(results: Results, figure: str, own: list[Cell], other: list[Cell]) -> Number:
    """The table of paired differences has each pair of designs once, in either order."""
    found = []
    for first, second, sign in ((own, other, 1), (other, own, -1)):
        for cell in first:
            rows = results.rows("paired_differences", cell)
            paired = rows["versus"] == second[0].design
            values, errors = (rows[f"{figure}_difference{end}"][paired] for end in ("", "_se"))
            found.append(np.array([sign * values, errors], float))
    return mean_of(*np.hstack(found))


def _mean(values: NDArray[np.float64], digits: int = 1) -> Number:
    sums = Sums()
    sums.add(values)
    return Number(float(sums.mean), digits, float(sums.error))


def _poor_sampling(results: Results, cases: Sequence[Case]) -> Iterator[Part]:
    poor = [case for case in cases if results.values("diagnostics", "poor", case.cells).any()]
    if poor:
        yield Paragraph(
            f"The sampler mixed poorly under {', '.join(case.name for case in poor)}, so those "
            "figures are rough. Raise the design's draws.",
            "alert",
        )


def _summary(results: Results, cases: Sequence[Case]) -> Table:
    rows = []
    for case in cases:
        figures = [results.mean(*source, case.cells) for source in _VERDICTS.values()]
        none = results.values("selection", "dose", case.cells) == 0
        figures.insert(2, mean_where(results, "selection", "selected_pct", case, none))
        rows.append([case.name, *map(with_error, figures)])
    header = ["Scenario", *_VERDICTS]
    header.insert(3, "Selects no dose")
    note = f"{errors_note(cases)} Where no dose is correct, selecting none counts as correct."
    return Table("Selection (% of trials) and treatment (% of patients)", header, rows, note)


def _by_dose(results: Results, trial: Trial, stated: Sequence[tuple[Case, Totals]]) -> Table:
    lines: list[Line | str] = []
    for case, totals in stated:
        cell = case.cells[0]
        found, correct = results.rows("selection", cell), cell.truth.correct_doses
        lines.append(case.name)
        for outcome, values in cell.truth.probabilities.items():
            true = marked([percent(p) for p in values], correct)
            lines.append(([f"True {EVENT_NAMES[outcome]} (%)"], true, ["", ""]))
        for column, name, digits, total in (
            ("selected_pct", "Selected (%)", 1, None),
            ("carried_pct", "Carried on (%)", 1, None),
            ("patients", "Patients", 1, totals.patients),
            ("dlts", "DLTs", 2, totals.dlts),
        ):
            if column not in found or np.isnan(found[column]).all():
                continue
            pairs = zip(found[column], found[f"{column}_se"], strict=True)
            none, *by_dose = (with_error(Number(value, digits, error)) for value, error in pairs)
            if total is None:
                ends = [none if correct else Strong(none), ""]
            else:
                ends = ["", with_error(_mean(total, digits))]
            lines.append(([name], marked(by_dose, correct), ends))
    note = f"Patients and DLTs are means over the trials. {ERRORS} The correct choice is in bold."
    return by_dose_table(trial, "Results by dose level", lines, note, last=["No dose", "Total"])


def _by_interval(results: Results, cases: Sequence[Case]) -> Table:
    first = results.rows("intervals", cases[0].cells[0])
    low, high = (
        100 * first[end][first["interval"] == "target"][0] for end in ("dlt_from", "dlt_to")
    )
    headings = {
        "under": f"under {low:g}%",
        "target": f"{low:g}% to {high:g}%",
        "over": f"over {high:g}%",
    }
    rows = []
    for case in cases:
        row = {"Scenario": case.name}
        for column, name in (("selected_pct", "Selected"), ("patients_pct", "Patients")):
            for interval, heading in headings.items():
                chosen = results.values("intervals", "interval", case.cells) == interval
                row[f"{name}: {heading}"] = with_error(
                    mean_where(results, "intervals", column, case, chosen)
                )
        rows.append(row)
    caption = "By true DLT probability: selection (% of trials) and treatment (% of patients)"
    return Table.of(caption, rows, errors_note(cases))


def _size(results: Results, trial: Trial, cases: Sequence[Case], totals: Sequence[Totals]) -> Table:
    rows = []
    for case, of in zip(cases, totals, strict=True):
        row = [case.name]
        for name, values, digits in (("patients", of.patients, 0), ("duration", of.duration, 1)):
            ends = np.quantile(values, [0.5, 0.05, 0.95], method="inverted_cdf")
            median, low, high = (f"{end:.{digits}f}" for end in ends)
            row += [with_error(results.mean("conduct", name, case.cells)), median, f"{low}–{high}"]
        rows.append(row)
    header = ["Scenario"]
    for name in ("Patients", "Duration"):
        header += [f"{name}: mean", "Median", "5% to 95%"]
    note = f"Duration is from the first patient's entry to the final analysis. {errors_note(cases)}"
    return Table(f"Patients in a trial, and its duration in {trial.time_unit}s", header, rows, note)


def _stops(results: Results, cases: Sequence[Case]) -> Table:
    cells = [cell for case in cases for cell in case.cells]
    early = [code for code in STOPS if code != "sample_size"]
    early = [code for code in early if results.values("conduct", f"stop_{code}_pct", cells).any()]
    rows = []
    for case in cases:
        full = results.mean("conduct", "stop_sample_size_pct", case.cells)
        reasons = [results.mean("conduct", f"stop_{code}_pct", case.cells) for code in early]
        figures = [full, full._replace(value=100 - full.value), *reasons]
        rows.append([case.name, *map(with_error, figures)])
    header = ["Scenario", "At the sample size", "Earlier, in all"]
    header += [capital(reason(code)) for code in early]
    return Table("Why enrolment ended (% of trials)", header, rows, errors_note(cases))


def _examples(results: Results, trial: Trial, cases: Sequence[Case]) -> Table:
    rows = []
    for case in cases:
        cell = case.cells[0]
        patients, decisions = (results.rows(name, cell) for name in ("patients", "decisions"))
        first = (patients["trial"] == 0) & (patients["role"] == "escalation")
        had_dlt = patients["dlt_time"][first] <= cell.trial.window("dlt")
        steps = []
        for level, run in groupby(
            zip(patients["dose_level"][first], had_dlt, strict=True), lambda x: x[0]
        ):
            dlts = [dlt for _, dlt in run]
            steps.append(f"{trial.label(level)} ({sum(dlts)}/{len(dlts)})")
        selected = int(decisions["dose"][decisions["trial"] == 0][-1])
        rows.append(
            [case.name, ", ".join(steps), trial.dose_name(selected) if selected else "no dose"]
        )
    header = ["Scenario", "Levels in the order of escalation (DLTs/patients)", "Selected"]
    note = (
        "DLTs are those known at the final analysis. One trial shows how a design works, and not "
        "how well."
    )
    return Table("The first simulated trial of each scenario", header, rows, note)
