"""Settings of BOIN12 and TITE-BOIN12. The rule is in core/designs/boin12.pyx."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.core.fit import Fit, Floats
from dosefind.core.specs import Parameters
from dosefind.designs.base import StoppingRule
from dosefind.designs.interval.base import Note
from dosefind.designs.interval.boin import OptimalInterval
from dosefind.designs.interval.desirability import desirability_tables
from dosefind.settings.fields import Count, KeyProblem, Number, OpenProbability, OrNone, Settings
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

LIN = (
    "Lin R, Zhou Y, Yan F, Li D, Yuan Y (2020). BOIN12: Bayesian optimal interval phase I/II trial "
    "design for utility-based dose finding in immunotherapy and targeted therapies. JCO Precision "
    "Oncology 4, 1393–1402."
)


class PairUtilities(Settings):
    """The worth of a patient's DLT and response together."""

    response: Number = 100
    """A response and no DLT."""
    both: Number = 60
    """A response and a DLT."""
    neither: Number = 40
    """No response and no DLT."""
    dlt: Number = 0
    """A DLT and no response."""

    @model_validator(mode="after")
    def _are_ordered(self) -> Self:
        if self.response <= self.dlt:
            raise KeyProblem("response", f"must be worth more than `dlt`, which is {self.dlt:g}")
        for key in ("both", "neither"):
            if not self.dlt <= getattr(self, key) <= self.response:
                raise KeyProblem(key, f"must lie between {self.dlt:g} and {self.response:g}")
        return self

    def points(self) -> list[list[float]]:
        """Out of 100, as [DLT][response]."""
        return [
            [100 * (worth - self.dlt) / (self.response - self.dlt) for worth in row]
            for row in ((self.neither, self.response), (self.dlt, self.both))
        ]


class UtilityInterval(OptimalInterval):
    """What BOIN12 and TITE-BOIN12 share."""

    core = "designs.boin12.Boin12"
    fewest_to_eliminate = 1
    detail_headings: ClassVar[dict[str, str]] = OptimalInterval.detail_headings | {
        "desirability": "Desirability"
    }

    utilities: PairUtilities = PairUtilities()
    """The worth of each pair of outcomes, with the keys of `correct.utilities`."""
    futility: Annotated[OpenProbability | None, OrNone] = 0.9
    """A dose is inadmissible while its response rate is below the limit with at least this
    posterior probability."""
    enough_patients: Count = 6
    """With this many patients at a dose whose DLT rate is between the boundaries, the dose above is
    no longer a candidate."""
    explore_at: Annotated[Count | None, OrNone] = 9
    """With this many patients at a dose that does not call for de-escalation, try the dose above if
    nobody has had it."""
    table_patients: Annotated[int, Field(ge=1, le=36)] = 9
    """The most patients at a dose for which the desirability table is printed."""

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return ("dlt", "response")

    def benchmark(self, trial: Trial) -> float:
        """Halfway from the utility of a dose at both limits to the best there is, from 0 to 1."""
        dlt, response = self.target_rate(trial), trial.limit("response")
        at_limits = np.array([1 - dlt, dlt]) @ self.utilities.points() @ [1 - response, response]
        return round((float(at_limits) + 100) / 200, 14)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        return super().parameters(trial, sample_size) | {
            "points": self.utilities.points(),
            "benchmark": self.benchmark(trial),
            "futility": self.futility,
            "enough": self.enough_patients,
            "explore_at": self.explore_at,
        }

    def notes(self, trial: Trial, sample_size: int) -> list[Note]:
        from scipy.special import betainc

        step = 1 if self.cohort_sizes else self.own_trial(trial).cohort_size or 1
        most = max(min(sample_size, self.table_patients), min(step, 36))
        eliminating, limit = self.eliminating(trial, most), trial.limit("response")

        def is_admissible(n: int, dlts: int, responses: int) -> bool:
            futile = betainc(1 + responses, 1 + n - responses, limit) >= (self.futility or 2)
            return not n or (dlts < eliminating[n] and not futile)

        ((_, (_, *rows)),) = super().notes(trial, sample_size)
        header = [
            "Patients at the dose",
            "The dose above is a candidate if DLTs ≤",
            "De-escalate if DLTs ≥",
            "Eliminate if DLTs ≥",
        ]
        for n, row in enumerate(rows[: self.enough_patients - 1], 1):
            row[1] = str(n if row[2] == "–" else int(row[2]) - 1)
        return [
            ("Decision table", [header, *rows]),
            *desirability_tables(
                self.utilities.points(),
                self.benchmark(trial),
                range(0, most + 1, step),
                is_admissible,
            ),
        ]

    def elimination_test(self, trial: Trial) -> str | None:
        if self.elimination is None:
            return None
        target = self.target_rate(trial)
        return f"under a uniform prior, P(DLT rate > {target:g}) > {self.elimination:g}"

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        rules = super().stopping_rules(trial, fit)
        if self.futility and (futile := fit.details.get("futile")) is not None:
            rule = (
                "Every dose that is not eliminated is futile: "
                f"P(response rate < {trial.limit('response'):g}) ≥ {self.futility:g}"
            )
            state = f"futile levels: {_levels(trial, futile) or 'none'}"
            met = futile.any() and np.logical_or(futile, fit.details["eliminated"]).all()
            rules.append(StoppingRule(rule, state, bool(met and fit.action != "wait")))
        return rules

    def elimination_wording(self, fit: Fit) -> str:
        """The test on the effective sample size can be passed again once follow-up is longer."""
        out = np.flatnonzero(fit.details["eliminated"])
        pending = fit.details["effective_size"][out] % 1 > 0
        return "barred, at least while outcomes are pending" if pending.any() else "eliminated"

    def explain_move(self, trial: Trial, fit: Fit) -> str:
        dose, details = fit.current - 1, fit.details
        if fit.reason == "suspended":
            why = "more than half of the patients have an outcome pending"
            if not fit.admissible.any():
                why = "outcomes are pending, and for now no dose is admissible"
            return f"{why}: suspend accrual"
        size, rate = details["effective_size"][dose], fit.estimate[EVENTS.index("dlt"), dose]
        if not size:
            return "nobody has been evaluated for a DLT"
        dlts = round(rate * size)
        among = f"{size:g}" if size == round(size) else f"an effective sample of {size:.2f}"
        said = (
            f"{dlts} {'DLT' if dlts == 1 else 'DLTs'} in {among} is "
            f"{self.against_boundaries(trial, rate)}"
        )
        if rate >= self.de_escalation_rate(trial):
            said += ": de-escalate, if a lower dose is admissible"
        elif details["candidate"].any():
            scores = ", ".join(
                f"{details['desirability'][j]:.3f} at level {trial.label(int(j) + 1)}"
                for j in np.flatnonzero(details["candidate"])
            )
            said += f", and the candidates' desirability is {scores}: take the highest"
        elif fit.model_dose == fit.current + 1 and not details["effective_size"][dose + 1]:
            said += f", and level {trial.label(fit.model_dose)} is untried: explore it"
        else:
            said += ", and no candidate is admissible"
        futile = _levels(trial, details["futile"])
        return f"{said}; too few have responded at level {futile}" if futile else said

    def explain_selection(self, trial: Trial, fit: Fit) -> str | None:
        distance = abs(fit.details["isotonic_dlt"] - self.target_rate(trial))
        if np.isnan(distance).all():
            return "nobody has been evaluated for a DLT"
        mtd = int(np.flatnonzero(distance <= np.nanmin(distance) + 1e-10)[-1]) + 1
        said = f"the MTD is level {trial.label(mtd)}, and of the admissible tried doses up to it, "
        if not fit.model_dose:
            return said + "there are none"
        return said + (
            f"level {trial.label(fit.model_dose)} has the highest mean utility, "
            f"{fit.utility[fit.model_dose - 1]:.1f} out of 100"
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        return [
            *super().equations(trial, sample_size),
            r"u \mid x, n \sim \mathrm{Beta}(1 + x, 1 + n - x)",
            rf"\mathrm{{desirability}} = P(u > {self.benchmark(trial):.4g} \mid x, n)",
        ]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        moves, target, worth = self.boundaries(trial, 1), self.target_rate(trial), self.utilities
        said = [
            f"The {self.method.upper()} design seeks the dose with the highest utility. A response "
            f"alone is worth {worth.response:g}, a response with a DLT {worth.both:g}, neither "
            f"{worth.neither:g} and a DLT alone {worth.dlt:g}. On a scale of 0 to 1, the n "
            "patients of a dose have a summed utility x. Its desirability is the probability that "
            f"a Beta(1 + x, 1 + n − x) variable exceeds {self.benchmark(trial):.4g}."
        ]
        if test := self.elimination_test(trial):
            said.append(f"A dose is inadmissible, with all above it, if {test}.")
        if self.futility:
            said.append(
                "A dose is inadmissible if, under a uniform prior, "
                f"P(response rate < {trial.limit('response'):g}) ≥ {self.futility:g}."
            )
        said.append(
            "Only admissible doses are given. If the DLT rate at the current dose is at least "
            f"{moves.de_escalate:.3f}, the next cohort has the highest lower dose, or stays if "
            "there is none."
        )
        if self.explore_at:
            said.append(
                f"Otherwise, once {self.explore_at} patients have had the current dose, the next "
                "higher dose is given if it is untried."
            )
        said.append(
            "Otherwise the most desirable of the current dose and its two neighbours is given, "
            "with ties to the higher. The dose above is left out if the DLT rate exceeds "
            f"{moves.escalate:.3f} in {self.enough_patients} or more patients. If none of these is "
            "admissible, the nearest admissible lower dose is given, or else the nearest higher "
            "one, but never from or past a dose that calls for de-escalation. With no such dose "
            "the trial stops. At the end, the maximum tolerated dose is the one whose isotonic DLT "
            f"rate is closest to {target:g}, with ties to the higher. Of the admissible tried "
            "doses up to it, the one with the highest (x + 1)/(n + 2) is selected, with ties to "
            "the lower."
        )
        return " ".join(said)


class Boin12(UtilityInterval):
    """BOIN12, which weighs DLTs against responses by utilities."""

    references = (LIN,)

    method: Literal["boin12"] = "boin12"

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 1.5e-7 * sample_size


class TiteBoin12(UtilityInterval):
    """BOIN12 for late outcomes: it decides while some are pending."""

    uses_pending = True
    suspends = True
    references = (
        "Zhou Y, Lin R, Lee JJ, Li D, Wang L, Li R, Yuan Y (2022). TITE-BOIN12: a Bayesian phase "
        "I/II trial design to find the optimal biological dose with late-onset toxicity and "
        "efficacy. Statistics in Medicine 41, 1918–1931.",
        LIN,
    )

    method: Literal["tite-boin12"] = "tite-boin12"

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return super().describe_model(trial, sample_size) + (
            " An outcome that is pending after a share w of its window counts as w of a patient in "
            "that outcome's rate π and in admissibility. In x it counts as occurring with "
            "probability π(1 − w)/(1 − πw). Accrual is suspended while more than half of the "
            "current dose's patients have an outcome pending, and in place of a stop while any "
            "outcome is pending."
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 1e-6 * sample_size


def _levels(trial: Trial, flags: Floats) -> str:
    return ", ".join(trial.label(int(dose) + 1) for dose in np.flatnonzero(flags))
