"""Settings of the Bayesian optimal interval design. The rule is in core/designs/boin.pyx."""

from math import ceil, floor, log
from typing import Annotated, Literal

from dosefind.core.designs.boin import elimination_counts
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design
from dosefind.designs.rules import SelectFrom
from dosefind.settings.fields import KeyProblem, OpenProbability, OrNone
from dosefind.settings.trial import Trial


def boundary(lower: float, higher: float) -> float:
    """The observed rate at which these two DLT probabilities are equally likely."""
    spared = log((1 - lower) / (1 - higher))
    return round(spared / (spared + log(higher / lower)), 14)


class Boin(Design):
    """The Bayesian optimal interval design, with the conventions of the R package BOIN."""

    core = "designs.boin.Boin"
    default_cohort_size = 3
    references = (
        "Liu S, Yuan Y (2015). Bayesian optimal interval designs for phase I clinical trials. "
        "Journal of the Royal Statistical Society C 64, 507–523.",
    )

    method: Literal["boin"] = "boin"
    target: OpenProbability | None = None
    """The DLT probability to aim at. Default: the DLT limit."""
    too_low: OpenProbability | None = None
    """The highest DLT probability that calls for escalation. Default: 0.6 times the target."""
    too_high: OpenProbability | None = None
    """The lowest DLT probability that calls for de-escalation. Default: 1.4 times the target."""
    elimination: Annotated[OpenProbability | None, OrNone] = 0.95
    """Eliminate a dose, and all above it, once it exceeds the target with more than this posterior
    probability."""
    select_from: SelectFrom = "tried"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        target = self.target or trial.target("dlt")
        low, high = self.too_low or 0.6 * target, self.too_high or 1.4 * target
        if low >= target:
            raise KeyProblem("too_low", f"must be below the target, {target:g}")
        if not target < high < 1:
            raise KeyProblem("too_high", f"set it between the target, {target:g}, and 1")
        return {
            "target": target,
            "escalate": boundary(low, target),
            "de_escalate": boundary(target, high),
            "elimination": self.elimination,
        }

    def decision_table(self, trial: Trial, most: int) -> list[tuple[int, int, int, int | None]]:
        """For each number of patients, the DLT counts that escalate, de-escalate and eliminate."""
        given = self.parameters(trial, most)
        counts = self.elimination and elimination_counts(most, given["target"], self.elimination)
        rows = []
        for n in range(1, most + 1):
            out = counts[n] if counts and counts[n] <= n else None
            down = min(ceil(given["de_escalate"] * n), out or n)
            rows.append((n, min(floor(given["escalate"] * n), down - 1), down, out))
        return rows

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        header = [
            "Patients at the dose",
            "Escalate if DLTs ≤",
            "De-escalate if DLTs ≥",
            "Eliminate if DLTs ≥",
        ]
        rows = [
            ["–" if count is None else str(count) for count in row]
            for row in self.decision_table(trial, sample_size)
        ]
        return [("Decision table", [header, *rows])]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        given = self.parameters(trial, sample_size)
        elimination = (
            "Once three or more patients have had a dose, it and all higher doses are eliminated "
            "for the rest of the trial if, under a uniform prior, the posterior probability that "
            f"it exceeds the target is above {self.elimination:g}. If the lowest dose is "
            "eliminated, the trial stops with no dose selected. "
            if self.elimination
            else ""
        )
        return (
            "The Bayesian optimal interval (BOIN) design aims at a DLT probability of "
            f"{given['target']:g}. The next cohort goes one level up if the observed DLT rate at "
            f"the current dose is at most {given['escalate']:.3f}, one level down if it is at "
            f"least {given['de_escalate']:.3f}, and otherwise stays. {elimination}The tried dose "
            "whose isotonic estimate is closest to the target is selected; among ties, the highest "
            "if they are below the target and otherwise the lowest."
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 1.3e-7 * sample_size
