"""Where each arm of a randomised comparison stands, with the counts that put it there."""

from dosefind.conduct.alerts import what_binds
from dosefind.conduct.counts import Counts, plural
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Arm, Arms, Fit
from dosefind.core.specs import ComparisonSpec
from dosefind.terms.events import EVENTS

REDUCTION, RESPONSE = EVENTS.index("reduction"), EVENTS.index("response")


def status(arm: Arm) -> str:
    if arm.too_toxic:
        return "closed for toxicity"
    if arm.futile:
        return "paused for futility" if arm.paused else "closed for futility"
    return "open" if arm.places else "full"


def arm_details(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    """A sentence for each arm that takes nobody and, at the end, on the choice among the rest."""
    arms, spec = fit.arms, design.spec.rules.compare
    assert arms
    assert spec
    said = []
    for arm in arms.arms:
        name = f"level {design.trial.label(arm.level)}"
        if arm.too_toxic:
            said.append(f"{name} is {status(arm)}: {_toxicity(design, patients, fit, arm)}")
        elif arm.futile:
            said.append(f"{name} is {status(arm)}: {_futility(spec, patients, arms, arm)}")
        elif fit.action == "finished":
            said.append(f"{name} {_at_the_end(spec, arm)}")
    return said


def _toxicity(design: LiveDesign, patients: Patients, fit: Fit, arm: Arm) -> str:
    arms, spec = fit.arms, design.spec.rules.compare
    assert arms
    assert spec
    guards, allowed = design.spec.rules.safeguards, fit.safeguards.get("dose_closed")
    if guards and guards.closing_probability and allowed is not None and not allowed[arm.level - 1]:
        return "under the safeguards, " + what_binds(
            "dose_closed", design, patients, fit, arm.level
        )
    lowest = next(each for each in arms.arms if each.too_toxic)
    if lowest.level != arm.level:
        return f"it is above level {design.trial.label(lowest.level)}"
    had = Counts.of(patients, fit).dlts_in(arm.level)
    limit = f"the DLT limit of {spec.limits['dlt']:g}"
    if "reduction" in spec.limits:
        had += f" and {plural(arms.yes[REDUCTION, arm.level - 1], 'dose reduction')}"
        limit += f" or the limit on reductions of {spec.limits['reduction']:g}"
    return f"it has had {had}, so it is very probably over {limit}"


def _futility(spec: ComparisonSpec, patients: Patients, arms: Arms, arm: Arm) -> str:
    responses = arms.yes[RESPONSE, arm.level - 1]
    known = responses + arms.no[RESPONSE, arm.level - 1]
    said = (
        f"with {plural(responses, 'response')} in {plural(known, 'assessed patient')}, "
        f"P(response rate < {spec.limits['response']:g}) is above {spec.futility_cutoff:g}"
    )
    if not (pending := arms.open[patients.dose == arm.level, RESPONSE].sum()):
        return said
    return f"{said}, which the {pending} still pending {'may' if arm.paused else 'cannot'} change"


def _at_the_end(spec: ComparisonSpec, arm: Arm) -> str:
    analysed = plural(round(arm.patients), "analysed patient")
    if arm.admissible and spec.choose == "utility":
        return f"has a mean utility of {arm.utility:.1f} in {analysed}"
    if arm.admissible:
        return f"has a response rate of {arm.response_rate:.3f} in {analysed}"
    tests = (
        ("too toxic", arm.p_too_toxic_pooled, spec.toxicity_cutoff),
        ("too many reductions", arm.p_too_many_reductions, spec.toxicity_cutoff),
        ("futile", arm.p_futile, spec.futility_cutoff),
    )
    failed = [f"P({name}) = {p:.3f} is above {cutoff:g}" for name, p, cutoff in tests if p > cutoff]
    if not (arm.patients and failed):
        return "is not admissible, as none of its patients can be analysed"
    return f"is not admissible: in {analysed}, {' and '.join(failed)}"
