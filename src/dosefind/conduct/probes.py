"""What a design does when everyone has a DLT, found by asking its decision function."""

from dataclasses import replace

import numpy as np

from dosefind.conduct.counts import plural
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.outcome_strings import cohort_text
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.designs.base import Design
from dosefind.settings.trial import Trial
from dosefind.terms.errors import FitError, InputError
from dosefind.terms.events import EVENTS

MOST_COHORTS = 60  # that a probe follows
MOST_CLEAN_COHORTS = 8  # before the one in which everyone has a DLT
REMEDY = "`safeguards: standard` prevents this."


def safety_warnings(settings: Design, trial: Trial, sample_size: int) -> list[str]:
    """Plain sentences if the design cannot stop for toxicity, or escalates after a cohort in which
    everyone had a DLT. `settings` must hold the study's safeguards, as a cell's do."""
    if settings.simulation_only:
        return []
    settings = settings.model_copy(update={"compare": None})  # it is the escalation that is asked
    own = settings.own_trial(trial)
    design = LiveDesign("", settings, own, settings.spec(trial, sample_size), seed=1, notes=[])
    try:
        found = [said for said in (_never_stops(design), _escalates(design)) if said]
    except (InputError, FitError) as error:
        return [f"The design fails when it is asked about a cohort with DLTs: {error}."]
    return found if settings.safeguards == "standard" else [f"{said} {REMEDY}" for said in found]


def _never_stops(design: LiveDesign) -> str | None:
    """Everyone responds too, so that only toxicity can be the reason for a stop."""
    patients = design.read()
    fit = design.decide(patients, long=False)
    for _ in range(MOST_COHORTS):
        if fit.action != "treat":
            break
        patients, fit = _after(design, patients, fit, ("dlt", "response"))
    if fit.action == "stop" or (
        fit.action == "finished" and not fit.dose and _is_early(design, fit)
    ):
        return None
    treated = plural(len(patients), "patient")
    if fit.action == "finished":
        selected = f"level {design.trial.label(fit.dose)}" if fit.dose else "no dose"
        return (
            f"The design cannot stop for toxicity: if every patient has a DLT, it treats {treated} "
            f"and selects {selected}."
        )
    return f"The design cannot stop for toxicity: it goes on after DLTs in all of {treated}."


def _is_early(design: LiveDesign, fit: Fit) -> bool:
    """A trial of one or two cohorts has no chance to stop before its end."""
    return fit.enrolled < design.spec.sample_size or fit.cohort.max() < 2 or fit.enrolled <= 3


def _escalates(design: LiveDesign) -> str | None:
    """Try such a cohort at each dose on the way up, and after another like it."""
    clean = design.read()
    fit, path = design.decide(clean, long=False), list[str]()
    for _ in range(min(design.trial.levels, MOST_CLEAN_COHORTS)):
        if fit.action != "treat":
            break
        for letter, events in (("T", ("dlt",)), ("B", ("dlt", "response"))):
            patients, before, said = clean, fit, [*path]
            while before.action == "treat" and len(said) < len(path) + 3:
                said.append(cohort_text(design.trial, before.dose, letter * before.patients))
                patients, after = _after(design, patients, before, events)
                if after.action == "treat" and design.order.is_above(after.dose, before.dose):
                    return (
                        "The design escalates after a cohort in which everyone had a DLT: after "
                        f"{' '.join(said)} it gives level {design.trial.label(after.dose)}."
                    )
                before = after
            if "response" not in design.outcomes:
                break
        path.append(cohort_text(design.trial, fit.dose, "N" * fit.patients))
        clean, fit = _after(design, clean, fit, ())
    return None


def _after(
    design: LiveDesign, patients: Patients, fit: Fit, events: tuple[str, ...]
) -> tuple[Patients, Fit]:
    """The decision once the new cohort is fully followed, each with these events halfway."""
    patients = patients.with_new(fit.dose, fit.patients, new_cohort=fit.opens_cohort)
    times = patients.times.copy()
    for event in set(events) & set(design.windows):
        times[-fit.patients :, EVENTS.index(event)] = design.windows[event] / 2
    followed = np.full(len(patients), max(design.windows.values()))
    patients = replace(patients, times=times, follow_up=followed)
    return patients, design.decide(patients, long=False)
