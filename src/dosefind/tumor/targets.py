"""The true values of the estimands, from the complete trajectories of a large population.

The population is apart from every simulated trial, so its values owe nothing to an estimator, a
design or a sample size. Its patients start on one dose, have their reductions and DLTs, and are
measured at every visit. `locf` and `imputation` then both equal the change at the time of interest.
"""

import numpy as np

from dosefind.core.engine import build_truth
from dosefind.core.specs import TruthSpec
from dosefind.core.tumor.trajectories import event_times
from dosefind.tumor.estimands import by_dose, observed_values
from dosefind.tumor.simulation import complete_trajectories
from dosefind.tumor.spec import EfficacySpec
from dosefind.tumor.visits import Floats

POPULATION = 100_000
POPULATION_TRIAL = 1 << 62  # names random streams that no simulated trial uses


def population(truth: TruthSpec, doses: int, seed: int) -> Floats:
    """Event times by [dose, patient, event] under a cell's `truth`."""
    return event_times(build_truth(truth, doses), seed, POPULATION_TRIAL, POPULATION)


def true_values(spec: EfficacySpec, seed: int, times: Floats) -> tuple[Floats, Floats]:
    """The truth by [dose, estimand, summary], and its Monte Carlo standard error.

    `times` [dose, patient, event] are the population's event times. Dropout is ignored.
    """
    analysis, patients = spec.analysis, times.shape[1]
    truths, errors = [], []
    for level, own in enumerate(times[:, None], 1):
        start = np.full((1, patients), level)
        change, _ = complete_trajectories(
            spec, seed, POPULATION_TRIAL, start, own, np.arange(patients)
        )
        time = np.broadcast_to(analysis.visits, change.shape)
        values = observed_values(time, change, analysis.at, analysis.confirmation_gap)
        means = by_dose(np.zeros_like(start), 1, values, values[..., -1:], analysis.cutoffs)
        shares = means.estimate[0, 0, :, 1:]
        truths.append(means.estimate[0, 0])
        errors.append(
            np.column_stack([means.within[0, 0], shares * (1 - shares) / patients]) ** 0.5
        )
    return np.array(truths), np.array(errors)
