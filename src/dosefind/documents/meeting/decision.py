"""The recommendation, and the estimates and stopping rules behind it."""

from collections.abc import Iterator

from dosefind.conduct.comparison import arm_table
from dosefind.conduct.counts import Counts
from dosefind.conduct.estimates import DoseRow, figure_text
from dosefind.documents.design_tables import estimate_cells
from dosefind.documents.figures import figure
from dosefind.documents.meeting.case import Meeting
from dosefind.documents.meeting.listing import counts_table
from dosefind.documents.meeting.waiting import waiting_parts
from dosefind.documents.model import Heading, Paragraph, Part, Strong, Table
from dosefind.documents.wording import EVENT_NAMES, dose_heading, percent, series
from dosefind.report.conduct_plots import estimates_plot
from dosefind.report.content import BLANK, capital

_CRITERIA = {"p_safe": "P(safe)", "p_effective": "P(effective)", "utility": "Utility"}


def recommendation_parts(meeting: Meeting) -> Iterator[Part]:
    result = meeting.result
    yield Heading("Recommendation")
    yield Paragraph(result.headline(), "lead")
    yield Paragraph(f"Reason: {result.explanation}.")
    if result.converged is False:
        yield Paragraph("The sampler did not converge, so the estimates are rough.", "alert")
    if result.action == "wait":
        yield from waiting_parts(meeting)
        if result.details:
            yield Paragraph("On the data so far:")
            yield from (Paragraph(f"{capital(said)}.", "bullet") for said in result.details)
    elif result.patients:
        yield from (Paragraph(f"{capital(said)}.", "bullet") for said in _grounds(meeting))


def _grounds(meeting: Meeting) -> Iterator[str]:
    result, trial = meeting.result, meeting.design.trial
    for rule in result.stopping_rules:
        if rule["met"]:
            yield f"a stopping rule is met. {rule['rule']} ({rule['state']})"
    yield from result.details
    if result.arms:
        return
    if result.model_dose and result.model_dose != result.next_dose:
        own = trial.dose_name(result.model_dose)
        yield f"before the start-up and safety rules, the design chose {own}"
    at_issue = (meeting.fit.current, result.next_dose or 1)
    yield from (_dose_in_numbers(meeting, level) for level in dict.fromkeys(at_issue) if level)


def _dose_in_numbers(meeting: Meeting, level: int) -> str:
    had = Counts.of(meeting.patients, meeting.fit)
    data = f"has had {had.dlts_in(level)}" if had.treated[level - 1] else "is untried"
    _, *cells, _ = _estimates(meeting, meeting.result.doses[level - 1]).items()
    figures = "; ".join(f"{heading} {text}" for heading, text in cells if text != BLANK)
    said = f"{meeting.design.trial.dose_name(level)} {data}"
    return f"{said}. Its figures are: {figures}" if figures else said


def _arms(meeting: Meeting) -> Iterator[Part]:
    header, *rows = arm_table(meeting.result.arms)
    named = [
        [dose_heading(meeting.design.trial, arm["dose_level"]), *map(capital, row[1:])]
        for arm, row in zip(meeting.result.arms, rows, strict=True)
    ]
    note = (
        "An arm's analysis leaves out patients whose DLT outcome is pending, and counts a response "
        "that is not yet known as none. An admissible arm could be chosen on today's data."
    )
    yield Heading("The randomised comparison")
    yield Table("The arms, on today's data", list(map(capital, header)), named, note)


def evidence_parts(meeting: Meeting) -> Iterator[Part]:
    result = meeting.result
    if result.arms:
        yield from _arms(meeting)
    yield Heading("Results by dose")
    if result.drugs:
        caption = "The grid: the DLTs and patients so far at each pair, and the estimates"
        yield figure(caption, estimates_plot("", result.to_dict() | {"alerts": []}))
    yield counts_table(meeting)
    rows = [_estimates(meeting, row) for row in result.doses]
    yield Table.of("Estimates by dose level", rows, _estimates_note(meeting))
    if not result.drugs and (result.patients or result.intervals == "credible"):
        drawing = estimates_plot("", result.to_dict() | {"alerts": []})
        drawing.set_figheight(3.8)
        yield figure(
            "The estimates, beside the events so far with pending patients counted", drawing
        )
    yield Heading("Stopping rules")
    rules = [
        {
            "Rule": rule["rule"],
            "Today": capital(rule["state"]),
            "Met": Strong("Yes") if rule["met"] else "No",
        }
        for rule in result.stopping_rules
    ]
    yield Table.of("The state of each rule that can end the trial", rules)


def _estimates(meeting: Meeting, row: DoseRow) -> dict[str, str]:
    design, result = meeting.design, meeting.result
    observed = result.intervals != "credible"
    cells = {"Level": dose_heading(design.trial, row["dose_level"])}
    cells |= estimate_cells(design, row, observed=observed)
    if observed and result.action == "finished":
        for outcome in design.outcomes:
            cells[f"Final {EVENT_NAMES[outcome]} estimate (%)"] = percent(row[outcome])
    for name, heading in (_CRITERIA | design.settings.detail_headings).items():
        if any(each.get(name) is not None for each in result.doses):
            cells[heading] = BLANK if row[name] is None else figure_text(row[name])
    cells["Admissible"] = "Yes" if row["admissible"] else "No"
    if row["dose_level"] == result.next_dose:
        return {heading: Strong(text) for heading, text in cells.items()}
    return cells


def _estimates_note(meeting: Meeting) -> str:
    result, first = meeting.result, meeting.result.doses[0]
    if result.intervals == "credible":
        said = ["Each percentage is the design's estimate, with its 95% credible interval."]
    else:
        said = ["Each percentage is the rate among known outcomes, with its exact 95% interval."]
    if result.arms:
        said.append("The design's own figures are those at the end of escalation.")
    limits = [
        f"{EVENT_NAMES[outcome]} at {'least' if outcome == 'response' else 'most'} {100 * limit:g}%"
        for outcome, limit in result.limits.items()
        if limit is not None
    ]
    if limits:
        said.append(f"The {'limits are' if limits[1:] else 'limit is'} {series(limits)}.")
    if first.get("p_safe") is not None:
        guarded = meeting.design.settings.guarded_limit
        said.append(f"P(safe) is the probability that a dose does not exceed {guarded}.")
    if key := meeting.design.settings.key_to_details(meeting.design.trial):
        said.append(key)
    if first.get("p_effective") is not None:
        said.append("P(effective) is the probability that it meets the limit on efficacy.")
    said.append(
        "An admissible dose is one that the design does not rule out, if it can be reached."
    )
    if result.next_dose:
        said.append(f"The {'next' if result.action == 'treat' else 'selected'} dose is in bold.")
    return " ".join(said)
