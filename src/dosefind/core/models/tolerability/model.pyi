from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Hazards:
    def __init__(
        self,
        events: Sequence[int],
        has_second: bool,
        position: Sequence[float],
        orders: Sequence[Sequence[int]],
        spans: Sequence[float],
        capacity: int = 1,
    ) -> None: ...
    def probabilities(
        self, shape: ArrayLike, relief: ArrayLike, slopes: ArrayLike, log_rates: ArrayLike
    ) -> NDArray[np.float64]: ...
