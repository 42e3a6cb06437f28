"""The pack for a dose-escalation meeting: today's decision, and all that the committee needs."""

from collections import Counter
from collections.abc import Iterator

from dosefind.documents.design_tables import own_tables
from dosefind.documents.meeting.case import Meeting, convene
from dosefind.documents.meeting.decision import evidence_parts, recommendation_parts
from dosefind.documents.meeting.listing import listing_parts
from dosefind.documents.meeting.outlook import outlook_parts
from dosefind.documents.model import Document, Fields, Heading, Paragraph, Part
from dosefind.documents.wording import series, settings_in_words, software
from dosefind.report.content import capital

__all__ = ["FORMATS", "convene", "meeting_pack"]

FORMATS = (".docx", ".html")
_TO_RECORD = (
    "Date of the meeting, and who was present",
    "Other evidence considered: lower-grade and late toxicity, dose changes, PK, PD and activity",
    "Decision: the dose, and how many patients",
    "If it departs from the recommendation, why",
    "Decided by: name, role and signature",
)


def meeting_pack(meeting: Meeting) -> Document:
    result = meeting.result
    parts: list[Part] = [Paragraph(f"Alert: {alert}", "alert") for alert in result.alerts]
    parts += [*recommendation_parts(meeting), *_basis(meeting), *evidence_parts(meeting)]
    parts += [*outlook_parts(meeting), *listing_parts(meeting)]
    parts.append(Heading("The committee's decision"))
    recommended = result.headline()
    if result.alerts:
        recommended += " This breaks a standard safeguard: see the alerts on the first page."
    parts.append(Fields([("Recommended", recommended), *((name, "") for name in _TO_RECORD)]))
    parts += _appendix(meeting)
    dated = f", data to {meeting.cut_off}" if meeting.cut_off else ""
    return Document("Dose-escalation meeting", f"Study {meeting.study}{dated}", parts)


def _basis(meeting: Meeting) -> Iterator[Part]:
    result = meeting.result
    yield Heading("Basis of this pack")
    yield Fields(
        [
            ("Study", meeting.study),
            ("Design", f"{result.design} (method {result.method})"),
            ("Data cut-off", str(meeting.cut_off or "not stated")),
            ("Patients", _enrolment(meeting)),
            ("Software", software()),  # not the seed, from which a randomisation follows
            *meeting.sources,
        ]
    )
    if result.notes:
        yield Heading("Notes on the data and the analysis", 2)
        yield from (Paragraph(capital(note), "bullet") for note in result.notes)


def _enrolment(meeting: Meeting) -> str:
    result, roles = meeting.result, Counter(meeting.patients.roles)
    if set(roles) <= {"escalation"}:
        return f"{result.patients} treated, of up to {result.sample_size} in escalation"
    by_role = series(f"{count} in {role}" for role, count in roles.items())
    return f"{result.patients} treated: {by_role}. Escalation takes up to {result.sample_size}"


def _appendix(meeting: Meeting) -> Iterator[Part]:
    design, result = meeting.design, meeting.result
    yield Heading("Appendix: the design")
    described = design.settings.describe(design.trial, meeting.sample_size)
    yield from (Paragraph(text) for text in described if text)
    yield from own_tables(design, meeting.sample_size)
    if result.parameters:
        yield Paragraph(f"The fit's summary is {settings_in_words(result.parameters)}.", "note")
    if sampling := result.sampling():
        if result.converged and (draws := (result.diagnostics or {})["effective_draws"]):
            sampling += (
                " So a posterior probability has a numerical standard error of about "
                f"{0.5 / draws**0.5:.2g} or less."
            )
        yield Paragraph(sampling, "note")
