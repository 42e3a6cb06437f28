"""A truth of DLT and, optionally, response and dropout, linked by a copula and a frailty.

The stated probabilities and dropout rate are marginal over the frailty θ ~ N(0, σ²). θ multiplies
the hazards of dropout and of a late DLT by e^θ, and that of response by e^−θ.
"""

from functools import partial

import numpy as np

from dosefind.core.specs import Parameters
from dosefind.settings.fields import KeyProblem, per_dose
from dosefind.settings.trial import Trial
from dosefind.truth.dropout import dropout_scales
from dosefind.truth.settings import Dropout, Scenario, Timing
from dosefind.truth.timing import TIME_EDGES, TIME_MIDDLES, Array, distribution, solve_rate


def _normal_nodes(sd: float) -> tuple[Array, Array]:
    z = np.linspace(-6, 6, 1 + 2 * int(12 + 8 * sd)) if sd else np.zeros(1)
    weights = np.exp(-z * z / 2)
    return sd * z, weights / weights.sum()


def frailty_sd(dropout: Dropout) -> float:
    """σ. For proportional hazards Kendall's τ is E[tanh²((θ − θ')/2)], for two patients."""
    if not dropout.correlation:
        return float(np.sqrt(dropout.frailty_variance or 0))

    def tau(sd: float) -> float:
        difference, weights = _normal_nodes(np.sqrt(2) * min(sd, 30))
        return float(weights @ np.tanh(difference / 2) ** 2)

    return solve_rate(tau, dropout.correlation, "dropout.correlation")


def both_occur(u: Array, v: Array, odds_ratio: float) -> Array:
    """P(both) in the 2 × 2 table with margins u and v and this odds ratio."""
    s = 1 + (u + v) * (odds_ratio - 1)
    root = np.sqrt(np.maximum(s * s - 4 * odds_ratio * (odds_ratio - 1) * u * v, 0))
    return np.asarray(2 * odds_ratio * u * v / (s + root))


class _Model:
    """The scales of the DLT, response and dropout times."""

    def __init__(self, scenario: Scenario, trial: Trial) -> None:
        self.dropout, onset, doses = scenario.dropout, scenario.onset, trial.levels
        self.stated = scenario.probabilities()
        self.windows = {name: trial.window(name) for name in self.stated}
        self.horizon = self.windows["dropout"] = trial.horizon(self.stated)
        self.odds_ratio = float(np.exp(scenario.association))
        sd = frailty_sd(self.dropout)
        self.theta, self.weights = _normal_nodes(sd)
        self.loadings = {"dlt": sd if self.windows["dlt"] else 0.0, "response": -sd, "dropout": sd}
        ratios = scenario.response_after_dlt or [1.0] * doses
        leaving = self.dropout.after_dlt
        leaving = leaving if isinstance(leaving, list) else [leaving] * doses
        self.after_dlt = {
            "dlt": [1.0] * doses,
            "response": per_dose("response_after_dlt", ratios, doses),
            "dropout": per_dose("dropout.after_dlt", leaving, doses),
        }
        self.stratified = {*leaving, *ratios} != {1}
        if self.stratified and (self.windows["dlt"] or scenario.association):
            raise ValueError(
                "hazard ratios after a DLT need the DLT to be known at once and no association; "
                "set trial.windows.dlt to 0, or remove them"
            )
        timings = (onset, onset.dlt, onset.response, onset.dropout)
        if (sd or self.stratified) and any(
            timing and timing.early_share and timing.distribution != "uniform" for timing in timings
        ):
            raise KeyProblem(
                "onset",
                "a frailty or a hazard ratio would change early_share; give a shape instead",
            )
        if self.dropout.rate and not self.horizon:
            raise KeyProblem("dropout", "nobody can drop out of windows of 0; set trial.windows")
        self.timings = {
            name: distribution(
                getattr(onset, name) or (onset if self.windows[name] else Timing()),
                values,
                self.windows[name],
            )
            for name, values in self.stated.items()
        }
        self.scales = {
            name: [self._scale(name, dose) for dose in range(doses)] for name in self.stated
        }
        if self.dropout.rate:
            self.timings["dropout"] = distribution(
                onset.dropout or Timing(), [self.dropout.rate] * doses, self.horizon
            )
            self.unresolved = [
                [self._unresolved(dose, had) for had, _ in self._strata(dose)]
                for dose in range(doses)
            ]
            self.scales["dropout"] = dropout_scales(self.dropout, self._dropout_rate, doses)

    def _strata(self, dose: int) -> list[tuple[bool, float]]:
        p = self.stated["dlt"][dose]
        return [(False, 1 - p), (True, p)] if self.stratified else [(False, 1.0)]

    def _cdf(self, name: str, dose: int, t: Array, scale: float, had_dlt: bool) -> Array:
        """[frailty, time]."""
        frailty = np.exp(self.theta * np.sign(self.loadings[name]))[:, None]
        ratio = self.after_dlt[name][dose] if had_dlt else 1
        return self.timings[name].cdf(dose, t, scale * ratio * frailty)

    def _scale(self, name: str, dose: int) -> float:
        if not self.loadings[name] and self.after_dlt[name][dose] == 1:
            return self.timings[name].scale(self.stated[name][dose])
        return solve_rate(partial(self._marginal, name, dose), self.stated[name][dose], name)

    def _marginal(self, name: str, dose: int, scale: float) -> float:
        return sum(
            share * float(self.weights @ self._cdf(name, dose, np.ones(1), scale, had)[:, 0])
            for had, share in self._strata(dose)
        )

    def both(self, dose: int) -> float:
        """P(DLT and response), each within its window, for a patient who does not drop out."""

        def given_frailty(name: str, had_dlt: bool) -> Array:
            return self._cdf(name, dose, np.ones(1), self.scales[name][dose], had_dlt)[:, 0]

        dlt, response = given_frailty("dlt", False), given_frailty("response", True)
        return float(self.weights @ both_occur(dlt, response, self.odds_ratio))

    def _unresolved(self, dose: int, had_dlt: bool) -> Array:
        """The probability that some outcome is still unknown, as [frailty, time]."""
        known = []
        for name in self.stated:
            t = TIME_MIDDLES * self.horizon / max(self.windows[name], 1e-300)
            seen = self._cdf(name, dose, np.minimum(t, 1), self.scales[name][dose], had_dlt)
            known.append(np.where(t < 1, seen, 1))
        return 1 - (both_occur(known[0], known[1], self.odds_ratio) if len(known) > 1 else known[0])

    def _dropout_rate(self, dose: int, scale: float) -> float:
        rate = 0.0
        for (had, share), unknown in zip(self._strata(dose), self.unresolved[dose], strict=True):
            leaving = np.diff(self._cdf("dropout", dose, TIME_EDGES, scale, had))
            rate += share * float(self.weights @ (leaving * unknown).sum(axis=1))
        return rate


def dlt_and_response(scenario: Scenario, trial: Trial) -> list[float]:
    """By dose, the probability of both, with the association, the frailty and the hazard ratios."""
    model = _Model(scenario, trial)
    return [model.both(dose) for dose in range(trial.levels)]


def parameters(scenario: Scenario, trial: Trial) -> Parameters:
    """The parameters of `Parallel` in core/trial/truths.pyx."""
    model, names = _Model(scenario, trial), ("dlt", "response", "dropout")
    timings = {name: timing.for_core() for name, timing in model.timings.items()}
    return {
        "scales": [model.scales.get(name) for name in names],
        "probabilities": [model.stated.get(name) for name in names],
        "onsets": [timings.get(name) for name in names],
        "loadings": [model.loadings[name] for name in names],
        "after_dlt": [model.after_dlt[name] for name in names],
        "odds_ratio": model.odds_ratio,
    }
