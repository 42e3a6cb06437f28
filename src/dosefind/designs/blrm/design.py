"""Settings of the BLRM, whose model is in core/designs/blrm.pyx. A grid's are in two_drugs.py."""

from math import log
from typing import ClassVar, Literal

import numpy as np

from dosefind.core.engine import fingerprint_of
from dosefind.core.fit import Floats
from dosefind.core.specs import DesignSpec, Parameters, TruthSpec
from dosefind.designs.base import need_window
from dosefind.designs.blrm.ewoc import Ewoc
from dosefind.designs.blrm.previews import Opening, Preview, opening
from dosefind.designs.blrm.prior import (
    NormalPrior,
    Prior,
    WeakPrior,
    mixture_in_words,
    mixture_of,
    prior_cautions,
)
from dosefind.designs.blrm.two_drugs import CORE, TwoDrugs
from dosefind.designs.rules import Dropouts
from dosefind.settings.fields import KeyProblem, Positive
from dosefind.settings.trial import Trial

_PAPER = (
    "Neuenschwander B, Branson M, Gsponer T (2008). Critical aspects of the Bayesian approach to "
    "phase I cancer trials. Statistics in Medicine 27, 2420–2439."
)
_ANY_SIZE = 30  # a sample size that the first decisions do not reach
_ONE_DRUG_KEYS = ("reference_dose", "prior")
_TWO_DRUG_KEYS = tuple(key for key in TwoDrugs.model_fields if key not in Ewoc.model_fields)


class Blrm(TwoDrugs):
    """The Bayesian logistic regression model, with overdose control."""

    core = "designs.blrm.Blrm"
    takes_partial_order = True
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

    def _changed(self, keys: tuple[str, ...]) -> list[str]:
        fields = type(self).model_fields
        return [key for key in keys if getattr(self, key) != fields[key].default]

    def spec(
        self, trial: Trial, sample_size: int, available: tuple[str, ...] = (), correct: int = 1
    ) -> DesignSpec:
        spec = super().spec(trial, sample_size, available, correct)
        return spec._replace(core=CORE, fingerprint=fingerprint_of(CORE)) if trial.grid else spec

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        if grid := trial.grid:
            if keys := self._changed(_ONE_DRUG_KEYS):
                problem = "is for one drug; with two, give reference_doses, prior_a and prior_b"
                raise KeyProblem(keys[0], problem)
            return self.two_drug_parameters(trial, grid)
        if not trial.is_one_drug_in_order:
            raise KeyProblem(
                "method",
                f"{self.method} needs ascending amounts of one drug, or a grid of two; for doses "
                "with a dose_order, use pocrm",
            )
        if keys := self._changed(_TWO_DRUG_KEYS):
            raise KeyProblem(keys[0], "is for a grid of two drugs; remove it")
        return {
            "log_doses": self._log_doses(trial).tolist(),
            "prior": [part.row for part in self.mixture(trial)],
            "weighted": self.uses_pending,
            "intervals": self.interval_parameters(),
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        if grid := trial.grid:
            return self.describe_two_drugs(grid)
        prior = mixture_in_words(self.mixture(trial))
        reference = f"{self._reference(trial):g} {trial.dose_unit or ''}".strip()
        return (
            "A Bayesian logistic regression model gives the DLT probability p at dose d as "
            f"logit p = a + exp(b)·log(d/d*), with the reference dose d* = {reference}. The prior "
            f"of a and b is {prior}. The posterior is found by numerical integration, so it has "
            f"no Monte Carlo error. {self.describe_intervals()}"
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        if grid := trial.grid:
            return self.two_drug_equations(grid)
        clear = r"1 - w_i \, p(d_i)" if self.uses_pending else "1 - p(d_i)"
        return [
            rf"\mathrm{{logit}} \, p(d) = a + e^{{b}} \log(d / {self._reference(trial):g})",
            rf"L(a, b) = \prod_i p(d_i)^{{y_i}} ({clear})^{{1 - y_i}}",
            *self.interval_equations(),
        ]

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        preview = Preview(self.spec(trial, sample_size), trial)
        return [
            *(self.historical_notes(trial.grid) if trial.grid else []),
            ("The prior DLT probability by dose", preview.prior_by_dose()),
            ("Decisions after hypothetical first cohorts", preview.first_cohorts()),
        ]

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        try:
            spec = self.spec(trial, _ANY_SIZE)
        except ValueError:  # whoever runs the design reports this, with its place in the file
            return []
        found = super().cautions(trial, truth)
        if grid := trial.grid:
            found += self.two_drug_cautions(grid)
        else:
            found += prior_cautions(self.prior, self._log_doses(trial))
        return found + self._opening_cautions(trial, opening(spec))

    def _opening_cautions(self, trial: Trial, begins: Opening) -> list[str]:
        found = []
        if begins.prior_over > self.max_over:
            found.append(
                f"the prior gives the start dose, {trial.dose_name(begins.start)}, a probability "
                f"of overdosing of {begins.prior_over:.2f}, above max_over; the first cohort gets "
                "it all the same, so check the prior and the reference dose"
            )
        if begins.stops_at:
            who = "patient" if begins.stops_at == 1 else f"{begins.stops_at} patients"
            found.append(
                f"one DLT in the first {who} stops the trial with no MTD, as every dose then has a "
                f"probability of overdosing of {begins.least_over:.2f} or more, and max_over is "
                f"{self.max_over:g}; if that is not meant, add a lower dose to fall back on, put "
                "what is known of the start dose's safety into the prior, or raise max_over"
            )
        return found

    def seconds(self, trial: Trial, sample_size: int) -> float:
        fits = sample_size / (self.own_trial(trial).cohort_size or 1) + 1
        if trial.grid:
            return fits * self.draws * (3e-8 + 3e-9 * trial.levels)
        return (1e-5 if self.uses_pending else 3e-6) * fits * len(self.mixture(trial))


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
