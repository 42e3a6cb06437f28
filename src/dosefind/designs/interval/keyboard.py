"""The keyboard design (Yan, Mandrekar and Yuan 2017), which is also mTPI-2 (Guo et al. 2017).

Keys as wide as the target interval tile (0, 1). The design moves towards the key with the most
posterior probability for its width. The posterior has one mode, so only the keys next to the target
need be compared with it.
"""

from typing import Literal

from dosefind.designs.interval.equivalence import Edges, UnitProbabilityMass
from dosefind.settings.trial import Trial


class Keyboard(UnitProbabilityMass):
    """The keyboard design, also known as mTPI-2."""

    references = (
        "Yan F, Mandrekar SJ, Yuan Y (2017). Keyboard: a novel Bayesian toxicity probability "
        "interval design for phase I clinical trials. Clinical Cancer Research 23, 3994–4003.",
    )

    method: Literal["keyboard"] = "keyboard"

    def edges(self, low: float, high: float) -> Edges:
        width = high - low
        return Edges(max(low - width, 0), low, high, min(high + width, 1))

    def describe_moves(self, trial: Trial) -> str:
        return (
            f"The keyboard design, also known as mTPI-2, {self.describe_aim(trial)} Keys of that "
            "width tile the probabilities on either side. Under a uniform prior, the key with the "
            "most posterior probability for its width is found from the patients at the current "
            "dose. The next cohort goes one level up if that key is below the target key, one "
            "level down if it is above, and otherwise stays."
        )
