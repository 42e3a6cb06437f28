"""The grounds of a live decision, in words and numbers."""

from dosefind.conduct import comparison
from dosefind.conduct.alerts import what_binds
from dosefind.conduct.counts import plural
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import REASONS, STOPS


def explanation(design: LiveDesign, fit: Fit) -> str:
    if fit.arms:
        return comparison.explanation(design, fit)
    said = REASONS.get(fit.reason, "the final analysis was asked for")
    if fit.delay:
        said += f"; ask again in {design.trial.span(float(format(fit.delay, '.3g')))}"
    elif fit.action == "wait" and fit.reason in STOPS:
        said += "; once the pending outcomes are known, select the dose with --final"
    elif fit.action == "finished" and not fit.dose:
        said += ", and no dose is acceptable under the design's rules"
    return said


def details(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    is_own = fit.fitted and len(patients) and not fit.arms
    own = design.settings.explain(design.trial, fit) if is_own else None
    if own and fit.action == "wait" and fit.reason != "suspended":
        own = f"provisionally, on the outcomes known so far: {own}"
    elif own and fit.action == "treat" and fit.reason in ("titration", "start_up", "fill_cohort"):
        own = f"the design's own rule does not apply yet, and would say: {own}"
    elif own and fit.action == "stop" and fit.model_dose:
        own = f"a safety rule stops the trial, where the design's own rule would say: {own}"
    bound = [_overruling(rule, design, patients, fit) for rule in fit.overruled]
    staged = comparison.stage_details(design, patients, fit)
    said = (own, *bound, _awaited(patients, fit), *staged)
    return [each for each in said if each and each != REASONS.get(fit.reason)]


def _overruling(rule: str, design: LiveDesign, patients: Patients, fit: Fit) -> str:
    if rule == "start_up":  # it is either the reason, or has been overruled in its turn
        phase = "titration" if design.spec.rules.start_up == "titration" else "start-up rule"
        is_barred = fit.overruled != [rule]
        return f"the dose that the {phase} would give is barred" if is_barred else ""
    said = what_binds(rule, design, patients, fit, fit.model_dose)
    if said and rule == "untried_dose" and fit.action == "treat":
        return f"{said}, and {REASONS[rule]}"
    return said or REASONS[rule]


def _awaited(patients: Patients, fit: Fit) -> str:
    if fit.reason != "awaiting_outcomes":
        return ""
    outcomes = [event for event in range(len(EVENTS)) if fit.awaited >> event & 1]
    pending = fit.open[:, outcomes].any(axis=1) & (fit.cohort > 0)
    names = [name for name, waits in zip(patients.names, pending, strict=True) if waits]
    return f"the wait is for {plural(len(names), 'patient')}: {', '.join(names)}" if names else ""


def tie(design: LiveDesign, patients: Patients, fit: Fit, final: bool) -> list[str]:
    if not (tied := design.tied_with(patients, fit, final=final)):
        return []
    return [
        f"the design finds {' and '.join(map(design.trial.dose_name, tied))} as good, and the "
        f"study's seed drew level {design.trial.label(fit.dose)}"
    ]
