"""From the doses of a design's path back to the whole trial's, so that every block has those."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.core.specs import PathSpec

_LEVELS = ("selected", "mtd", "dose", "model_dose")  # 0 is no dose
_COUNTS = ("patients", "dlts", "role_patients")
_FLAGS = ("arms", "closed_for_toxicity", "closed_for_futility")
_ESTIMATES = ("estimates", "estimate")


def on_whole_trial(results: dict[str, Any], path: PathSpec | None) -> dict[str, Any]:
    """What the clock returns, or one decision of its log. A dose off the path has no patients and
    no estimate."""
    if path is None:
        return results
    found = dict(results)
    for name, values in results.items():
        if name in _LEVELS:
            found[name] = np.array([0, *path.levels], np.asarray(values).dtype)[values]
        elif name in _COUNTS or name in _FLAGS:
            found[name] = _widened(values, path, 0)
        elif name in _ESTIMATES:
            found[name] = _widened(values, path, np.nan)
        elif name == "decisions":
            found[name] = [[on_whole_trial(each, path) for each in log] for log in values]
    return found


def _widened(by_dose: NDArray[Any], path: PathSpec, elsewhere: float) -> NDArray[Any]:
    wide = np.full((*by_dose.shape[:-1], path.doses), elsewhere, by_dose.dtype)
    wide[..., np.array(path.levels) - 1] = by_dose
    return wide
