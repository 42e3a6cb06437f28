"""What a recommendation says of backfill and of the randomised comparison."""

from __future__ import annotations

from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from dosefind.conduct.arm_states import arm_details, status
from dosefind.conduct.counts import Counts, plural
from dosefind.conduct.estimates import finite
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.designs.stages import REPORTED
from dosefind.files.tables import ReadOptions
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

if TYPE_CHECKING:
    import pandas as pd


class ArmRow(TypedDict):
    """One arm on today's data. A probability with no limit to test is None."""

    dose_level: int
    dose_label: str
    status: str  # `open`, `full`, `paused for futility`, or `closed for` futility or toxicity
    places: int
    analysed: int
    response_rate: float | None
    utility: float
    p_too_toxic: float | None
    p_too_many_reductions: float | None
    p_futile: float | None
    admissible: bool


def arm_rows(design: LiveDesign, fit: Fit) -> list[ArmRow]:
    rows = []
    for arm in fit.arms.arms if fit.arms else ():
        rows.append(
            ArmRow(
                dose_level=arm.level,
                dose_label=design.trial.label(arm.level),
                status=status(arm),
                places=0 if arm.too_toxic or arm.futile else arm.places,
                analysed=round(arm.patients),
                response_rate=finite(arm.response_rate),
                utility=arm.utility,
                p_too_toxic=finite(arm.p_too_toxic if arm.too_toxic else arm.p_too_toxic_pooled),
                p_too_many_reductions=finite(arm.p_too_many_reductions),
                p_futile=finite(arm.p_futile),
                admissible=arm.admissible,
            )
        )
    return rows


def arm_table(arms: list[ArmRow]) -> list[list[str]]:
    """The arms as text, header first. A column with no figures is left out."""
    figures: dict[str, list[tuple[float | None, str]]] = {
        "response %": [(a["response_rate"] and 100 * a["response_rate"], ".1f") for a in arms],
        "utility": [(a["utility"], ".1f") for a in arms],
        "P(too toxic)": [(a["p_too_toxic"], ".3f") for a in arms],
        "P(too many reductions)": [(a["p_too_many_reductions"], ".3f") for a in arms],
        "P(futile)": [(a["p_futile"], ".3f") for a in arms],
    }
    columns = {
        "level": [a["dose_label"] for a in arms],
        "arm": [a["status"] for a in arms],
        "places left": [str(a["places"]) for a in arms],
        "analysed": [str(a["analysed"]) for a in arms],
        **{
            name: ["-" if value is None else format(value, form) for value, form in column]
            for name, column in figures.items()
            if any(value is not None for value, _ in column)
        },
        "admissible": ["yes" if a["admissible"] else "no" for a in arms],
    }
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def explanation(design: LiveDesign, fit: Fit) -> str:
    """The reason for a decision of the comparison."""
    assert design.spec.rules.compare
    if fit.action == "treat":
        return "this is the next arm on the comparison's randomisation list"
    if fit.action == "wait" and fit.arms and any(arm.paused for arm in fit.arms.arms):
        return "no arm can take a patient now, and pending responses will settle the paused ones"
    if fit.action == "wait":
        return "every open arm is full, and the final choice waits for their pending outcomes"
    if not fit.dose:
        return "no arm of the comparison is admissible"
    if design.spec.rules.compare.choose == "utility":
        return "of the admissible arms, this has the highest mean utility"
    return "this is the lowest admissible arm whose response rate is not inferior"


def off_the_arms(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    """A note for each comparison patient whose dose is not an arm."""
    arms = [arm.level for arm in fit.arms.arms] if fit.arms else []
    return [
        f"Patient {name} is in the comparison, but had level {design.trial.label(level)}, which is "
        "not one of its arms. The outcomes count for the safeguards and alerts, but not in the "
        "arms' own tests or the final choice."
        for name, level, role in zip(patients.names, patients.dose, patients.roles, strict=True)
        if design.spec.rules.compare and role == "comparison" and level not in arms
    ]


def stage_details(design: LiveDesign, patients: Patients, fit: Fit) -> list[str]:
    """Which doses are compared, or why backfill has a place or none."""
    rules, label = design.spec.rules, design.trial.label
    if fit.arms:
        selected = f"level {label(fit.arms.selected)}" if fit.arms.selected else "no dose"
        arms = ", ".join(label(arm.level) for arm in fit.arms.arms)
        return [
            f"escalation selected {selected}, and the arms are levels {arms}",
            *arm_details(design, patients, fit),
            "the design's estimates are those at the end of escalation; the counts are of everyone",
        ]
    if rules.compare and fit.action == "finished" and fit.dose:
        return ["there is no second dose to compare it with, so this is the final dose"]
    if not rules.backfill or fit.action in ("stop", "finished"):
        return []
    if fit.backfill:
        taken = int((patients.dose == fit.backfill).sum())
        return [f"level {label(fit.backfill)} has had {taken} of its {rules.backfill.cap} patients"]
    return [f"no backfill place is open, as {_why_none(design, patients, fit)}"]


def _why_none(design: LiveDesign, patients: Patients, fit: Fit) -> str:
    rule = design.spec.rules.backfill
    assert rule
    lower = np.isin(patients.dose, design.order.below(fit.current))
    responded = patients.times[:, EVENTS.index("response")] < np.inf
    if fit.action == "treat":
        return "the next patient joins the escalation cohort"
    if fit.reason not in ("awaiting_outcomes", "suspended", "min_follow_up"):
        return "escalation has enrolled its last patient"
    if not lower.any():
        return "no lower dose has been tried"
    if patients.roles.count("backfill") >= rule.total:
        return f"the trial has had its {plural(rule.total, 'backfill patient')}"
    if rule.needs_response and not (lower & responded).any():
        return "no response has been seen at a lower dose"
    counts = Counts.of(patients, fit)
    had = ", and ".join(
        f"level {design.trial.label(level)} has had {counts.dlts_in(level)}"
        for level in sorted(set(patients.dose[lower].tolist()))
    )
    return f"each lower dose is at its cap of {rule.cap}, closed or not yet cleared: {had}"


def with_tumors(
    design: LiveDesign,
    patients: Patients,
    tumors: str | PathLike[str] | pd.DataFrame | None,
    options: ReadOptions,
) -> Patients:
    """The patients with their responses under the comparison's estimand."""
    spec = design.spec.rules.compare
    if tumors is None:
        return patients
    if not spec or spec.response == REPORTED:
        problem = "is only for a design whose compare.response is a tumor estimand; remove it"
        raise InputError("--tumors", "", problem)
    from dosefind.tumor.analysis import analyse_tumors
    from dosefind.tumor.estimands import ESTIMANDS, responders

    keys = {"at", "cutoffs", "confirmation_gap", "after_dlt"}
    settings = design.efficacy.model_dump(include=keys, exclude_unset=True)
    found = analyse_tumors(
        tumors, options=options, trial=design.trial, seed=design.seed, cross_check=False, **settings
    )
    shares = responders(found.values, found.imputed[:, -1], found.settings.cutoffs.spec())
    by_name = dict(zip(found.data.patients, shares[:, ESTIMANDS.index(spec.response)], strict=True))
    if strangers := [name for name in by_name if name not in patients.names]:
        problem = f"patient {strangers[0]!r} is not among the trial's patients; correct the name"
        raise InputError(found.data.name, "", problem)
    notes = [*patients.notes, *found.notes]
    if absent := [name for name in patients.names if name not in by_name]:
        notes.append(f"These patients have no scans, so count as no response: {', '.join(absent)}.")
    responded = np.array([by_name.get(name, 0.0) for name in patients.names])
    return replace(patients, responded=responded, notes=notes)


def lacks_tumors(design: LiveDesign, patients: Patients) -> bool:
    spec = design.spec.rules.compare
    return bool(spec and spec.response != REPORTED and patients.responded is None)
