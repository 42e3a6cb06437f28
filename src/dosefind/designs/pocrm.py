"""Settings of the partial-order CRM. The model and rule are in core/designs/pocrm.pyx."""

from itertools import combinations
from math import sqrt
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, listed
from dosefind.designs.crm import (
    USUAL_SD,
    Indifference,
    PriorSd,
    Skeleton,
    resolve_skeleton,
    usual_halfwidth,
)
from dosefind.designs.ordered import WeighsOrders, labelled
from dosefind.designs.rules import StepFrom
from dosefind.settings.fields import KeyProblem, OpenProbability
from dosefind.settings.orders import heights, resolve_orders
from dosefind.settings.trial import Level, Trial
from dosefind.terms.events import EVENTS

DLT = EVENTS.index("dlt")


class Pocrm(WeighsOrders):
    """The continual reassessment method for doses that are only partly ordered."""

    core = "designs.pocrm.Pocrm"
    detail_headings: ClassVar[dict[str, str]] = {"place_in_order": "Place in the order"}
    references = (
        "Wages NA, Conaway MR, O'Quigley J (2011). Dose-finding design for multi-drug "
        "combinations. Clinical Trials 8, 380–389.",
    )

    method: Literal["pocrm"] = "pocrm"
    skeleton: Skeleton | Indifference = Indifference()
    """The prior guess of the DLT probability at each place in an order, or how to calibrate one."""
    estimate: Literal["bayes", "likelihood"] = "bayes"
    """Weigh and fit the orders by their posteriors, or by maximum likelihood as published."""
    start_path: Annotated[list[Level], Field(min_length=1)] | None = None
    """The doses to give in turn until the first DLT. Default: none for `bayes`, and for
    `likelihood` a path that raises each drug in turn."""
    prior_sd: PriorSd = USUAL_SD
    """The standard deviation of the normal prior on β."""
    target: OpenProbability | None = None
    """The DLT probability to aim at. Default: the DLT limit."""
    step_from: StepFrom = "last"
    no_escalation_after_dlt: bool = True
    """Never escalate when the last cohort has had a DLT. With `likelihood` the default is false,
    as published."""

    @model_validator(mode="after")
    def _fits_its_form(self) -> Self:
        if self.start_path and (self.titration or self.start_up != "none"):
            other = "titration" if self.titration else "start_up"
            raise KeyProblem("start_path", f"gives the first doses, as {other} does; remove one")
        if self.estimate == "likelihood" and "no_escalation_after_dlt" not in self.model_fields_set:
            object.__setattr__(self, "no_escalation_after_dlt", False)  # it stays a default
        return self

    def target_rate(self, trial: Trial) -> float:
        return self.target or trial.target("dlt")

    def first_doses(self, trial: Trial) -> list[int]:
        """The start path as levels, or none."""
        start, order = trial.start_level or 1, trial.order
        if self.start_path is None:
            stairs = order.staircase(start)
            return stairs[stairs.index(start) :] if self.estimate == "likelihood" else []
        path = [trial.level_of("start_path", dose) for dose in self.start_path]
        if path[0] != start:
            problem = f"must begin at the start dose, {trial.dose_name(start)}; change one of them"
            raise KeyProblem("start_path", problem)
        for earlier, later in combinations(path, 2):
            if earlier == later or order.is_above(earlier, later):
                problem = f"goes back to {trial.dose_name(later)}; remove that step"
                raise KeyProblem("start_path", problem)
        return path

    def _skeleton(self, trial: Trial) -> list[float]:
        """An order is longer than any way from the bottom to the top. So by default its places are
        closer together, and span what one drug's skeleton does on the longest such way."""
        skeleton, target = self.skeleton, self.target_rate(trial)
        if isinstance(skeleton, Indifference) and skeleton.halfwidth is None:
            way = max(heights(trial.order)) + 1
            halfwidth = usual_halfwidth(target, way) * (way / trial.levels)
            skeleton = skeleton.model_copy(update={"halfwidth": halfwidth})
        return resolve_skeleton(skeleton, target, trial.levels)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        (orders, weights), target = self.weighed_orders(trial), self.target_rate(trial)
        return {
            "orders": orders,
            "order_prior": weights,
            "skeleton": self._skeleton(trial),
            "prior_sd": self.prior_sd,
            "target": target,
            "estimate": self.estimate,
            "path": self.first_doses(trial),
        }

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        given = self.parameters(trial, sample_size)
        prior = f"a normal prior on β with mean 0 and standard deviation {self.prior_sd:.3g}"
        said = [
            "The partial-order continual reassessment method weighs "
            f"{self.orders_in_words(trial)}. Under an order, each dose takes the value of its "
            f"place in the skeleton s = {listed(given['skeleton'])}, and its DLT probability is "
            "p = s^exp(β)."
        ]
        if self.estimate == "bayes":
            said.append(
                f"With {prior}, the order with the highest posterior probability is taken, and "
                "the posterior mean of β under it is plugged in."
            )
        else:
            said.append(
                "The order with the largest product of prior weight and maximised likelihood is "
                "taken, with its maximum-likelihood estimate of β. Posterior probabilities, where "
                f"they are shown or a safety rule needs them, use {prior}."
            )
        said.append(
            "Ties between orders are drawn at random. The dose whose estimate is closest to "
            f"{given['target']:g} is given, and finally selected."
        )
        if path := given["path"]:
            said.append(
                f"Until the first DLT, the trial instead follows the levels {labelled(trial, path)}"
                ", and stays at the last."
            )
        if self.estimate == "likelihood":
            said.append("While every patient has had a DLT, the lowest dose is given.")
        return " ".join(said)

    def draws_ties(self, trial: Trial) -> bool:
        return len(resolve_orders(trial, self.orders)) > 1

    def about_estimates(self, trial: Trial) -> str:
        if not self.draws_ties(trial):
            return ""
        return (
            "The estimates are those under one order with the most weight, but the intervals and "
            "P(safe) average over all the orders."
        )

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.model_dose:
            return None
        level = trial.label(fit.model_dose)
        if self.first_doses(trial) and not fit.yes[DLT].any():
            return f"the model has no DLT to go on, and the start path leads to level {level}"
        if self.estimate == "likelihood" and not fit.no[DLT].any():
            return "everyone has had a DLT, so the likelihood has no maximum: take the lowest dose"
        said = (
            f"the estimated DLT probability at level {level}, "
            f"{fit.estimate[DLT, fit.model_dose - 1]:.3f}, is the closest to the target of "
            f"{self.target_rate(trial):g}"
        )
        if (places := fit.details.get("place_in_order")) is None:
            return said
        order = (np.argsort(places) + 1).tolist()
        number = resolve_orders(trial, self.orders).index(order) + 1
        return (
            f"no order has more weight than order {number} ({labelled(trial, order)}), and under "
            f"it {said}"
        )

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        given = self.parameters(trial, sample_size)
        places = [
            [f"{k} of {trial.levels}", f"{value:.3g}"]
            for k, value in enumerate(given["skeleton"], 1)
        ]
        return [
            self.orders_note(trial),
            ("Skeleton", [["Place in the order", "DLT probability"], *places]),
        ]

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        if self.estimate == "bayes":
            fitted = [
                rf"\beta \sim N(0, {self.prior_sd:.3g}^2), \qquad "
                r"\hat{\beta}_m = E(\beta \mid \text{data}, m)",
                r"w_m \propto \pi_m \int L_m(\beta) \, f(\beta) \, d\beta",
            ]
        else:
            fitted = [
                r"\hat{\beta}_m = \underset{\beta}{\operatorname{argmax}} \, L_m(\beta)",
                r"w_m \propto \pi_m \, L_m(\hat{\beta}_m)",
            ]
        return [
            r"p_{mj}(\beta) = s_{k(m, j)}^{\exp(\beta)} \qquad \text{where level } j "
            r"\text{ has place } k(m, j) \text{ in order } m",
            r"L_m(\beta) = \prod_j p_{mj}(\beta)^{y_j} [1 - p_{mj}(\beta)]^{n_j - y_j} \qquad "
            r"\text{after } y_j \text{ DLTs in } n_j \text{ patients}",
            *fitted,
            r"\text{dose} = \underset{j}{\operatorname{argmin}} \, "
            rf"\left| p_{{mj}}(\hat{{\beta}}_m) - {self.target_rate(trial):g} \right|",
            r"\text{for the order } m \text{ with the largest weight } w_m, "
            r"\text{ whose prior weight is } \pi_m",
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        orders = len(resolve_orders(trial, self.orders))
        return 1e-8 * (4 + orders) * sample_size * sqrt(sample_size)


METHODS: tuple[type[Design], ...] = (Pocrm,)
