"""A scenario's `tumor:` section, which is the truth, and the study's `efficacy:` section."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dosefind.settings.fields import (
    MAX_PATIENTS,
    Count,
    KeyProblem,
    OpenProbability,
    Points,
    Probability,
    Settings,
    Time,
    TimeOrZero,
)
from dosefind.tumor.spec import CutoffSpec, SelectionSpec

AfterDlt = Literal["lowest", "reference", "one-down"]
Shrinkage = Annotated[Points, Field(ge=-1000, le=100)]
Imputations = Annotated[Count, Field(ge=2, le=10_000)]
Sweeps = Annotated[Count, Field(le=100_000)]
Spread = Annotated[Points, Field(ge=0, le=1000)]


class Tumor(Settings):
    """True tumor trajectories: percent change from baseline, by the dose a patient is on."""

    shrinkage: list[Shrinkage]
    """By dose, the mean percent shrinkage at the nadir of a patient who stays on it: 30 is a
    change of -30%."""
    regrowth: Literal["small", "medium", "large"] | Spread = "medium"
    """The percentage points regained between the nadir and the last visit: `small` is 2,
    `medium` 30 and `large` 50."""
    nadir: OpenProbability | None = None
    """When the mean curve is lowest, as a share of the time to the last visit. By default 0.8
    for small regrowth, 0.4 for large, and otherwise 0.5."""
    untreated: Shrinkage = 0
    """The shrinkage with no treatment; negative for growth."""
    below_lowest: Shrinkage | None = None
    """The shrinkage after a reduction from dose 1. By default halfway to `untreated`."""
    half_life: TimeOrZero = 0
    """The time in which half of a change of dose takes effect. At 0 it acts at once, as the
    imputation model assumes."""
    patient_sd: Annotated[list[Spread], Field(min_length=3, max_length=3)] = Field([12, 18, 12])
    """Standard deviations of a patient's own intercept, slope and curvature, as percentage points
    at the last visit."""
    noise_sd: Spread = 5
    """The standard deviation of one measurement, in percentage points."""
    dropout: Probability = 0.1
    """The chance of being lost before the last visit, for reasons unrelated to any outcome."""
    after_dlt: AfterDlt | None = None
    """What patients really take after a DLT. By default, what `efficacy.after_dlt` assumes."""


class Cutoffs(Settings):
    """Response categories by percent change from baseline. The defaults are RECIST's."""

    complete: Annotated[Points, Field(ge=-100)] = -100
    """A complete response is a change at or below this."""
    partial: Points = -30
    """A partial response is a change at or below this. Both kinds count as a response."""
    progressive: Points = 20
    """Progressive disease is a change at or above this."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.complete < self.partial < self.progressive:
            raise ValueError(
                "the cut-offs must rise from complete to partial to progressive; "
                "shrinkage is negative, as in -100, -30, 20"
            )
        return self

    def spec(self) -> CutoffSpec:
        return CutoffSpec(**self.model_dump(mode="json"))


class FinalSelection(Settings):
    """Which of the safe doses go forward (Helman 2023, section 5.3)."""

    summary: Literal["response_rate", "mean_change"] = "response_rate"
    """The measure of a dose's efficacy."""
    min_response_rate: Probability = 0
    """The response rate that makes a dose efficacious, with `summary: response_rate`."""
    min_shrinkage: Annotated[Points, Field(ge=0, le=100)] = 0
    """The mean percent shrinkage that makes a dose efficacious, with `summary: mean_change`."""
    single: Literal["highest", "most-efficacious"] = "highest"
    """Which safe, efficacious dose is chosen when only one goes forward."""
    adequacy: Probability = 0.75
    """The share of the top dose's efficacy that the two below must keep to replace it."""
    toxicity_reduction: Probability = 0.25
    """The share by which their toxicity must also be lower."""

    @model_validator(mode="after")
    def _threshold_fits_summary(self) -> Self:
        if self.summary == "response_rate" and self.min_shrinkage:
            raise ValueError("min_shrinkage has no effect unless you set summary: mean_change")
        if self.summary == "mean_change" and self.min_response_rate:
            raise ValueError("min_response_rate has no effect with summary: mean_change; remove it")
        return self

    def spec(self) -> SelectionSpec:
        return SelectionSpec(**self.model_dump(mode="json"))


class Analysis(Settings):
    """How tumor measurements are analysed, in a real trial or a simulated one."""

    at: Time | None = None
    """The time of interest, since a patient's entry. By default the last visit."""
    cutoffs: Cutoffs = Field(default_factory=Cutoffs)
    """The response categories."""
    confirmation_gap: TimeOrZero = 0
    """The least time for which a change must hold to be confirmed. At 0, until the next visit."""
    imputations: Imputations = 20
    """The number of imputed data sets."""
    burn_in: Sweeps = 60
    """Sweeps of each Gibbs chain before its first imputation. A third as many separate the next."""
    after_dlt: AfterDlt = "lowest"
    """What a patient is assumed to take after a DLT: dose 1 (`lowest`), what the reference arm
    takes (`reference`), or one level less than before (`one-down`)."""
    selection: FinalSelection = Field(default_factory=FinalSelection)
    """The final choice of doses."""


class TrialAnalysis(Analysis):
    """The analysis of one real trial, which can afford many more draws."""

    imputations: Imputations = 200
    """The number of imputed data sets."""
    burn_in: Sweeps = 300
    """Sweeps of each Gibbs chain before its first imputation."""
    seed: Annotated[int, Field(ge=0, lt=2**64)] = 1
    """The seed of the imputations."""
    window: TimeOrZero = 0
    """A visit this near to `at` stands for it."""
    highest_safe: Annotated[int, Field(ge=0)] | None = None
    """The level that the design selected. If given, the final choice of doses is made."""
    cross_check: bool = True
    """Whether to fit the mixed model in statsmodels too."""


class Efficacy(Analysis):
    """How tumors are measured and analysed in the scenarios that have a `tumor` section."""

    visits: Annotated[list[Time], Field(min_length=1, max_length=200)] | None = None
    """The times of the scans after baseline. By default six, evenly spaced up to `at`, or else up
    to the end of the longest window."""
    follow_up: TimeOrZero | None = None
    """The time from the last patient's entry to the efficacy analysis, which never precedes the
    design's own. Later visits are missing. By default half of `at`."""
    reference_patients: Annotated[int, Field(ge=0, le=MAX_PATIENTS)] = 0
    """The size of an untreated arm that enrols alongside the trial."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.visits and any(a >= b for a, b in pairwise(self.visits)):
            raise KeyProblem("visits", "list them in ascending order, each once")
        if self.visits and self.at is not None and self.at not in self.visits:
            raise KeyProblem("at", f"{self.at:g} is not one of the visits; add it or choose one")
        if self.after_dlt == "reference" and not self.reference_patients:
            raise KeyProblem("after_dlt", "needs a reference arm; set reference_patients")
        return self
