"""A truth of dose reductions, DLTs and response together.

The reductions and DLTs are as in multistate.py. The response is drawn beside them, with the
scenario's `association` to the DLT, and is hidden only by dropout.
"""

import numpy as np

from dosefind.core.specs import Parameters
from dosefind.settings.trial import Trial
from dosefind.terms.events import OUTCOMES, outcomes_of
from dosefind.truth import multistate
from dosefind.truth.parallel import both_occur
from dosefind.truth.settings import Onset, Scenario, Timing
from dosefind.truth.timing import distribution


def solve(scenario: Scenario, trial: Trial) -> tuple[dict[str, list[float]], Parameters]:
    """The true probabilities, and the parameters of `WithResponse` in core/trial/truths.pyx."""
    onset, response, window = scenario.onset, scenario.response or [], trial.window("response")
    common = Onset.model_validate(onset.model_dump(exclude_unset=True, exclude={"response"}))
    harms = scenario.model_copy(update={"response": None, "association": 0, "onset": common})
    stated, toxicities = multistate.solve(harms, trial)
    timing = distribution(onset.response or (common if window else Timing()), response, window)
    together = stated | {"response": response}
    return {name: together[name] for name in OUTCOMES if name in together}, {
        "toxicities": toxicities
        | {"horizon": trial.horizon(outcomes_of(multistate.sequence_of(harms)))},
        "scales": [timing.scale(p) for p in response],
        "probabilities": response,
        "onset": timing.for_core(),
        "odds_ratio": float(np.exp(scenario.association)),
    }


def dlt_and_response(truth: dict[str, list[float]], association: float) -> list[float]:
    """By dose, the probability of both."""
    dlt, response = np.array(truth["dlt"]), np.array(truth["response"])
    return [float(p) for p in both_occur(dlt, response, float(np.exp(association)))]
