"""A truth in which progression and DLT compete (Zhang et al. 2020, section 3)."""

from dosefind.core.specs import Parameters
from dosefind.settings.fields import KeyProblem
from dosefind.settings.trial import Trial
from dosefind.truth.dropout import unrelated_dropout
from dosefind.truth.settings import Scenario
from dosefind.truth.timing import TIME_MIDDLES, distribution


def parameters(scenario: Scenario, trial: Trial) -> Parameters:
    """The parameters of `Competing` in core/trial/truths.pyx."""
    stated, window = scenario.probabilities(), trial.window("dlt")
    either = [a + b for a, b in zip(stated["dlt"], stated["progression"], strict=True)]
    for level, total in enumerate(either, 1):
        if total > 1 + 1e-9:
            raise KeyProblem(
                "progression",
                f"progression and dlt add up to {total:.4g} at dose {level}, but a patient has "
                "only the one that comes first; lower them to a sum of at most 1",
            )
    if not window or trial.window("progression") != window:
        raise ValueError("progression and dlt compete in one window; give both the same, above 0")
    timing = distribution(scenario.onset, either, window)
    dropout = unrelated_dropout(
        scenario, lambda j: 1 - timing.cdf(j, TIME_MIDDLES, timing.scale(either[j])), trial.levels
    )
    return stated | {"onset": timing.for_core(), "dropout": dropout}
