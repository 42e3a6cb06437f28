"""The dose scale of the illness-death model, shared by its truths and its design."""

import numpy as np

from dosefind.settings.fields import KeyProblem, per_dose

DISSERTATION = (0.1, 0.2, 0.4, 0.65, 1.0)  # from the author's scripts, jeh6kw/semicomp_dosefinding


def dose_scale(
    key: str, given: list[float] | None, below: float | list[float] | None, doses: int
) -> list[float]:
    """The scale from two levels below the lowest dose to the highest, so dose j is at j + 2.

    By default the dissertation's five values are stretched over the doses.
    """
    stretched = np.interp(np.linspace(0, 4, doses), range(5), DISSERTATION)
    scale = per_dose(key, given or [round(float(x), 12) for x in stretched], doses)
    lower = list(below) if isinstance(below, list) else [below] if below else []
    if len(lower) > 2:
        raise KeyProblem("below_lowest", "takes one or two values: one level below, then two")
    for step in range(2):
        scale.insert(0, lower[step] if step < len(lower) else scale[0] / 2)
    if not scale[0] <= scale[1] <= scale[2]:
        raise KeyProblem("below_lowest", f"must fall from the lowest dose's value, {scale[2]:g}")
    return scale
