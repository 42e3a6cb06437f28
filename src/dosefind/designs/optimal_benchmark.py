"""Settings of the complete-information benchmark.

The rule is in core/designs/optimal_benchmark.pyx.
"""

from typing import Literal, Self

from dosefind.core.specs import DesignSpec, Parameters
from dosefind.designs.base import Design
from dosefind.designs.safeguards import AnySafeguards
from dosefind.settings.aim import Aim
from dosefind.settings.trial import Trial


class OptimalBenchmark(Design):
    """What could be selected if each patient's outcomes were known at every dose."""

    core = "designs.optimal_benchmark.Benchmark"
    simulation_only = True
    uses_pending = True
    references = (
        "O'Quigley J, Paoletti X, Maccario J (2002). Non-parametric optimal design in dose finding "
        "studies. Biostatistics 3, 51–56.",
        "Cheung YK (2014). Simple benchmark for complex dose finding studies. Biometrics 70, "
        "389–397.",
    )

    method: Literal["optimal-benchmark"] = "optimal-benchmark"
    reading: Literal["clearer", "within", "nearest"] = "clearer"
    """How a toxicity limit is applied to the proportions: take doses `within` it, or doses up to
    the one `nearest` to it. `clearer` uses, in each scenario, the reading that sets the correct
    dose apart by the wider margin."""

    def under(self, safeguards: AnySafeguards | None) -> Self:
        """The study's safeguards act on where patients were put, which means nothing here. They
        would only lower the bound, so the benchmark has none unless it states its own."""
        return self

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return available or ("dlt",)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        return {}

    def aimed(self, spec: DesignSpec, aim: Aim) -> DesignSpec:
        nearest = aim.nearest_is_clearer if self.reading == "clearer" else self.reading != "within"
        return spec._replace(
            parameters={
                "rule": aim.rule,
                "tolerance": aim.tolerance,
                "margin": aim.margin,
                "worth": aim.worth,
                "worth_of_both": aim.worth_of_both,
                "nearest": aim.toxicities if nearest else [],
            }
        )

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return (
            "The optimal benchmark is shown the outcomes that each simulated patient would have "
            "had at every dose, with no dropout, and applies the study's limits and its rule for "
            "the correct dose to those proportions. No real trial can follow it. It shows how "
            f"often {sample_size} patients can find the correct dose without a model or a prior."
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 1e-7 * sample_size * trial.levels
