from typing import Any

import numpy as np
from numpy.typing import NDArray

def power_sums(columns: NDArray[Any]) -> NDArray[np.float64]: ...
