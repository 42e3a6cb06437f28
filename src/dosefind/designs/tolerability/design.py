"""Settings of the tolerability design. The rule is in core/designs/tolerability.pyx."""

from math import exp
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from dosefind.core.fit import Fit, Floats
from dosefind.core.models.tolerability.model import Hazards
from dosefind.core.specs import Parameters, TruthSpec
from dosefind.designs.base import StoppingRule, need_window
from dosefind.designs.ordered import WeighsOrders
from dosefind.designs.rules import NAMES, Dropouts
from dosefind.designs.tolerability import prior as priors
from dosefind.designs.tolerability.grounds import Bounds, grounds
from dosefind.designs.tolerability.prior import TolerabilityPrior, hazards_of, limits_of
from dosefind.settings.fields import Count, KeyProblem, NonNegative, OpenProbability
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS, SEQUENCES, Sequence, outcomes_of

PRIOR_DRAWS = 20_000
TOLERANCE = 0.02


class Tolerability(WeighsOrders):
    """The highest dose within the limits on dose reductions and DLTs, by its probability."""

    core = "designs.tolerability.Tolerability"
    uses_pending = True
    guarded_limit = "any of the limits"
    detail_headings = {  # noqa: RUF012
        "p_tolerable": "P(tolerable)",
        "p_highest_tolerable": "P(highest tolerable)",
    }
    references = (
        "The tolerability design is dosefind's own, and has not been peer reviewed. Its outcomes "
        "are those of: Helman JE (2023). Considering dose reductions and dose interruptions in "
        "oncology dose-finding trial design. Dissertation, University of Virginia.",
    )

    method: Literal["tolerability"] = "tolerability"
    events: Sequence = "reduction"
    """Which events can precede a DLT."""
    overdose_risk: OpenProbability = 0.4
    """Patients get the highest dose whose probability of being intolerable is at most this. A lower
    value overdoses fewer patients, and finds the right dose less often."""
    prior: TolerabilityPrior = TolerabilityPrior()
    """What is expected before the trial."""
    tolerance: Annotated[NonNegative, Field(le=0.1)] | None = None
    """A limit is met within this much: 0.01, or 1%, is one percentage point. Default: 0.02, or a
    tenth of the limit if that is less."""
    stop_probability: Annotated[OpenProbability, Field(ge=0.5)] = 0.95
    """Bar a dose whose probability of being intolerable is above this, and stop if the lowest is
    barred."""
    none_probability: OpenProbability = 0.75
    """At the end, select no dose whose probability of being intolerable is above this."""
    overdose_penalty: Annotated[NonNegative, Field(le=100)] = 0.5
    """At the end, how much worse it is to select a dose that is too high than one that is too low,
    where the right dose gains 1. With 0 the most probable dose is selected."""
    carry_forward: Count = 1
    """How many doses to carry forward: the selected one and those just below it."""
    draws: Annotated[Count, Field(ge=100, le=200_000)] = 1150
    """The effective posterior draws in each simulated fit."""
    dropouts: Dropouts = "censor"

    @model_validator(mode="after")
    def _bars_only_what_it_would_not_give(self) -> Self:
        if self.overdose_risk >= self.stop_probability:
            problem = f"must be below stop_probability, {self.stop_probability:g}; lower it"
            raise KeyProblem("overdose_risk", problem)
        return self

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return outcomes_of(self.events)

    def ceilings(self, trial: Trial) -> dict[str, float]:
        """The limits with their tolerance."""
        given = self.tolerance
        return {
            name: round(limit + (min(TOLERANCE, limit / 10) if given is None else given), 9)
            for name, limit in limits_of(trial, self.events).items()
        }

    def crossing(self, trial: Trial) -> float:
        return self.prior.crossing(trial, *self.weighed_orders(trial))

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        names = hazards_of(self.events)
        need_window(trial, *names)
        (orders, weights), crossing = self.weighed_orders(trial), self.crossing(trial)
        return {
            "model": {
                "events": [EVENTS.index(name) for name in names],
                "has_second": SEQUENCES[self.events][1] is not None,
                "position": [place - crossing for place in range(1, trial.levels + 1)],
                "orders": orders,
                "spans": [round(trial.window(name) / trial.horizon(names), 12) for name in names],
            },
            "prior": {
                "form": self.prior.form(trial, self.events)._asdict(),
                "rates": self.prior.rates(trial, self.events)._asdict(),
                "orders": weights,
            },
            "ceilings": [self.ceilings(trial).get(name) for name in names],
            "draws": self.draws,
            "overdose_risk": self.overdose_risk,
            "overdose_penalty": self.overdose_penalty,
            "stop_probability": self.stop_probability,
            "none_probability": self.none_probability,
            "carry_forward": self.carry_forward,
        }

    def cautions(self, trial: Trial, truth: TruthSpec | None) -> list[str]:
        names, limits = hazards_of(self.events), limits_of(trial, self.events)
        horizon = trial.horizon(names)
        said = [
            f"a {NAMES[name]} is modelled, and must be recorded, for all {trial.span(horizon)} of "
            "follow-up; its shorter window only sets when its probability is read"
            for name in names
            if trial.window(name) < horizon
        ]
        if len(limits) == 1:
            said.append(
                f"there is no trial.limits.{names[1]}, so only the DLT limit makes a dose "
                "intolerable"
            )
        return said

    def carried(
        self, trial: Trial, estimates: NDArray[Any], selected: NDArray[Any]
    ) -> NDArray[np.bool_] | None:
        if self.carry_forward == 1:
            return None
        # Row 0 stands for no dose, which has none below it.
        one_down = np.zeros((trial.levels + 1, trial.levels), bool)
        order = trial.order
        for level in range(1, trial.levels + 1):
            one_down[level, np.array(order.one_down(level), int) - 1] = True
        carried = selected[:, None] == np.arange(1, trial.levels + 1)
        last, dlt = selected, estimates[:, self.outcomes(()).index("dlt")]
        for _ in range(min(self.carry_forward, trial.levels) - 1):
            below = one_down[last]
            last = np.where(below.any(axis=1), np.where(below, dlt, -1).argmax(axis=1) + 1, 0)
            carried |= last[:, None] == np.arange(1, trial.levels + 1)
        return np.asarray(carried)

    def prior_risks(self, trial: Trial) -> dict[str, Floats]:
        """Draws from the prior of each outcome's probability, as [draw, place in the order]."""
        random = np.random.default_rng(1)
        shape, relief, *slopes = np.exp(
            self.prior.form(trial, self.events).draws(random, PRIOR_DRAWS)
        )
        rates = self.prior.rates(trial, self.events).draws(random, PRIOR_DRAWS)
        model = Hazards(**self.parameters(trial, 1)["model"])
        risks = model.probabilities(shape, relief / (1 + relief), slopes, rates)
        return dict(zip(hazards_of(self.events), risks, strict=True))

    def notes(self, trial: Trial, sample_size: int) -> list[tuple[str, list[list[str]]]]:
        risks, limits = self.prior_risks(trial), self.ceilings(trial)
        orders, weights = self.weighed_orders(trial)
        places = np.argsort(orders, axis=1)  # [order, dose]
        drawn = places[np.random.default_rng(2).choice(len(orders), PRIOR_DRAWS, p=weights)]
        rows = [["dose", *trial.labels]]
        for name, by_place in risks.items():
            draws = np.take_along_axis(by_place, drawn, axis=1)
            quantiles = 100 * np.quantile(draws, [0.5, 0.05, 0.95], axis=0).T
            rows.append([NAMES[name], *("{:.0f} ({:.0f}–{:.0f})".format(*q) for q in quantiles)])
        within = np.all([risks[name] <= limit for name, limit in limits.items()], axis=0)
        tolerable = 100 * np.logical_and.accumulate(within, axis=1).mean(axis=0)
        highest = tolerable - np.append(tolerable[1:], 0)
        chances = [
            ["dose", "none", *trial.labels],
            ["tolerable", "", *(f"{chance:.0f}" for chance in weights @ tolerable[places])],
            [
                "the highest tolerable",
                *(f"{chance:.0f}" for chance in (100 - tolerable[0], *weights @ highest[places])),
            ],
        ]
        notes = [
            ("What the prior implies, in percent: median (90% interval)", rows),
            ("The prior chance, in percent, that each dose is", chances),
        ]
        if trial.order.is_one_order:
            return notes
        # A grid has too many doses for a column each.
        turned = [(title, list(map(list, zip(*table, strict=True)))) for title, table in notes]
        return [self.orders_note(trial), *turned]

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.details:
            return None
        bounds = Bounds(self.overdose_risk, self.stop_probability, self._most_risk_at_end)
        return grounds(trial, fit, bounds, self.overdose_penalty)

    def key_to_details(self, trial: Trial) -> str:
        bounds = " and ".join(
            f"{100 * ceiling:g}% for {NAMES[name]}"
            for name, ceiling in self.ceilings(trial).items()
        )
        return (
            "P(tolerable) is like P(safe), but allows the limits their tolerance, up to "
            f"{bounds}. The dose rule uses it. P(highest tolerable) is the probability that the "
            "dose is the highest such dose."
        )

    @property
    def _most_risk_at_end(self) -> float:
        return min(self.none_probability, self.stop_probability)

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        if not fit.details:
            return []
        least = 1 - float(fit.details["p_tolerable"].max())
        rule = (
            "No dose is tolerable: the lowest has been given, and is intolerable with a "
            f"probability above {self.stop_probability:g}"
        )
        if len(trial.order.lowest_of(range(1, trial.levels + 1))) > 1:
            rule = (
                "No dose is tolerable: the lowest doses under the current one have been given, and "
                f"every dose is intolerable with a probability above {self.stop_probability:g}"
            )
        met = least > self.stop_probability and not fit.model_dose
        return [StoppingRule(rule, f"the probability is {least:.3f}", met)]

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        return " ".join([*self._model_in_words(trial), *self._rule_in_words(trial)])

    def _model_in_words(self, trial: Trial) -> list[str]:
        names, in_order = hazards_of(self.events), trial.order.is_one_order
        slope, step = self.prior.slope(trial), "level" if in_order else "place"
        first = " or ".join(NAMES[name] for name in SEQUENCES[self.events][0])
        position = "the dose level" if in_order else "the dose's place in the true order"
        said = [
            f"The times to {', '.join(NAMES[name] for name in names[1:])} and DLT are "
            "semi-competing risks with Weibull hazards of one shape. Each log hazard rises "
            f"linearly with {position}, at a slope of its own.",
            f"After a {first} the DLT hazard lies between that of the starting dose and that of "
            f"the {step} below. All follow-up to date is used.",
            f"The prior expects the limits to be crossed {self.crossing(trial) - 1:.3g} {step}s "
            f"above the lowest dose, give or take {self.prior.spread(trial) / slope:.2g}, and each "
            f"hazard to be multiplied by {exp(slope):.3g} from one {step} to the next.",
        ]
        if not in_order:
            said.insert(
                1,
                f"The true order is taken to be one of {self.orders_in_words(trial)}. Every "
                "posterior probability is averaged over the orders, by their posterior weights.",
            )
        return said

    def _rule_in_words(self, trial: Trial) -> list[str]:
        limits, in_order = limits_of(trial, self.events), trial.order.is_one_order
        bounds = " and ".join(
            f"{ceiling:g} for {NAMES[name]} (its limit of {limits[name]:g}, with the tolerance)"
            for name, ceiling in self.ceilings(trial).items()
        )
        if in_order:
            lower, way_down = "lower dose", ""
            giving = (
                "Patients receive the highest dose whose posterior probability of being "
                f"intolerable is at most {self.overdose_risk:g}, or else the lowest."
            )
            stop = "the lowest is barred and has been given"
        else:
            lower = "dose before it in the true order"
            way_down = " Of several next lower doses, that with the highest DLT estimate is taken."
            giving = (
                "Of the doses that the safety rules allow, patients receive the one whose "
                "posterior probability of being intolerable is nearest to "
                f"{self.overdose_risk:g} without exceeding it, or else that at which it is least."
            )
            stop = "all are barred and no lowest dose under the current one is untried"
        said = [
            f"A dose is tolerable if, at it and at every {lower}, the probability is at most "
            f"{bounds}.",
            giving,
            f"A dose is barred while that probability is above {self.stop_probability:g}, and the "
            f"trial stops with no dose if {stop}.",
            "At the end, the doses at which it is above "
            f"{self._most_risk_at_end:g} are set aside. Of any that remain, the trial selects the "
            "one with the largest probability of being the highest tolerable dose, less "
            f"{self.overdose_penalty:g} times its probability of being intolerable.",
        ]
        if self.carry_forward > 1:
            said.append(
                f"Up to {self.carry_forward} doses are carried forward: that one and those just "
                f"below it.{way_down}"
            )
        return said

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        names, (first, second) = hazards_of(self.events), SEQUENCES[self.events]
        form, rates = self.prior.form(trial, self.events), self.prior.rates(trial, self.events)
        event = " or ".join(NAMES[name] for name in first)
        place = "level" if trial.order.is_one_order else "place in the true order"
        lines = [
            rf"x = \text{{{place}}} - {self.crossing(trial):g}",
            r"h_k(t) = \Lambda_k \exp(s_k x) \, \alpha t^{\alpha - 1} / W_k^{\alpha} \qquad "
            r"\text{the hazard of event } k \text{, whose window is } W_k",
            rf"h_1(t) \exp(-\rho s_1) \qquad \text{{the hazard of a DLT after a {event}}}",
        ]
        for k, name in enumerate(names):
            when = f", after a {event}" if name == second else ""
            lines.append(
                rf"\log \Lambda_{k + 1} \sim N({rates.mean[k]:.3f}, "
                rf"{rates.covariance[k][k] ** 0.5:.3g}^2) \qquad \text{{{NAMES[name]}{when}}}"
            )
        return [
            *lines,
            rf"\log s_k \sim N({form.mean[2]:.3f}, {priors.SLOPE_SD:g}^2), \quad "
            rf"\log \alpha \sim N({form.mean[0]:.3f}, {priors.SHAPE_SD:g}^2), \quad "
            rf"\text{{logit }} \rho \sim N(0, {priors.RELIEF_SD:g}^2)",
            rf"\text{{corr}}(\log s_j, \log s_k) = {priors.SLOPE_CORRELATION:g}, \quad "
            rf"\text{{corr}}(\log \Lambda_j, \log \Lambda_k) = {priors.RATE_CORRELATION:g} "
            r"\text{ if both events have a limit}",
        ]

    def seconds(self, trial: Trial, sample_size: int) -> float:
        per_draw = 1.3e-8 + 1e-9 * trial.levels + 2e-11 * sample_size
        if not trial.order.is_one_order:  # every dose's risks are worked out at every fit
            per_draw *= 3
        return self.draws * per_draw * (sample_size / (trial.cohort_size or 1) + 1)
