"""The Bayesian optimal interval design (Liu and Yuan 2015), as in the R package BOIN.

With y DLTs among the n patients of the current dose, escalate if y/n ≤ λe and de-escalate if
y/n ≥ λd. Elimination and the final selection are in core/designs/interval.pyx.
"""

from math import log
from typing import Any, ClassVar, Literal

from dosefind.core.engine import fingerprint_of
from dosefind.core.fit import Fit
from dosefind.core.specs import DesignSpec, Parameters
from dosefind.designs.interval import boin_grid
from dosefind.designs.interval.base import Boundaries, Interval, MtdInterval, counts_at, dlts_in
from dosefind.settings.fields import KeyProblem, OpenProbability
from dosefind.settings.trial import Trial

LIU_YUAN = (
    "Liu S, Yuan Y (2015). Bayesian optimal interval designs for phase I clinical trials. "
    "Journal of the Royal Statistical Society C 64, 507–523."
)


def boundary(lower: float, higher: float) -> float:
    """The observed rate at which these two DLT probabilities are equally likely."""
    spared = log((1 - lower) / (1 - higher))
    return round(spared / (spared + log(higher / lower)), 14)


class OptimalInterval(Interval):
    """A design with BOIN's boundaries."""

    too_low: OpenProbability | None = None
    """The highest DLT probability that calls for escalation. Default: 0.6 times the target."""
    too_high: OpenProbability | None = None
    """The lowest DLT probability that calls for de-escalation. Default: 1.4 times the target."""

    def hypotheses(self, trial: Trial) -> tuple[float, float, float]:
        """The DLT probabilities that are too low, on target and too high."""
        target = self.target_rate(trial)
        low, high = self.too_low or 0.6 * target, self.too_high or 1.4 * target
        if low >= target:
            raise KeyProblem("too_low", f"must be below the target, {target:g}")
        if not target < high < 1:
            raise KeyProblem("too_high", f"set it between the target, {target:g}, and 1")
        return low, target, high

    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        low, target, high = self.hypotheses(trial)
        return Boundaries(boundary(low, target), boundary(target, high))

    def against_boundaries(self, trial: Trial, rate: float) -> str:
        """Such as `0.33, between 0.236 and 0.359`."""
        low, high, *_ = self.boundaries(trial, 1)
        close = min(abs(rate - low), abs(rate - high)) < 0.006
        shown = f"{rate:.4f}" if close else f"{rate:.2f}"
        if rate <= low:
            return f"{shown}, at or below the lower of the boundaries {low:.3f} and {high:.3f}"
        if rate >= high:
            return f"{shown}, at or above the upper of the boundaries {low:.3f} and {high:.3f}"
        return f"{shown}, between {low:.3f} and {high:.3f}"

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        low, target, high = self.hypotheses(trial)
        moves = self.boundaries(trial, 1)
        return [
            rf"\phi_1 = {low:.4g}, \quad \phi = {target:.4g}, \quad \phi_2 = {high:.4g}",
            r"\lambda_e = \frac{\log[(1 - \phi_1) / (1 - \phi)]}"
            r"{\log[\phi (1 - \phi_1) / (\phi_1 (1 - \phi))]}" + f" = {moves.escalate:.3f}",
            r"\lambda_d = \frac{\log[(1 - \phi) / (1 - \phi_2)]}"
            r"{\log[\phi_2 (1 - \phi) / (\phi (1 - \phi_2))]}" + f" = {moves.de_escalate:.3f}",
        ]


class BoinRule(OptimalInterval, MtdInterval):
    """BOIN on complete outcomes, to which TITE-BOIN adds pending ones."""

    stay_on_1_of_3: bool = False
    """Stay after one DLT in three patients, as the 3+3 does, where the boundary says de-escalate.
    That is so for targets below 0.279."""

    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        moves = super().boundaries(trial, most)
        if not self.stay_on_1_of_3 or moves.move(3, 1) != "de-escalate":
            return moves
        up, down = zip(moves.at(1), moves.at(2), (0, 2), strict=True)
        return moves._replace(up=up, down=down)

    def describe_exception(self, trial: Trial) -> str:
        if not self.boundaries(trial, 3).up:
            return ""
        return " As an exception, the dose stays after one DLT in three evaluated patients."

    def explain_move(self, trial: Trial, fit: Fit) -> str:
        dlts, known = counts_at(fit, fit.current)
        if not known:
            return super().explain_move(trial, fit)
        moves = self.boundaries(trial, known)
        said = f"{dlts_in(dlts, known)} is {self.against_boundaries(trial, dlts / known)}"
        if moves.up and (dlts, known) == (1, 3):
            said += ", but 1 in 3 is the stated exception"
        return f"{said}: {moves.move(known, dlts)}"


class Boin(BoinRule):
    """The Bayesian optimal interval design, with the conventions of the R package BOIN."""

    references = (LIU_YUAN,)
    takes_partial_order = True
    detail_headings: ClassVar[dict[str, str]] = Interval.detail_headings | {"score": "Score"}

    method: Literal["boin"] = "boin"

    def spec(self, trial: Trial, *args: Any, **kwargs: Any) -> DesignSpec:
        spec = super().spec(trial, *args, **kwargs)
        if "steps" not in spec.parameters:
            return spec
        return spec._replace(core=boin_grid.CORE, fingerprint=fingerprint_of(boin_grid.CORE))

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        given = super().parameters(trial, sample_size)
        if trial.order.is_one_order:
            return given
        if self.backfill:
            problem = "with BOIN needs the doses in one order; give a `path`, or use pocrm or blrm"
            raise KeyProblem("backfill", problem)
        return given | {"steps": boin_grid.steps(trial)}

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        said = super().describe_model(trial, sample_size)
        return said if trial.order.is_one_order else f"{said} {boin_grid.describe_order(trial)}"

    def equations(self, trial: Trial, sample_size: int) -> list[str]:
        lines = super().equations(trial, sample_size)
        return lines if trial.order.is_one_order else [*lines, *boin_grid.EQUATIONS]

    def method_references(self, trial: Trial) -> tuple[str, ...]:
        return self.references if trial.order.is_one_order else (LIU_YUAN, boin_grid.LIN_YIN)

    def draws_ties(self, trial: Trial) -> bool:
        return not trial.order.is_one_order

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        said = super().explain(trial, fit)
        choice = boin_grid.explain_choice(trial, fit)
        return f"{said}; {choice}" if said and choice else said

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return super().seconds(trial, sample_size) * (1 if trial.order.is_one_order else 3)

    def describe_moves(self, trial: Trial) -> str:
        moves = self.boundaries(trial, 1)
        said = (
            "The Bayesian optimal interval (BOIN) design aims at a DLT probability of "
            f"{self.target_rate(trial):g}. The next cohort goes one level up if the observed DLT "
            f"rate at the current dose is at most {moves.escalate:.3f}, one level down if it is at "
            f"least {moves.de_escalate:.3f}, and otherwise stays.{self.describe_exception(trial)}"
        )
        return said if trial.order.is_one_order else f"{said} {boin_grid.describe_choice(trial)}"
