"""The i3+3 design (Liu, Wang and Ji 2020).

With y DLTs among the n patients of the current dose, escalate if y/n is below the interval.
De-escalate if y/n is above it and (y − 1)/n is not below it. Otherwise stay.
"""

from math import ceil, floor
from typing import Literal

from dosefind.designs.interval.base import Boundaries
from dosefind.designs.interval.equivalence import TIE, EquivalenceInterval
from dosefind.settings.trial import Trial


class I3Plus3(EquivalenceInterval):
    """The i3+3 design, which needs no model."""

    references = (
        "Liu M, Wang SJ, Ji Y (2020). The i3+3 design for phase I clinical trials. Journal of "
        "Biopharmaceutical Statistics 30, 294–304.",
    )

    method: Literal["i3-plus-3"] = "i3-plus-3"

    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        low, high = self.ends(trial)
        below = [ceil(low * n - TIE) - 1 for n in range(1, most + 1)]
        down = [max(floor(high * n + TIE) + 1, up + 2) for n, up in enumerate(below, 1)]
        return Boundaries(low, high, tuple(below), tuple(down))

    def describe_moves(self, trial: Trial) -> str:
        return (
            f"The i3+3 design {self.describe_aim(trial)} The next cohort goes one level up if the "
            "observed DLT rate at the current dose is below that interval, and stays if it is "
            "within it, ends included. If it is above, the next cohort goes one level down, "
            "unless one DLT fewer would put the rate below the interval, when it stays."
        )
