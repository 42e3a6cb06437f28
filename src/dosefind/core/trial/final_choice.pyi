import numpy as np
from numpy.typing import ArrayLike, NDArray

from dosefind.core.specs import ComparisonSpec

class FinalChoice:
    def __init__(self, spec: ComparisonSpec, prior: ArrayLike | None = None) -> None: ...
    def choose_all(
        self,
        dose: ArrayLike,
        dlt: ArrayLike,
        responded: ArrayLike,
        reduced: ArrayLike,
        arms: ArrayLike,
        still_open: ArrayLike,
    ) -> tuple[NDArray[np.intc], list[dict[str, float]]]: ...
