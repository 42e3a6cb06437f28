"""The imputation's mixed model fitted by REML in statsmodels, which shares no code with it."""

import warnings
from dataclasses import dataclass

import numpy as np

from dosefind.tumor.visits import Floats, Ints, Visits

MIN_PATIENTS = 4


@dataclass(frozen=True)
class MixedFit:
    """One trial's fit."""

    predicted: Floats
    """Each patient's best linear prediction at the time of interest, on the last dose known."""
    residual_sd: float
    converged: bool


def fit_mixed_model(visits: Visits, table: Ints, at: float) -> MixedFit | None:
    """None if the visits are too few for statsmodels to fit the model."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    seen = np.isfinite(visits.change[0])
    patient, time = np.nonzero(seen)[0], visits.time[0][seen]
    regimen = visits.regimens(table)[0][seen]
    tried = np.unique(regimen)

    def design(time: Floats, regimen: Ints, latest: float = time.max()) -> tuple[Floats, Floats]:
        random = np.vander(2 * time / latest - 1, 3, increasing=True)
        return np.hstack([random[:, 1:], regimen[:, None] == tried]), random

    fixed, random = design(time, regimen)
    if seen.any(axis=1).sum() < MIN_PATIENTS or np.linalg.matrix_rank(fixed) < fixed.shape[1]:
        return None
    effects = np.zeros((len(seen), 3))
    try:
        # It warns whenever a variance is near zero, which is usual with few patients.
        with warnings.catch_warnings(action="ignore"):
            fit = MixedLM(visits.change[0][seen], fixed, patient, random).fit()
            for index, own in fit.random_effects.items():
                effects[index] = own
    except (np.linalg.LinAlgError, ValueError):
        return None

    final = visits.regimens(table, np.full((*visits.start.shape, 1), at))[0, :, 0]
    fixed, random = design(np.full(len(seen), at), final)
    predicted = np.maximum(fixed @ fit.fe_params + (random * effects).sum(axis=1), -100)
    return MixedFit(
        np.where(np.isin(final, tried), predicted, np.nan), float(fit.scale**0.5), fit.converged
    )
