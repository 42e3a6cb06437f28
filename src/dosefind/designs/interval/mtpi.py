"""The modified toxicity probability interval design (Ji et al. 2010).

It moves towards whichever of three intervals, below, on and above the target, has the most
posterior probability for its width.
"""

from typing import Literal

from dosefind.designs.interval.equivalence import Edges, UnitProbabilityMass
from dosefind.settings.trial import Trial


class Mtpi(UnitProbabilityMass):
    """The modified toxicity probability interval design."""

    references = (
        "Ji Y, Liu P, Li Y, Bekele BN (2010). A modified toxicity probability interval method for "
        "dose-finding trials. Clinical Trials 7, 653–663.",
    )

    method: Literal["mtpi"] = "mtpi"

    def edges(self, low: float, high: float) -> Edges:
        return Edges(0, low, high, 1)

    def describe_moves(self, trial: Trial) -> str:
        return (
            f"The modified toxicity probability interval (mTPI) design {self.describe_aim(trial)} "
            "Under a uniform prior, the posterior probabilities that the current dose is below, "
            "within and above that interval are each divided by their interval's width. The next "
            "cohort goes one level up, stays or goes one level down as the first, second or third "
            "is the largest."
        )
