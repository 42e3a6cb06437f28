from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Imputer:
    def __init__(
        self, visits: Any, course: NDArray[np.int64], grid: ArrayLike, wanted: NDArray[np.bool_]
    ) -> None:
        """`visits` is a `dosefind.tumor.visits.Visits`; `wanted` is by [trial, patient]."""
    def impute(
        self, seed: int, first_trial: int, imputations: int, burn_in: int, kept: int
    ) -> NDArray[np.float64]:
        """Draws [trial, patient, time, imputation] at the last `kept` times of the grid.

        They are NaN for a patient who is not wanted, and where the data do not determine them.
        """
    def chains(self, seed: int, sweeps: int) -> NDArray[np.float64]:
        """The first trial's draws [sweep, parameter, chain], for diagnostics and benchmarks.

        The parameters are β, σ² and the diagonal of Ψ⁻¹, on the model's standardised scale.
        """
