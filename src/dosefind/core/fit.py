"""What the decision function is given in a real trial, and what it gives back.

Doses are levels counted from 1, and 0 is none. Events are numbered as in `EVENTS`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dosefind.terms.events import EVENTS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Enrolled(NamedTuple):
    """The patients in order of enrolment."""

    dose: Ints
    follow_up: Floats
    times: Floats  # [patient, event]; infinite if it has not occurred
    settled: Ints  # masks of the outcomes that are known whatever the follow-up
    unevaluable: Flags  # for a DLT, whatever the follow-up
    cohort: Ints  # 0 where it is not stated
    role: Ints  # places in `ROLES`
    entry: Floats | None  # the time of each entry, if known
    responded: Floats  # 1 after a response within its window; a share, if it is imputed

    def among(self, chosen: Flags) -> "Enrolled":
        kept: list[Any] = [None if values is None else values[chosen] for values in self]
        return Enrolled(*kept)

    @classmethod
    def of(cls, dose: Sequence[int] | Ints, follow_up: ArrayLike, times: ArrayLike) -> "Enrolled":
        """Escalation patients of whom nothing more is stated."""
        count = len(dose)
        zeros = np.zeros(count, np.int64)
        return cls(
            np.array(dose, np.int64),
            np.broadcast_to(np.asarray(follow_up, float), count),
            np.asarray(times, float).reshape(count, len(EVENTS)),
            zeros,
            zeros > 0,
            zeros,
            zeros,
            None,
            np.zeros(count),
        )


class Posterior(TypedDict):
    """A live fit as draws or weighted nodes."""

    parameters: dict[str, Floats]  # [draw]
    probabilities: dict[str, Floats]  # by event, as [draw, dose]
    weights: Floats | None  # None for equal ones
    summary: NotRequired[dict[str, float]]
    r_hat: NotRequired[float]  # of these draws, which a design may make after an exact fit


class Arm(NamedTuple):
    """One dose of a randomised comparison. A probability with no limit to test is NaN."""

    level: int
    places: int  # still to be filled
    too_toxic: bool  # it is closed for toxicity
    futile: bool  # on the responses known so far
    paused: bool  # though its pending responses may yet save it
    admissible: bool  # for the final choice, on today's data
    patients: float  # who count in that choice
    response_rate: float
    utility: float
    p_too_toxic: float
    p_too_toxic_pooled: float
    p_futile: float
    p_too_many_reductions: float


class Arms(NamedTuple):
    selected: int  # by the escalation
    arms: list[Arm]
    open: Flags  # [patient, event]: whether the comparison is still to learn the outcome
    yes: Ints  # [event, dose], among all patients
    no: Ints


class Fit(NamedTuple):
    """A decision, with the estimates and counts behind it."""

    action: str
    reason: str
    dose: int
    model_dose: int  # the design's own choice, before the start-up and safety rules
    patients: int  # how many to treat
    opens_cohort: bool  # or else they join the current one
    overruled: list[str]  # each rule that the model's dose broke
    fitted: bool  # whether the estimates are of these patients
    awaited: int  # a mask of the outcomes that a wait is for
    delay: float | None  # how long to wait at most

    # By dose; NaN where the design has none.
    estimate: Floats  # [event, dose]
    p_safe: Floats
    p_effective: Floats
    utility: Floats
    admissible: Flags
    details: dict[str, Floats]  # the design's own further figures
    lowest_too_toxic: float | None  # the probability that `stop_if_too_toxic` tests
    yes: Ints  # [event, dose], among the patients whom the model analyses
    no: Ints

    # By patient.
    open: Flags  # [patient, event]: whether the design is still to learn the outcome
    cohort: Ints  # counted from 1; 0 outside the escalation cohorts
    analysed: Flags
    unevaluable: Flags
    had_dlt: Flags  # an observed one, within its window

    current: int  # the dose of the latest escalation cohort
    enrolled: int  # the patients who count towards the sample size
    cohorts_worth: int  # of patients at the current dose
    safeguards: dict[str, Flags]  # by reason, the doses that each standard safeguard allows
    effective_draws: float
    r_hat: float
    backfill: int = 0  # the dose that has a backfill place during this wait
    arms: Arms | None = None  # once the randomised comparison has begun
