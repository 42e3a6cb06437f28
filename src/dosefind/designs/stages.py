"""Dose optimisation for any design: backfill, and a randomised comparison after the escalation.

The rules are in core/trial/backfill.pxd, comparison.pyx and final_choice.pyx.
"""

from math import log
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from dosefind.core.specs import BackfillSpec, ComparisonSpec
from dosefind.settings.fields import (
    MAX_DOSES,
    Count,
    KeyProblem,
    NonNegative,
    Number,
    OpenProbability,
    Positive,
    Probability,
    Settings,
)
from dosefind.settings.trial import Patients, Trial

REFERENCES = {
    "backfill": "Zhao Y, Yuan Y, Korn EL, Freidlin B (2024). Backfilling patients in phase I "
    "dose-escalation trials using Bayesian optimal interval design (BOIN). Clinical Cancer "
    "Research 30, 673–679.",
    "compare": "Zhao Y, Liu R, Lin J, Yuan Y (2025). BARD: a seamless two-stage dose optimization "
    "design integrating backfill and adaptive randomization. Clinical Trials 22, 393.",
}
REPORTED = "reported"
Response = Literal["reported", "max_change", "confirmed_max_change", "locf", "imputation"]
_RESPONSES = {
    "max_change": "the best change in tumor size",
    "confirmed_max_change": "the best confirmed change in tumor size",
    "locf": "the last change in tumor size that was seen",
    "imputation": "the change in tumor size at the time of interest, imputed where it is missing",
}


class Backfill(Settings):
    """Places at lower doses for patients who arrive while escalation is paused."""

    cap: Patients = 12
    """A dose takes no backfill once this many patients, of any role, have had it."""
    total: Patients | None = None
    """The most backfill patients in the trial. Default: as many as `cap` allows."""
    needs: Literal["response", "nothing"] = "response"
    """Whether a dose opens only once a response has been seen at it or below it."""
    choose: Literal["highest", "lowest", "random"] = "highest"
    """Which of several open doses a patient gets."""

    def spec(self, trial: Trial, closing_rate: float, *, heeds_model: bool) -> BackfillSpec:
        most = max(self.cap * (trial.levels - 1), 1)
        return BackfillSpec(
            total=min(self.total or most, most),
            cap=self.cap,
            needs_response=self.needs == "response",
            choose=self.choose,
            closing_rate=closing_rate,
            heeds_model=heeds_model,
        )

    def describe(self, trial: Trial, closing_rate: float, *, heeds_model: bool) -> str:
        which = {"random": "an open dose drawn at random"}.get(
            self.choose, f"the {self.choose} open dose"
        )
        conditions = [
            "a patient has completed the DLT window at it",
            f"fewer than {self.cap} patients have had it",
        ]
        if self.needs == "response":
            conditions.append("a response has been seen at it or below it")
        if heeds_model:
            conditions.append("it is not above the design's own choice of dose")
        total = f" At most {self.total} patients are backfilled." if self.total else ""
        if not trial.order.is_one_order:
            total += (
                " Where several next doses lie on the way to the current one, all are pooled. Of "
                "open doses that cannot be compared, the one listed later counts as the higher."
            )
        return (
            f"Backfill: a patient who arrives while escalation is paused is given {which}. A dose "
            f"below the current one is open if {', '.join(conditions)}, and no safety rule bars "
            "it. It is closed, with those above it, while both its own DLT rate and the rate "
            f"pooled with the next dose's are above {closing_rate:.3f}. Escalation never waits for "
            "a backfill patient, but every decision uses their outcomes. They do not count towards "
            f"the sample size, and backfill ends when escalation has enrolled its last.{total}"
        )


def boin_boundary(limit: float) -> float:
    """BOIN's boundary for de-escalation, for designs that have none of their own."""
    high = min(1.4 * limit, (1 + limit) / 2)
    spared = log((1 - limit) / (1 - high))
    return round(spared / (spared + log(high / limit)), 14)


class Worth(Settings):
    """The worth of each way in which a patient can end the windows. The defaults are BARD's."""

    response: Number = 100
    """A response and no DLT."""
    both: Number = 50
    """A response and a DLT."""
    neither: Number = 30
    """No response and no DLT."""
    dlt: Number = 0
    """A DLT and no response."""


class Compare(Settings):
    """A randomised comparison of two or more doses, once escalation has ended."""

    doses: Annotated[Count, Field(ge=2, le=MAX_DOSES)] = 2
    """How many arms: the selected dose and those below it, or those that the design carries
    forward."""
    patients: Patients = 20
    """The patients in each arm."""
    count_earlier: bool = True
    """Whether earlier patients on an arm's dose count towards its size and its analysis."""
    per_block: Annotated[Count, Field(le=10)] = 2
    """How many times each arm stands in a block of the randomisation list."""
    choose: Literal["utility", "non-inferiority"] = "utility"
    """Among the admissible arms, take the highest mean utility, or the lowest dose whose response
    rate is within `margin` of the higher doses'."""
    margin: Probability = 0.05
    """For `non-inferiority`."""
    utilities: Worth = Worth()
    """For `utility`."""
    reduction_cost: NonNegative = 0
    """The utility that a dose reduction takes away. A limit on reductions under `trial.limits`
    applies in any case."""
    response: Response = "reported"
    """The response as the scenario or the patient file reports it, or one of the four estimands
    from tumor measurements."""
    toxicity_cutoff: OpenProbability = 0.95
    """An arm closes when it exceeds a limit on toxicity with more than this probability."""
    futility_cutoff: OpenProbability = 0.95
    """An arm closes when it is under the limit on response with more than this probability."""
    prior: Annotated[Positive, Field(ge=0.01, le=100)] = 0.25
    """The weight of each of the four outcomes in an arm's Dirichlet prior."""

    def outcomes(self, trial: Trial) -> tuple[str, ...]:
        reads_reductions = self.reduction_cost or trial.limits.reduction is not None
        reads = {"dlt": True, "reduction": reads_reductions, "response": self.response == REPORTED}
        return tuple(outcome for outcome, read in reads.items() if read)

    def spec(self, trial: Trial, dlt_limit: float) -> ComparisonSpec:
        if self.doses > trial.levels:
            raise KeyProblem("compare.doses", f"is more than the trial's {trial.levels}; lower it")
        limits = trial.limits.given() | {"dlt": dlt_limit}
        return ComparisonSpec(
            arms=self.doses,
            patients=self.patients,
            per_block=self.per_block,
            count_earlier=self.count_earlier,
            windows={outcome: trial.window(outcome) for outcome in self.outcomes(trial)},
            limits={k: limits[k] for k in ("dlt", "reduction", "response") if k in limits},
            response=self.response,
            choose=self.choose,
            margin=self.margin,
            worth=self.utilities.model_dump(),
            reduction_cost=self.reduction_cost,
            prior=self.prior,
            toxicity_cutoff=self.toxicity_cutoff,
            futility_cutoff=self.futility_cutoff,
        )

    def describe(self, trial: Trial, dlt_limit: float) -> str:
        limits = self.spec(trial, dlt_limit).limits
        earlier = "counting" if self.count_earlier else "besides"
        said = [
            f"Randomised comparison: after complete follow-up of the escalation, up to "
            f"{self.doses} doses go forward, namely the selected dose and those next below it, or "
            "those that the design carries forward. If only one can, it is the final dose. "
            "Patients are "
            f"randomised, in permuted blocks that hold each arm {self.per_block} times, until each "
            f"arm has {self.patients}, {earlier} the earlier patients on its dose. Each arm has a "
            f"Dirichlet prior with weight {self.prior:g} on each pairing of DLT and response.",
            f"An arm closes, with any above it, when P(DLT rate > {dlt_limit:g})"
            + (f" or P(reduction rate > {limits['reduction']:g})" if "reduction" in limits else "")
            + f" is above {self.toxicity_cutoff:g}.",
        ]
        if "response" in limits:
            said.append(
                f"It alone takes no patients while P(response rate < {limits['response']:g}) is "
                f"above {self.futility_cutoff:g} on the known responses, and closes for good once "
                "that would hold even if all its pending patients responded."
            )
        said.append(
            "During the trial these tests need three patients; pending patients count as free of "
            "toxicity. At the end the tests decide which arms are admissible, and a patient whose "
            "response is unknown counts as having none."
        )
        if not trial.order.is_one_order:
            said.append(
                "Where several doses are next below an arm, the one that most patients have had "
                "goes forward, and of those the one listed last."
            )
        if self.response != REPORTED:
            said.append(f"A response is judged from {_RESPONSES[self.response]}.")
        return " ".join([*said, self._describe_choice()])

    def _describe_choice(self) -> str:
        if self.choose == "non-inferiority":
            return (
                "The final dose is the lowest admissible one whose response rate is no more than "
                f"{self.margin:g} below that of any higher admissible dose."
            )
        worth = self.utilities
        cost = f", less {self.reduction_cost:g} for a dose reduction" if self.reduction_cost else ""
        return (
            "The final dose is the admissible one with the highest posterior mean utility, where a "
            f"response alone is worth {worth.response:g}, a response with a DLT {worth.both:g}, "
            f"neither {worth.neither:g} and a DLT alone {worth.dlt:g}{cost}."
        )


def _switch(value: Any) -> Any:
    """`true` stands for the defaults, and `false` or `none` for off."""
    if value is True:
        return {}
    return None if value is False or str(value).lower() == "none" else value


AnyBackfill = Annotated[
    Backfill | None, BeforeValidator(_switch, json_schema_input_type=Backfill | bool | None)
]
AnyCompare = Annotated[
    Compare | None, BeforeValidator(_switch, json_schema_input_type=Compare | bool | None)
]
