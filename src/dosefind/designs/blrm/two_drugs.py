"""Settings of the BLRM for two drugs. The model is in core/designs/blrm_two_drugs.pyx."""

from math import log, sqrt
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from dosefind.core.fit import Floats
from dosefind.core.specs import Parameters
from dosefind.designs.blrm.ewoc import Ewoc
from dosefind.designs.blrm.prior import (
    NormalPrior,
    Prior,
    WeakPrior,
    mixture_in_words,
    mixture_of,
    prior_cautions,
)
from dosefind.settings.dose_order import Grid
from dosefind.settings.fields import Count, KeyProblem, NonNegative, Number, Positive, Settings
from dosefind.settings.trial import Trial

CORE = "designs.blrm_two_drugs.TwoDrugBlrm"
SOURCE = (
    "Neuenschwander B, Matano A, Tang Z, Roychoudhury S, Wandel S, Bailey S (2015). A Bayesian "
    "industry approach to phase I combination trials in oncology. In Statistical Methods in Drug "
    "Combination Studies, 95–135. CRC Press."
)
SATURATING_SOURCE = (
    "Widmer LA, Bean A, Ohlssen D, Weber S (2023). Principled drug-drug interaction terms for "
    "Bayesian logistic regression models of drug safety in oncology phase I combination trials. "
    "arXiv 2302.11437."
)
PRIOR_KEYS = ("prior_a", "prior_b")
ABSENT = -1  # in place of the second drug of a pair
FURTHEST = 1000  # times a reference dose
Amounts = tuple[float, float]


class EtaPrior(Settings):
    """A normal prior on the interaction, which is positive if each drug worsens the other."""

    mean: Annotated[Number, Field(ge=-10, le=10)] = 0
    """Its mean. At the two reference doses, the interaction is a log odds ratio."""
    sd: Annotated[Number, Field(ge=0.001, le=10)] = 1.121
    """Its standard deviation. The default gives 95% to odds ratios from 1/9 to 9."""


class Historical(Settings):
    """Patients of an earlier trial at one pair of amounts, who count as this trial's own do."""

    dose: Annotated[list[NonNegative], Field(min_length=2, max_length=2)]
    """The amount of each drug, with 0 for one that was not given. It need not be in the grid."""
    patients: Annotated[Count, Field(le=10_000)]
    """Those who were evaluable."""
    dlts: Annotated[int, Field(ge=0, strict=True)]
    """Those of them who had a DLT."""


class TwoDrugs(Ewoc):
    """The part of the BLRM's settings that only a grid uses."""

    reference_doses: Annotated[list[Positive], Field(min_length=2, max_length=2)] | None = None
    """For two drugs, the amount of each at which its intercept applies. Default: the highest of
    each, unless a prior gives means."""
    prior_a: Prior = WeakPrior()
    """The prior of the first drug's curve, in any of the forms of `prior`."""
    prior_b: Prior = WeakPrior()
    """The prior of the second drug's curve."""
    prior_eta: EtaPrior = EtaPrior()
    """The prior of the two drugs' interaction."""
    interaction: Literal["saturating", "linear"] = "saturating"
    """How the interaction grows with the product u of the two doses, each over its reference: as
    2u / (1 + u), or as u."""
    historical: Annotated[list[Historical], Field(max_length=200)] = []  # noqa: RUF012
    """For two drugs, earlier results with either drug or both, pooled at full weight."""
    draws: Annotated[Count, Field(ge=512, le=200_000)] = 4096
    """For two drugs, the sampler's draws in each simulated fit. A live fit takes far more."""

    @property
    def risk_may_fall(self) -> bool:
        """With two drugs, a negative interaction can make it."""
        return not (self.guards and self.guards.rising_risk)

    def method_references(self, trial: Trial) -> tuple[str, ...]:
        if not trial.grid:
            return self.references
        saturating = [SATURATING_SOURCE] if self.interaction == "saturating" else []
        return (*self.references, SOURCE, *saturating)

    def _references(self, grid: Grid) -> list[float]:
        if self.reference_doses:
            return self.reference_doses
        if any(isinstance(getattr(self, key), NormalPrior | list) for key in PRIOR_KEYS):
            problem = "is missing; add the two amounts at which the priors' intercepts apply"
            raise KeyProblem("reference_doses", problem)
        return [amounts[-1] or 1 for amounts in grid.amounts]

    def _log_amounts(self, grid: Grid, drug: int) -> Floats:
        reference = self._references(grid)[drug]
        return np.array([_log_ratio(amount, reference) for amount in grid.amounts[drug] if amount])

    def mixtures(self, grid: Grid) -> list[list[NormalPrior]]:
        """Each drug's prior. By default the reference doses together are mid-target."""
        guess, found = 1 - sqrt(1 - sum(self.cuts[:2]) / 2), []
        for drug, key in enumerate(PRIOR_KEYS):
            log_amounts = self._log_amounts(grid, drug)
            try:
                found.append(mixture_of(getattr(self, key), log_amounts, guess))
            except KeyProblem as problem:
                raise KeyProblem(problem.key.replace("prior", key), str(problem)) from None
        return found

    def _check_historical(self) -> None:
        for number, row in enumerate(self.historical, 1):
            if not any(row.dose):
                raise KeyProblem("historical", f"entry {number} has neither drug; remove it")
            if row.dlts > row.patients:
                problem = f"entry {number} has more DLTs than patients; correct its counts"
                raise KeyProblem("historical", problem)

    def two_drug_parameters(self, trial: Trial, grid: Grid) -> Parameters:
        self._check_historical()
        references = self._references(grid)
        doses = [grid.pair(level) for level in range(1, trial.levels + 1)]
        earlier = [(row.dose[0], row.dose[1]) for row in self.historical]
        given = sorted({(k, x) for pair in doses + earlier for k, x in enumerate(pair) if x})
        for drug, amount in given:
            if amount > FURTHEST * references[drug]:
                raise KeyProblem(
                    "reference_doses",
                    f"{amount:g} of {grid.drugs[drug]} is over {FURTHEST:,} times its reference "
                    "dose; give both in one unit",
                )

        def coded(pair: Amounts) -> list[float]:
            places = [given.index(each) for each in enumerate(pair) if each[1]]
            u = pair[0] / references[0] * pair[1] / references[1]
            return [*[*places, ABSENT][:2], u if self.interaction == "linear" else 2 * u / (1 + u)]

        return {
            "amounts": [[drug, _log_ratio(amount, references[drug])] for drug, amount in given],
            "pairs": [coded(pair) for pair in doses],
            "historical": [
                [coded(pair), row.patients, row.dlts]
                for pair, row in zip(earlier, self.historical, strict=True)
            ],
            "priors": [[part.row for part in mixture] for mixture in self.mixtures(grid)],
            "eta": [self.prior_eta.mean, self.prior_eta.sd],
            "draws": self.draws,
            "rising": not self.risk_may_fall,
            "weighted": self.uses_pending,
            "intervals": self.interval_parameters(),
        }

    def describe_two_drugs(self, grid: Grid) -> str:
        said = [
            "A Bayesian logistic regression model gives each drug alone the DLT probability p at "
            "dose d by logit p = a + exp(b)·log(d/d*)."
        ]
        said += [
            f"For {drug}, the reference dose d* is {reference:g}, and the prior of a and b is "
            f"{mixture_in_words(mixture)}."
            for drug, reference, mixture in zip(
                grid.drugs, self._references(grid), self.mixtures(grid), strict=True
            )
        ]
        said.append(
            "Together, the drugs have the log odds of a DLT that they would have if they acted "
            f"independently, plus η·{'u' if self.interaction == 'linear' else '2u/(1 + u)'}, where "
            "u is the product of their two ratios d/d*. The prior of the interaction η is normal, "
            f"with mean {self.prior_eta.mean:g} and standard deviation {self.prior_eta.sd:g}, and "
            "the three priors are independent."
        )
        if self.historical:
            said.append(
                f"The results of {sum(row.patients for row in self.historical)} earlier patients "
                "are pooled with the trial's, with no allowance for differences between trials."
            )
        said.append(
            "A negative interaction can make the fitted risk fall as a dose rises."
            if self.risk_may_fall
            else "As a negative interaction could make the risk fall, a combination's risk is "
            "taken as the greatest at it or at any lower combination, in each posterior draw."
        )
        said += ["The posterior is found by Markov chain Monte Carlo.", self.describe_intervals()]
        if self.rule in ("highest", "target-floor"):
            said.append(
                f"The highest is that with most {grid.drugs[0]}, and then most of the other."
            )
        return " ".join(said)

    def two_drug_equations(self, grid: Grid) -> list[str]:
        first, second = self._references(grid)
        growth = "u" if self.interaction == "linear" else r"\frac{2 u}{1 + u}"
        found = [
            rf"\mathrm{{logit}} \, p_{k} = a_{k} + e^{{b_{k}}} \log(d_{k} / {reference:g})"
            for k, reference in ((1, first), (2, second))
        ]
        risk = "p(d)" if self.risk_may_fall else "q(d)"
        found += [
            rf"p_0 = 1 - (1 - p_1)(1 - p_2), \quad u = (d_1 / {first:g})(d_2 / {second:g})",
            rf"\mathrm{{logit}} \, {risk} = \mathrm{{logit}} \, p_0 + \eta \, {growth}",
        ]
        at_patient = risk.replace("d", "d_i")
        clear = rf"1 - w_i \, {at_patient}" if self.uses_pending else f"1 - {at_patient}"
        found.append(rf"L = \prod_i {at_patient}^{{y_i}} ({clear})^{{1 - y_i}}")
        if not self.risk_may_fall:
            found.append(r"p(d) = \max_{c \le d} q(c)")
        return found + self.interval_equations()

    def historical_notes(self, grid: Grid) -> list[tuple[str, list[list[str]]]]:
        rows = [[f"{x:g}" for x in (*row.dose, row.patients, row.dlts)] for row in self.historical]
        table = [[*grid.drugs, "Patients", "DLTs"], *rows]
        return [("Earlier results that the model includes", table)] if rows else []

    def two_drug_cautions(self, grid: Grid) -> list[str]:
        found = [
            f"for {grid.drugs[drug]}, {caution}"
            for drug, key in enumerate(PRIOR_KEYS)
            for caution in prior_cautions(getattr(self, key), self._log_amounts(grid, drug))
        ]
        first, second = self._references(grid)
        pairs = [grid.pair(level) for level in range(1, len(grid.cells) + 1)]
        spread = self.prior_eta.sd * max(a / first * b / second for a, b in pairs)
        if self.interaction == "linear" and spread > 5:
            found.append(
                f"the linear interaction has a prior standard deviation of {spread:.3g} in the log "
                "odds at the highest doses, which puts their risk near 0 or 1; raise "
                "reference_doses, or use `interaction: saturating`"
            )
        return found


def _log_ratio(amount: float, reference: float) -> float:
    """Rounded, so that machines agree."""
    return round(log(amount) - log(reference), 12)
