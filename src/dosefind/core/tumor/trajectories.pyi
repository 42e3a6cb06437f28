from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

def event_times(truth: object, seed: int, trial: int, patients: int) -> NDArray[np.float64]:
    """The same patients' times on every dose, by [dose, patient, event], uncut by dropout."""

class Trajectories:
    def __init__(
        self,
        visits: Sequence[float],
        course: NDArray[np.int64],
        *,
        shrinkage: Sequence[float],
        patient_sd: Sequence[float],
        regrowth: float,
        nadir: float,
        half_life: float,
        noise_sd: float,
        dropout: float,
    ) -> None: ...
    def draw(
        self,
        seed: int,
        first_trial: int,
        start: NDArray[np.int64],
        events: Mapping[str, NDArray[np.float64]],
        names: ArrayLike,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The changes [trial, patient, visit], and when each patient is lost to follow-up.

        `events` holds the times of `dlt`, `reduction` and `second_reduction`, by [trial, patient].
        `names` numbers each patient's random stream.
        """
