"""From settings to the specification of a block's efficacy columns."""

import hashlib
import math
from collections.abc import Collection
from functools import cache
from pathlib import Path

from dosefind import core
from dosefind.settings.fields import KeyProblem, per_dose
from dosefind.tumor.settings import Efficacy, Tumor
from dosefind.tumor.spec import AnalysisSpec, EfficacySpec, TumorSpec

DEFAULT_VISITS = 6
REGROWTH = {"small": (2.0, 0.8), "medium": (30.0, 0.5), "large": (50.0, 0.4)}
"""The points regained by the last visit, and the share of that time at which the nadir falls."""

_CHAINS = 16
_COMPILED = ("tumor.trajectories", "tumor.imputation")
_WORKER_SOURCES = ("spec", "visits", "estimands", "selection", "simulation")


def efficacy_spec(
    tumor: Tumor, efficacy: Efficacy, *, doses: int, horizon: float, outcomes: Collection[str]
) -> EfficacySpec:
    """Every default is filled in. `horizon` is the trial's longest window."""
    per_dose("tumor.shrinkage", tumor.shrinkage, doses)
    last = efficacy.at or horizon
    if not (last or efficacy.visits):
        raise KeyProblem("tumor", "the trial has no window to scan in; give efficacy.visits")
    evenly = [last * k / DEFAULT_VISITS for k in range(1, DEFAULT_VISITS)] + [last]
    visits = [float(time) for time in efficacy.visits or evenly]
    at = float(efficacy.at or visits[-1])
    regrowth, nadir = (
        REGROWTH[tumor.regrowth] if isinstance(tumor.regrowth, str) else (tumor.regrowth, 0.5)
    )
    halfway = (tumor.untreated + tumor.shrinkage[0]) / 2
    below_lowest = halfway if tumor.below_lowest is None else tumor.below_lowest
    return EfficacySpec(
        doses=doses,
        tumor=TumorSpec(
            shrinkage=[float(s) for s in (tumor.untreated, below_lowest, *tumor.shrinkage)],
            regrowth=float(regrowth),
            nadir=tumor.nadir or nadir,
            half_life=float(tumor.half_life),
            patient_sd=[float(sd) for sd in tumor.patient_sd],
            noise_sd=float(tumor.noise_sd),
            dropout=float(tumor.dropout),
            after_dlt=tumor.after_dlt or efficacy.after_dlt,
        ),
        analysis=AnalysisSpec(
            at=at,
            cutoffs=efficacy.cutoffs.spec(),
            confirmation_gap=float(efficacy.confirmation_gap),
            imputations=efficacy.imputations,
            burn_in=efficacy.burn_in,
            after_dlt=efficacy.after_dlt,
            selection=efficacy.selection.spec(),
            visits=visits,
            follow_up=at / 2 if efficacy.follow_up is None else efficacy.follow_up,
            reference_patients=efficacy.reference_patients,
        ),
        toxicities=[name for name in ("dlt", "reduction") if name in outcomes],
        build=_build(),
    )


def tumor_seconds(spec: EfficacySpec, patients: int) -> float:
    """Rough CPU time of one trial's tumors. It sizes jobs and never changes a result."""
    analysis = spec.analysis
    rounds = math.ceil(analysis.imputations / _CHAINS)
    sweeps = analysis.burn_in * (rounds + 2) / 3
    each = 5e-7 * sweeps + 1e-6 * rounds * len(analysis.visits)
    return float(each * (patients + analysis.reference_patients))


@cache
def _build() -> str:
    """A hash of the compiled and the Python code that the worker runs."""
    folder = Path(__file__).parent
    digest = hashlib.sha256()
    for module in _COMPILED:
        digest.update(core.fingerprints()[module].encode())
    for source in sorted(folder.glob("*.py")):
        if source.stem in _WORKER_SOURCES:
            digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
