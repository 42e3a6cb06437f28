from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

class Transitions:
    def __init__(
        self,
        scale: Sequence[float],
        first: Sequence[int],
        second: int | None,
        spans: Sequence[float],
        window: float,
        capacity: int = 1,
    ) -> None: ...
    def probabilities(self, event: int, draws: ArrayLike) -> NDArray[np.float64]: ...
