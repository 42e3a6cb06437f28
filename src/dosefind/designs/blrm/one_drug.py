"""Settings of the BLRM for one drug. The model is in core/designs/blrm.pyx."""

from math import log
from typing import ClassVar, Literal

import numpy as np

from dosefind.core.fit import Floats
from dosefind.core.specs import Parameters, TruthSpec
from dosefind.designs.base import need_window
from dosefind.designs.blrm.ewoc import Ewoc
from dosefind.designs.blrm.previews import Preview
from dosefind.designs.blrm.prior import NormalPrior, Prior, WeakPrior, mixture_of, prior_cautions
from dosefind.designs.rules import Dropouts
from dosefind.settings.fields import KeyProblem, Positive
from dosefind.settings.trial import Trial

_PAPER = (
    "Neuenschwander B, Branson M, Gsponer T (2008). Critical aspects of the Bayesian approach to "
    "phase I cancer trials. Statistics in Medicine 27, 2420–2439."
)


class Blrm(Ewoc):
    """The Bayesian logistic regression model, with overdose control."""

    core = "designs.blrm.Blrm"
    references: ClassVar[tuple[str, ...]] = (_PAPER,)

    method: Literal["blrm"] = "blrm"
    reference_dose: Positive | None = None
    """The amount at which the intercept is the log odds of a DLT. It need not be one of the
    trial's doses. Default: the highest, unless the prior gives means."""
    prior: Prior = WeakPrior()
    """A weak prior, a normal one, a list of normal ones to mix, or quantiles to fit."""

    def _reference(self, trial: Trial) -> float:
        return self.reference_dose or trial.doses[-1]

    def _log_doses(self, trial: Trial) -> Floats:
        reference = log(self._reference(trial))
        return np.array([round(log(dose) - reference, 12) for dose in trial.doses])

    def mixture(self, trial: Trial) -> list[NormalPrior]:
        """The prior, however it was stated."""
        if self.reference_dose is None and isinstance(self.prior, NormalPrior | list):
            problem = "is missing; add the amount at which the prior's intercept applies"
            raise KeyProblem("reference_dose", problem)
        return mixture_of(self.prior, self._log_doses(trial), sum(self.cuts[:2]) / 2)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        return {
            "log_doses": self._log_doses(trial).tolist(),
            "prior": [[x.weight, *x.mean, *x.sd, x.corr] for x in self.mixture(trial)],
            "weighted": self.uses_pending,
            "intervals": self.interval_parameters(),
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        mixture = self.mixture(trial)
        prior = f"bivariate normal, with {mixture[0].in_words()}"
        if len(mixture) > 1:
            parts = "; ".join(f"weight {x.weight:g} on {x.in_words()}" for x in mixture)
            prior = f"a mixture of {len(mixture)} bivariate normals: {parts}"
        reference = f"{self._reference(trial):g} {trial.dose_unit or ''}".strip()
        return (
            "A Bayesian logistic regression model gives the DLT probability p at dose d as "
            f"logit p = a + exp(b)·log(d/d*), with the reference dose d* = {reference}. The prior "
            f"of a and b is {prior}. The posterior is found by numerical integration, so it has "
            f"no Monte Carlo error. {self.describe_intervals()}"
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        clear = r"1 - w_i \, p(d_i)" if self.uses_pending else "1 - p(d_i)"
        return [
            rf"\mathrm{{logit}} \, p(d) = a + e^{{b}} \log(d / {self._reference(trial):g})",
            rf"L(a, b) = \prod_i p(d_i)^{{y_i}} ({clear})^{{1 - y_i}}",
            *self.interval_equations(),
        ]

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        preview = Preview(self.spec(trial, sample_size), trial)
        return [
            ("The prior DLT probability by dose", preview.prior_by_dose()),
            ("Decisions after hypothetical first cohorts", preview.first_cohorts()),
        ]

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        try:
            spec = self.spec(trial, 1)
        except ValueError:  # whoever runs the design reports this, with its place in the file
            return []
        found = super().cautions(trial, truth) + prior_cautions(self.prior, self._log_doses(trial))
        start = Preview(spec, trial).after(())
        if (over := start.details["p_over"][start.dose - 1]) > self.max_over:
            found.append(
                f"the prior gives the start dose, {trial.dose_name(start.dose)}, a probability of "
                f"overdosing of {over:.2f}, above max_over; the first cohort gets it all the same, "
                "so check the prior and the reference dose"
            )
        return found

    def seconds(self, trial: Trial, sample_size: int) -> float:
        fits = sample_size / (self.own_trial(trial).cohort_size or 1) + 1
        return (2e-5 if self.uses_pending else 8e-6) * fits * len(self.mixture(trial))


class TiteBlrm(Blrm):
    """The time-to-event BLRM, which weights each pending patient by follow-up."""

    uses_pending = True
    references = (
        _PAPER,
        "Cheung YK, Chappell R (2000). Sequential designs for phase I clinical trials with "
        "late-onset toxicities. Biometrics 56, 1177–1182.",
    )

    method: Literal["tite-blrm"] = "tite-blrm"  # type: ignore[assignment]
    dropouts: Dropouts = "censor"

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        need_window(trial, "dlt")
        return super().parameters(trial, sample_size)

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return super().describe_model(trial, sample_size) + (
            " A patient with no DLT so far contributes 1 − w·p to the likelihood, where w is the "
            "share of the DLT window that has been seen, so accrual need not pause."
        )
