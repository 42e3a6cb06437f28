"""Settings of Helman's design. The rule is in core/designs/illness_death.pyx."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from dosefind.core.models.illness_death.model import Transitions
from dosefind.core.specs import Parameters, TruthSpec
from dosefind.designs.base import Design, listed, need_window
from dosefind.designs.hazard_prior import NAMED, Prior, PriorName, prior_draws
from dosefind.designs.rules import NAMES, Analysis, Dropouts
from dosefind.settings.dose_scale import dose_scale
from dosefind.settings.fields import Ascending, Count, Positive
from dosefind.settings.trial import DAYS, Trial
from dosefind.terms.events import EVENTS, SEQUENCES, Sequence, by_event, outcomes_of

Rule = Literal["total-distance", "weighted-total-distance", "mutd"]
Scale = Annotated[Positive, Field(le=1)]


class IllnessDeath(Design):
    """Dose reductions and DLTs as semi-competing risks."""

    core = "designs.illness_death.IllnessDeath"
    uses_pending = True
    guarded_limit = "any of the limits"
    references = (
        "Helman JE (2023). Considering dose reductions and dose interruptions in oncology "
        "dose-finding trial design. Dissertation, University of Virginia.",
    )

    method: Literal["illness-death"] = "illness-death"
    hazard: Literal["weibull", "constant"] = "weibull"
    """Whether the hazards change with time."""
    events: Sequence = "reduction"
    """Which events can precede a DLT."""
    skeleton: Annotated[list[Scale], Ascending] | None = None
    """Each dose on a scale up to 1, to which the hazards are proportional. Default: 0.1, 0.2, 0.4,
    0.65, 1, stretched over the doses."""
    below_lowest: Scale | list[Scale] | None = None
    """The skeleton one level (and two) below the lowest dose. Default: half the one above."""
    prior: PriorName | Prior = "uninformative"
    """One of the dissertation's priors, or your own."""
    plug_in: Literal["median", "mean", "map"] = "median"
    """The estimate of the parameters that gives the probabilities."""
    assign: Rule = "total-distance"
    """The rule for each new patient's dose."""
    select: Rule = "mutd"
    """The rule for the final dose."""
    dlt_weight: Positive = 3
    """The weight of the DLT in `weighted-total-distance`."""
    carry_forward: Count = 1
    """How many doses to carry forward: the nearest ones, or the MUTD and those below it."""
    draws: Annotated[Count, Field(ge=100, le=200_000)] = 1200
    """The effective posterior draws in each simulated fit."""
    dropouts: Dropouts = "censor"
    final_analysis: Analysis = "next-arrival"

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return outcomes_of(self.events)

    def _prior(self) -> Prior:
        return self.prior if isinstance(self.prior, Prior) else Prior(**NAMED[self.prior])

    def _weight(self, rule: Rule) -> float | None:
        return {"total-distance": 1.0, "weighted-total-distance": self.dlt_weight}.get(rule)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        outcomes, (first, second) = self.outcomes(()), SEQUENCES[self.events]
        need_window(trial, *outcomes)
        horizon = trial.horizon(outcomes)
        to_weeks = 1 if isinstance(self.prior, Prior) else DAYS[trial.time_unit] / DAYS["week"]
        model = {
            "scale": dose_scale("skeleton", self.skeleton, self.below_lowest, trial.levels),
            "first": [EVENTS.index(event) for event in first],
            "second": EVENTS.index(second) if second else None,
            "spans": by_event({name: trial.window(name) / horizon or 1 for name in outcomes}, 1),
            "window": horizon * to_weeks,
        }
        # With two first events, the prior expects half of each.
        either = min(sum(map(trial.limit, first)), 0.999) / len(first)
        targets = {EVENTS.index("dlt"): trial.limit("dlt"), EVENTS.index(first[0]): either}
        return {
            "model": model,
            "prior": self._prior().for_core(model, targets, self.hazard == "weibull"),
            "plug_in": self.plug_in,
            "draws": self.draws,
            "assign": self._weight(self.assign),
            "select": self._weight(self.select),
            "carry_forward": self.carry_forward,
            "may_select_none": self.too_toxic is not None,
        }

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        outcomes, spelled = self.outcomes(()), self._prior().model_fields_set
        idle = {
            "dlt_weight": "dlt_weight" in self.model_fields_set
            and "weighted-total-distance" not in (self.assign, self.select),
            "prior.alpha": "alpha" in spelled and self.hazard == "constant",
            "prior.beta2": "beta2" in spelled and not SEQUENCES[self.events][1],
        }
        said = [f"{key} has no effect with these settings" for key, found in idle.items() if found]
        if trial.window("dlt") < (horizon := trial.horizon(outcomes)):
            said.append(
                f"DLTs can occur, and are modelled, for all {trial.span(horizon)} of follow-up; "
                "the shorter DLT window only sets when their probability is read"
            )
        if isinstance(self.prior, str) and horizon * DAYS[trial.time_unit] < 26 * DAYS["week"]:
            said.append(
                f"the {self.prior} prior was made for a 52-week window, and expects far less "
                f"toxicity in {trial.span(horizon)}, so it may escalate fast; see what it implies "
                "with dosefind check, or give prior.best_guess"
            )
        given = truth.parameters if truth else {}
        hazards = given.get("toxicities", given).get("hazards", ())
        if any(dlt > first for first, dlt, *_ in hazards):
            said.append(
                f"the model takes a {NAMES[outcomes[1]]} to come sooner than a DLT (λ2 < λ1); some "
                "scenarios break this, so expect biased estimates in them"
            )
        return said

    def carried(
        self, trial: Trial, estimates: NDArray[Any], selected: NDArray[Any]
    ) -> NDArray[np.bool_] | None:
        if self.carry_forward == 1:
            return None
        levels, chosen = np.arange(1, trial.levels + 1), selected[:, None]
        if (weight := self._weight(self.select)) is None:
            distance = np.where(levels <= chosen, chosen - levels, np.inf)
        else:
            limits, outcomes = trial.limits.given(), self.outcomes(())
            distance = sum(
                (weight if name == "dlt" else 1) * abs(estimates[:, k] - limits[name])
                for k, name in enumerate(outcomes)
                if name in limits
            ) + np.where(levels == chosen, -np.inf, 0)
            if self.overdose_control or self.select_from == "tried":  # higher doses may be barred
                distance = np.where(levels > chosen, np.inf, distance)
        ranks = distance.argsort(axis=1, kind="stable").argsort(axis=1)
        return np.asarray((ranks < self.carry_forward) & (distance < np.inf) & (chosen > 0))

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        given, outcomes = self.parameters(trial, sample_size), self.outcomes(())
        model, limits = Transitions(**given["model"]), trial.limits.given()
        draws = prior_draws(given["prior"], given["model"]["window"])
        rows, within = [["dose", *trial.labels]], np.ones(1, bool)
        for outcome in outcomes:
            p = model.probabilities(EVENTS.index(outcome), draws)
            quantiles = 100 * np.quantile(p, [0.5, 0.05, 0.95], axis=0).T
            rows.append([NAMES[outcome], *("{:.0f} ({:.0f}–{:.0f})".format(*q) for q in quantiles)])
            within = within & (p <= limits.get(outcome, 1))
        rows.append(["chance within the limits", *(f"{100 * s:.0f}" for s in within.mean(axis=0))])
        return [("What the prior implies, in percent: median (90% interval)", rows)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        prior, limits = self._prior(), trial.limits.given()
        scale = self.parameters(trial, sample_size)["model"]["scale"]
        outcomes = self.outcomes(())
        if prior.best_guess:
            rates = (
                "The cumulative hazards have log-normal priors, centred where level "
                f"{trial.label(prior.best_guess)} meets the limits, give or take "
                f"{prior.give_or_take:g} levels"
            )
        else:
            unit = trial.time_unit if isinstance(self.prior, Prior) else "week"
            rates = (
                f"With time in {unit}s, the prior of λ1 is {prior.lambda1} and that of λ2 "
                f"{prior.lambda2}"
            )
        rules = {
            "total-distance": "the dose with the least total distance from the limits",
            "weighted-total-distance": "the dose with the least total distance from the limits, "
            f"the DLT weighted {self.dlt_weight:g} to 1",
            "mutd": "the highest dose within every limit",
        }
        estimate = "mode" if self.plug_in == "map" else self.plug_in
        carried = f" Up to {self.carry_forward} doses are carried forward."
        return (
            f"The times to {', '.join(NAMES[o] for o in outcomes[1:])} and DLT are semi-competing "
            f"risks in an illness-death model with {self.hazard.replace('weibull', 'Weibull')} "
            f"hazards, proportional to the skeleton {listed(scale[2:])} ({scale[1]:g} below the "
            f"lowest dose). After a reduction the hazards are those of the reduced dose. {rates}, "
            f"then cut to 0 < λ2 < λ1. The prior of the history parameter is {prior.beta1}"
            + (
                f", and that of the shape {prior.shape}, cut at zero"
                if self.hazard == "weibull"
                else ""
            )
            + f". All follow-up to date is used, and the parameters' posterior {estimate} gives "
            "each dose's probabilities. The limits are "
            + " and ".join(f"{limits[o]:g} for {NAMES[o]}" for o in outcomes if o in limits)
            + f". Patients receive {rules[self.assign]}, and the trial selects "
            + f"{rules[self.select]}."
            + (carried if self.carry_forward > 1 else "")
        )

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        first, second = SEQUENCES[self.events]
        event = " or ".join(NAMES[name] for name in first)
        hazards = [
            (r"\lambda_1 x", f"a {event}"),
            (r"\lambda_2 x", "a DLT before that"),
            (r"\lambda_2 x^{\exp(\beta_1)}", "a DLT after it"),
        ]
        if second:
            hazards += [
                (r"\lambda_1 x^{\exp(\beta_1 + \beta_2)}", f"a {NAMES[second]} after it"),
                (r"\lambda_2 x^{\exp(\beta_1 + \beta_2)}", "a DLT after both"),
            ]
        clock = r" \, \alpha t^{\alpha - 1}" if self.hazard == "weibull" else ""
        return [
            *(
                rf"h_{k}(t) = {rate}{clock} \qquad \text{{the hazard of {said}}}"
                for k, (rate, said) in enumerate(hazards, 1)
            ),
            r"\text{where } x \text{ is the skeleton's value at the dose that the patient is on}",
            rf"\text{{next dose}} = {self._rule_equation(trial, self.assign)}",
            rf"\text{{final dose}} = {self._rule_equation(trial, self.select)}",
            r"\text{where } \hat{p}(j) \text{ is the estimated probability within the window, "
            r"from a start at level } j",
        ]

    def _rule_equation(self, trial: Trial, rule: Rule) -> str:
        limits, weight = trial.limits.given(), self._weight(rule)
        terms = []
        for name in (name for name in self.outcomes(()) if name in limits):
            estimate = rf"\hat{{p}}_{{\text{{{name.replace('_', ' ').replace('dlt', 'DLT')}}}}}(j)"
            if weight is None:
                terms.append(rf"{estimate} \le {limits[name]:g}")
            else:
                factor = f"{weight:g} " if name == "dlt" and weight != 1 else ""
                terms.append(rf"{factor}\left| {estimate} - {limits[name]:g} \right|")
        if weight is None:
            return r"\text{the highest } j \text{ with } " + r" \text{ and } ".join(terms)
        return rf"\underset{{j}}{{\operatorname{{argmin}}}} \left[ {' + '.join(terms)} \right]"

    def seconds(self, trial: Trial, sample_size: int) -> float:
        sampling = self.draws * (4e-8 if self.overdose_control or self.too_toxic else 8e-9)
        per_patient = 3e-6 if self.plug_in == "map" else 3e-8
        return (sampling + per_patient * sample_size) * (sample_size / (trial.cohort_size or 1) + 1)
