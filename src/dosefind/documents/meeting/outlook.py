"""What each outcome of the pending patients, and of the next cohort, would lead to."""

from collections import Counter
from collections.abc import Iterator
from copy import copy
from itertools import combinations_with_replacement, islice

from dosefind.conduct.alerts import breaches
from dosefind.conduct.branches import Branches
from dosefind.conduct.comparison import arm_rows
from dosefind.conduct.live import is_sampled
from dosefind.conduct.outcome_strings import LETTERS
from dosefind.conduct.paths import TIES, settled_fit
from dosefind.conduct.recommendation import close_call
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.designs.stages import REPORTED
from dosefind.documents.meeting.case import Meeting
from dosefind.documents.meeting.prediction import Outcome, Predictor
from dosefind.documents.model import Heading, Paragraph, Part, Table
from dosefind.documents.wording import (
    EVENT_NAMES,
    decision,
    flagged,
    flags_explained,
    percent,
    reason,
    series,
)
from dosefind.report.content import capital, count
from dosefind.terms.events import EVENTS, mask

MOST_ROWS = 64
FEW_ROWS = 12  # any more that all say the same become one


def outlook_parts(meeting: Meeting) -> Iterator[Part]:
    design, patients, fit = meeting.design, meeting.patients, meeting.fit
    # As if the design waited for every outcome of everyone, backfill patients too.
    waiting = fit._replace(action="wait", reason="", awaited=mask(EVENTS), dose=0, patients=0)
    pending = Branches(design, patients, waiting)
    if not (pending.groups or fit.action == "treat"):
        return
    predicts = meeting.result.intervals == "credible" and not fit.arms
    predictor = Predictor(meeting) if predicts else None
    yield Heading("What could happen next")
    if pending.groups:
        yield Paragraph(
            "This is what the design would decide if the pending patients were followed to the end "
            "of their windows, with nobody else treated."
        )
        yield _table(meeting, "Outcomes of the pending patients", pending, predictor)
    if fit.action == "wait" and not fit.arms:
        yield Paragraph("The next cohort's outcomes are not shown, as it has no dose yet.", "note")
    if fit.action != "treat":
        return
    supposed = ""
    if pending.groups:
        quiet = tuple("N" * len(who) for who in pending.groups.values())
        patients = _after(pending, quiet)
        supposed = " It supposes that today's pending patients have no further event."
        if predictor:
            predictor.suppose(pending.groups, quiet)
    who = "patient" if fit.patients == 1 else f"{fit.patients} patients"
    yield Paragraph(
        f"This is what the design would decide after full follow-up of the next {who} at "
        f"{design.trial.dose_name(fit.dose)}.{supposed}"
    )
    cohort = Branches(design, patients, fit)
    yield _table(meeting, "Outcomes of the next cohort", cohort, predictor)


def _table(
    meeting: Meeting, caption: str, branches: Branches, predictor: Predictor | None
) -> Table:
    outcomes, most = listed_outcomes(branches)
    header = ["Outcome", "Decision", "Reason"]
    if predictor and predictor.joint:
        header.insert(1, "Probability (%)")
    rows, last = [], None
    for outcome in outcomes:
        row = [_in_words(meeting, branches, outcome), *_decided(meeting, _after(branches, outcome))]
        if predictor:
            chance = _chance(predictor.probability(branches.groups, outcome))
            if predictor.joint:
                row.insert(1, chance)
            elif (dlts := tuple(map(predictor.key, outcome))) != last:
                said, last = _in_words(meeting, branches, dlts, "No DLT"), dlts
                rows.append([f"{said}: probability {chance}%"])
        rows.append(row)
    if not predictor and len(rows) > FEW_ROWS and all(row[1:] == rows[0][1:] for row in rows):
        rows = [[f"Each of the {len(rows)} outcomes", *rows[0][1:]]]
    note = "An event is placed halfway through what is left of its window."
    if len(outcomes) < branches.count():
        note += (
            f" Of {branches.count():,} possible outcomes, only those with at most "
            f"{count(most, 'patient')} having an event are covered, and that with the most DLTs."
        )
    note += _assumptions(meeting, branches, predictor)
    if meeting.design.settings.draws_ties(meeting.design.trial) and not meeting.fit.arms:
        note += f" {TIES}"
    note += flags_explained(text for row in rows for text in row)
    return Table(caption, header, rows, note)


def listed_outcomes(branches: Branches) -> tuple[list[Outcome], int]:
    """Every outcome or, if they are too many, the worst and those with up to so many events."""
    groups = [(possible, len(who)) for (_, possible), who in branches.groups.items()]
    found: list[Outcome] = []
    most = 0
    for events in range(sum(size for _, size in groups) + 1):
        more = list(islice(_with_events(groups, events), MOST_ROWS + 1))
        if len(found) + len(more) > MOST_ROWS:
            break
        found, most = found + more, events
    worst = tuple(("T" if "T" in possible else "N") * size for possible, size in groups)
    return sorted({*found, worst}, key=_order), most


def _with_events(groups: list[tuple[str, int]], events: int) -> Iterator[Outcome]:
    if not groups:
        yield from [()] if events == 0 else []
        return
    (possible, size), *rest = groups
    fewest = max(events - sum(size for letters, size in rest if letters != "N"), 0)
    for here in range(fewest, min(size, events) + 1):
        for letters in combinations_with_replacement(possible.replace("N", ""), here):
            for others in _with_events(rest, events - here):
                yield "N" * (size - here) + "".join(letters), *others


def _order(outcome: Outcome) -> tuple[int, list[int], int, Outcome]:
    """By DLTs, so that the outcomes with the same ones stand together."""
    dlts = [sum("dlt" in LETTERS[letter] for letter in letters) for letters in outcome]
    return sum(dlts), dlts, sum(len(LETTERS[letter]) for letter in "".join(outcome)), outcome


def _after(branches: Branches, outcome: Outcome) -> Patients:
    """The patients as they would stand. Branches that allow each one letter have one outcome."""
    single = copy(branches)
    single.groups = {}
    for ((level, _), who), letters in zip(branches.groups.items(), outcome, strict=True):
        for patient, letter in zip(who, letters, strict=True):
            single.groups.setdefault((level, letter), []).append(patient)
    ((_, patients),) = single
    return patients


def _decided(meeting: Meeting, patients: Patients) -> tuple[str, str]:
    """The decision, and the reason for it or else what is wrong with it."""
    design = meeting.design
    if meeting.final:
        fit, clear = design.decide(patients, final=True), False
    else:
        fit, clear = settled_fit(design, patients, is_sampled(meeting.fit))
    alerts = breaches(design, patients, fit)
    said = flagged(
        _in_short(meeting, fit),
        close_call=not clear and close_call(design, patients, fit, meeting.final) is not None,
        alert=bool(alerts),
    )
    if fit.arms and not alerts:
        closed = [row for row in arm_rows(design, fit) if row["status"] not in ("open", "full")]
        why = [f"level {row['dose_label']} is {row['status']}" for row in closed]
        return said, capital("; ".join(why)) or "No arm is closed"
    if not alerts:
        return said, "The final analysis" if meeting.final else capital(reason(fit.reason))
    broken = [rule for rule, allowed in fit.safeguards.items() if not allowed[(fit.dose or 1) - 1]]
    return said, f"Against the safeguards: {reason(broken[0])}" if broken else alerts[0].rstrip(".")


def _in_short(meeting: Meeting, fit: Fit) -> str:
    """A later patient's randomised dose is never given away."""
    design = meeting.design
    if fit.reason == "randomised":
        return "Treat at a randomised dose"
    if fit.arms and fit.action == "treat":
        rows = arm_rows(design, fit)
        return f"Randomise to level {series((r['dose_label'] for r in rows if r['places']), 'or')}"
    compare = design.spec.rules.compare
    if fit.arms and fit.action == "finished" and compare and compare.response != REPORTED:
        return "Make the final choice, from the scans"
    return decision(design.trial, fit.action, fit.dose, fit.patients)


def _in_words(meeting: Meeting, branches: Branches, outcome: Outcome, none: str = "") -> str:
    levels, said = Counter(level for level, _ in branches.groups), []
    for ((level, _), who), letters in zip(branches.groups.items(), outcome, strict=True):
        events = [_events(letter, n) for letter, n in Counter(letters.replace("N", "")).items()]
        if not events:
            continue
        if levels[level] > 1:
            names = series(meeting.patients.names[patient] for patient in who)
            where = f" among {names}" if who[1:] else f" in {names}"
        else:
            where = f" at level {meeting.design.trial.label(level)}" if len(levels) > 1 else ""
        said.append(series(events) + where)
    only_dlts = all(set(possible) <= set("NT") for _, possible in branches.groups)
    return "; ".join(said) or none or ("No DLT" if only_dlts else "No event")


def _events(letter: str, patients: int) -> str:
    first, *others = (EVENT_NAMES[event] for event in LETTERS[letter])
    return " with ".join([count(patients, first), *others])


def _chance(probability: float) -> str:
    if probability < 0.0005:
        return "<0.1"
    return ">99.9" if probability > 0.9995 else percent(probability)


def _assumptions(meeting: Meeting, branches: Branches, predictor: Predictor | None) -> str:
    if meeting.fit.arms:
        return " The comparison's outcomes have no predictive probabilities."
    if predictor is None:
        return " The design has no model, so there are no predictive probabilities."
    said = " Probabilities are predictive: they average over the model's posterior."
    if branches.fit.action == "wait":
        said += " They take an event to be equally likely at any time in its window."
    if not predictor.joint:
        said += " Each is that of the DLTs alone, whatever other events occur."
        said += " A row gives each patient one event at most."
    elif "response" in meeting.design.outcomes:
        said += " They take a patient's DLT and response to be independent."
    return said
