"""The two-level model for tumor change (Helman 2023, equation 5.1).

Its priors are on the scale of the standardised data, so they depend on the data. Data with mean 0
and variance below 1 are not rescaled, and only such data are used. The fixed effects' N(0, 100²)
priors are taken as flat, which is the one approximation. Their least-squares estimate is then
independent of the variances and the residuals, and can be conditioned on: it is set to 0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from benchmarks.sbc.ranks import Values
from dosefind.core.tumor.imputation import Imputer
from dosefind.tumor.visits import Visits, course

GRID = np.arange(8.0, 49, 8)
START = np.tile([1, 2, 3], 5)
SEEN = np.arange(len(GRID)) < np.repeat([6, 6, 4, 2, 1], 3)[:, None]  # [patient, visit]
PATIENT, VISIT = np.nonzero(SEEN)
Z = legvander(2 * GRID[VISIT] / GRID[-1] - 1, 2)
X = np.column_stack([Z[:, 1:], START[PATIENT, None] == [1, 2, 3]])
LEAST_SQUARES = np.linalg.pinv(X)
NAMES = ("time", "time²", "dose 1", "dose 2", "dose 3", "σ²")
NAMES += tuple(f"precision of the {name}" for name in ("intercept", "slope", "curvature"))


@dataclass(frozen=True)
class Imputation:
    burn_in: int

    def __call__(self, random: np.random.Generator) -> Values:
        while True:
            root = random.normal(size=(4, 3)) / np.sqrt([0.5, 0.2, 0.02])
            precision, variance = root.T @ root, 0.04 / random.chisquare(1)
            effects = random.normal(size=(len(START), 3)) @ np.linalg.inv(
                np.linalg.cholesky(precision)
            )
            errors = (Z * effects[PATIENT]).sum(axis=1) + random.normal(0, variance**0.5, len(Z))
            beta = -LEAST_SQUARES @ errors
            if (y := X @ beta + errors).var() < 1:
                break
        change = np.full(SEEN.shape, np.nan)
        change[SEEN] = y
        events, followed = np.full((len(START), 3), np.inf), np.full(len(START), GRID[-1])
        arrays = START, np.where(SEEN, GRID, np.nan), change, events, followed
        visits = Visits(*(array[None] for array in arrays))
        imputer = Imputer(visits, course(3, "lowest"), GRID, visits.start > 0)
        draws = imputer.chains(random.integers(2**62), self.burn_in)[-1]
        truth = [*beta, variance, *precision.diagonal()]
        return dict(zip(NAMES, np.column_stack([truth, draws]), strict=True))
