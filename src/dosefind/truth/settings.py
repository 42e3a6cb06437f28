"""A scenario as a study file states it."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dosefind.settings.fields import (
    Count,
    KeyProblem,
    NonNegative,
    Number,
    OpenProbability,
    Positive,
    Probability,
    Settings,
    Time,
    number_for,
)
from dosefind.settings.trial import Level, Limits
from dosefind.terms.events import OUTCOMES, Sequence
from dosefind.tumor.settings import Tumor

Shape = Annotated[Positive, Field(ge=0.05, le=20)]
Coefficient = Annotated[Number, Field(ge=-20, le=20)]

# A study turns the wider forms into these before a scenario is validated; see study/matrices.py.
ByDose = Annotated[
    list[Probability],
    BeforeValidator(
        lambda x: x, json_schema_input_type=list[Probability] | list[list[Probability | None]]
    ),
]
Levels = Annotated[list[Count], BeforeValidator(lambda x: x, json_schema_input_type=list[Level])]


class Timing(Settings):
    """When in its window an event occurs."""

    distribution: Literal["exponential", "weibull", "uniform", "log-logistic"] = "exponential"
    """The distribution of the time to the event."""
    shape: Shape | None = None
    """For `weibull` and `log-logistic`. Below 1 the hazard falls with time."""
    early_share: OpenProbability | None = None
    """Instead of a shape: the share of the events that occur by `early_time`."""
    early_time: Time | None = None
    """The time that `early_share` refers to."""

    @model_validator(mode="after")
    def _is_determined(self) -> Self:
        if (self.early_share is None) != (self.early_time is None):
            raise ValueError("give both early_share and early_time, or neither")
        given = (self.shape is not None) + (self.early_share is not None)
        if self.distribution in ("weibull", "log-logistic") and given != 1:
            raise ValueError(
                f"{self.distribution} needs either shape, or early_share and early_time"
            )
        if (self.distribution == "exponential" and given) or (
            self.distribution == "uniform" and self.shape
        ):
            raise ValueError(f"{self.distribution} has no shape; set distribution: weibull")
        return self


class Onset(Timing):
    """When events occur. In a scenario of DLT and response, each event may have its own timing."""

    dlt: Timing | None = None
    """Replaces the common timing for DLTs."""
    response: Timing | None = None
    """Replaces the common timing for responses."""
    dropout: Timing | None = None
    """The timing of dropout, which is otherwise exponential."""


class Dropout(Settings):
    """Patients who leave before an outcome is known."""

    rate: Probability = 0
    """The probability that dropout precedes both an outcome and the end of its window."""
    dose_slope: Coefficient | None = None
    """How much the log hazard rises from the lowest dose to the highest; `rate` is then the mean
    over the doses. Default: each dose has the same rate."""
    correlation: Annotated[Probability, Field(le=0.9)] | None = None
    """Kendall's τ between the times to dropout and to an outcome, through a shared frailty.
    Dropout goes with DLT and with the lack of a response. Default: unrelated."""
    frailty_variance: Annotated[NonNegative, Field(le=100)] | None = None
    """The frailty's variance, in place of `correlation`."""
    after_dlt: Positive | list[Positive] = 1.0
    """Multiplies the dropout hazard of patients with a DLT, whose window must be 0. A list gives a
    ratio for each dose."""

    @model_validator(mode="after")
    def _one_strength(self) -> Self:
        if self.correlation is not None and self.frailty_variance is not None:
            raise ValueError("give correlation or frailty_variance, not both")
        return self


class Hazards(Settings):
    """A dose-reduction truth by its hazards (Helman 2023, sections 2.1 and 4)."""

    form: Literal["skeleton", "cox-weibull"] = "skeleton"
    """Hazards proportional to the dose scale x, or to exp(β1·x)."""
    alpha: Shape = 1
    """The Weibull shape; 1 is a constant hazard."""
    lambda1: NonNegative
    """The rate of a reduction or interruption."""
    lambda2: NonNegative
    """The rate of a DLT."""
    beta0: Coefficient | None = None
    """`cox-weibull` only: the log hazard ratio after an earlier event. Default 0."""
    beta1: Coefficient = 0
    """`skeleton`: the history parameter. `cox-weibull`: the dose effect."""
    beta2: Coefficient | None = None
    """`skeleton` with a second event: its further history parameter. Default 0."""
    dose_scale: list[Positive] | None = None
    """Each dose's x. Default: the dissertation's skeleton."""
    below_lowest: Positive | list[Positive] | None = None
    """The x of one level (and two levels) below the lowest. Default: half the one above."""
    reduction_share: Probability = 0.5
    """With `reduction-or-interruption`: the share of first events that are reductions."""

    @model_validator(mode="after")
    def _fits_the_form(self) -> Self:
        key = "beta0" if self.form == "skeleton" else "beta2"
        if getattr(self, key) is not None:
            raise KeyProblem(key, f"the {self.form} form takes no {key}; remove it")
        return self


class Scenario(Settings):
    """A truth: each outcome's probability within its window at each dose, or hazards. For two
    drugs, the probabilities are a matrix with a row for each dose of the first."""

    dlt: ByDose | None = None
    """A dose-limiting toxicity, by any path."""
    reduction: ByDose | None = None
    """A dose reduction before any DLT."""
    second_reduction: ByDose | None = None
    """A second reduction."""
    interruption: ByDose | None = None
    """A dose interruption before any DLT."""
    response: ByDose | None = None
    """A response."""
    progression: ByDose | None = None
    """Progression before any DLT; `dlt` is then a DLT before any progression."""
    hazards: Hazards | None = None
    """In place of probabilities."""
    events: Sequence | None = None
    """Which events can precede a DLT. Default: those with probabilities, or `reduction`."""
    onset: Onset = Onset()
    """When events occur."""
    association: Coefficient = 0
    """The log odds ratio between DLT and response, among patients with the same frailty. A frailty
    pulls the overall ratio down."""
    response_after_dlt: list[Positive] | None = None
    """By dose, multiplies the response hazard of patients with a DLT, whose window must be 0."""
    dropout: Annotated[Dropout, number_for("rate", Dropout)] = Dropout()
    """Dropout. A number stands for `rate`."""
    tumor: Tumor | None = None
    """Tumor trajectories, from which the efficacy estimands are computed after each trial."""
    limits: Limits | None = None
    """Replaces keys of the trial's limits, for the designs too."""
    correct_doses: Levels | None = None
    """The doses that count as correct, named as for `start_dose`; `[]` if selecting none is.
    Default: by the study's rule."""
    good_doses: Levels | None = None
    """A wider set of levels, reported as `good_pct` in the `pcs` table."""

    def probabilities(self) -> dict[str, list[float]]:
        return {name: values for name in OUTCOMES if (values := getattr(self, name)) is not None}
