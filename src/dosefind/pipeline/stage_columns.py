"""A block's columns for backfill and the randomised comparison. docs/tables.md describes them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.core.specs import ComparisonSpec
from dosefind.core.trial.final_choice import FinalChoice
from dosefind.pipeline.blocks import Columns

_BY_DOSE = ("arms", "closed_for_toxicity", "closed_for_futility")
_AS_THEY_ARE = ("mtd", "escalation_duration", "role_dlts", "role_responses", *_BY_DOSE)


def stage_columns(trials: Columns) -> Columns:
    by_role = trials["role_patients"].reshape(len(trials["mtd"]), -1)
    return {name: trials[name] for name in _AS_THEY_ARE} | {"role_patients": by_role}


def choices_by_estimand(
    spec: ComparisonSpec, trials: Columns, responded: NDArray[Any]
) -> NDArray[np.intc]:
    """Each trial's final dose under each estimand, given [trial, patient, estimand] responses."""
    dose, dlt, reduced = np.moveaxis(trials["counted"], -1, 0)
    arms, toxic, futile = (trials[name] > 0 for name in _BY_DOSE)
    judge = FinalChoice(spec)
    chosen = [
        judge.choose_all(dose, dlt, responses, reduced, arms, ~(toxic | futile))[0]
        for responses in np.moveaxis(responded, -1, 0)
    ]
    return np.where(arms.any(axis=1), chosen, trials["mtd"]).T.astype(np.intc)
