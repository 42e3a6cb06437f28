"""The cells with a tumor: `efficacy_estimands` and `efficacy_selection`.

`bias`, `mse` and `coverage` judge an estimate against its own estimand's truth. `bias_at_time`
judges every estimate against the truth of the change at the time of interest.
"""

import json
from functools import lru_cache

import numpy as np

from dosefind.core.specs import TruthSpec, from_json, to_json
from dosefind.metrics.sums import Floats, Rows, Sums, Trials, percent, with_error
from dosefind.study.cells import Cell
from dosefind.tumor.estimands import ESTIMANDS, IMPUTATION, SUMMARIES, Estimates
from dosefind.tumor.selection import RULES, efficacy_of
from dosefind.tumor.spec import EfficacySpec
from dosefind.tumor.targets import population, true_values


@lru_cache(maxsize=1)
def _truth(specification: str) -> tuple[Floats, Floats]:
    """Kept, since the cells of one scenario and variant come together."""
    efficacy, truth, seed = json.loads(specification)
    spec = from_json(EfficacySpec, efficacy)
    return true_values(spec, seed, population(from_json(TruthSpec, truth), spec.doses, seed))


class Efficacy:
    """Arrays here are by [dose, estimand, summary], or as many of those as they need."""

    def __init__(self, cell: Cell) -> None:
        spec, efficacy = cell.spec, cell.efficacy
        assert efficacy
        self.analysis = efficacy.analysis
        specification = json.dumps([spec.efficacy, to_json(spec.truth), spec.seed])
        self.truth, self.truth_error = _truth(specification)
        self.errors, self.squares, self.covered, self.width = Sums(), Sums(), Sums(), Sums()
        self.treated, self.lacking = Sums(), Sums()
        self.trials = 0
        self.carried = np.zeros((len(self.truth) + 1, len(ESTIMANDS), len(RULES)), np.int64)

    def add(self, trials: Trials) -> None:
        from dosefind.tumor.intervals import intervals  # spares other studies SciPy

        found = Estimates.from_columns(trials)
        errors = found.estimate - self.truth
        self.errors.add(errors)
        self.squares.add(errors**2)
        lower, upper = intervals(found, self.analysis.imputations)
        covered = (lower <= self.truth) & (self.truth <= upper)
        self.covered.add(np.where(np.isnan(lower), np.nan, covered))
        self.width.add(upper - lower)

        treated = np.where(trials["tumor_treated"] > 0, trials["tumor_treated"], np.nan)[..., None]
        self.treated.add(treated[..., None])
        self.lacking.add((treated - found.patients)[..., None])
        forward = trials["tumor_forward"].reshape(*found.patients.shape, len(RULES)).astype(bool)
        self.carried[0] += (~forward.any(axis=1)).sum(axis=0)
        self.carried[1:] += forward.sum(axis=0)
        self.trials += len(forward)

    def tables(self) -> dict[str, Rows]:
        return {
            "efficacy_estimands": _flat(self._estimands(), self.truth.shape),
            "efficacy_selection": _flat(self._selection(), self.carried.shape),
        }

    def _estimands(self) -> Rows:
        dose, estimand, summary = np.indices(self.truth.shape)
        bias, error, covered = self.errors.mean, self.errors.error, self.covered
        estimate = self.truth + bias
        at_time, at_time_error = (a[:, IMPUTATION, None] for a in (self.truth, self.truth_error))
        return {
            "dose": dose + 1,
            "estimand": np.array(ESTIMANDS)[estimand],
            "summary": np.array(SUMMARIES)[summary],
            **with_error("truth", self.truth, self.truth_error),
            **with_error("estimate", estimate, error),
            **with_error("bias", bias, np.hypot(error, self.truth_error)),
            **with_error(
                "mse", self.squares.mean, np.hypot(self.squares.error, 2 * bias * self.truth_error)
            ),
            **with_error("coverage", covered.mean, covered.error),
            **with_error("interval_width", self.width.mean, self.width.error),
            **with_error("truth_at_time", at_time, at_time_error),
            **with_error("bias_at_time", estimate - at_time, np.hypot(error, at_time_error)),
            "trials": self.errors.count,
            "trials_with_interval": covered.count,
            "trials_untried": self.trials - self.treated.count,
            "trials_not_estimable": self.treated.count - self.errors.count,
            **with_error("patients", self.treated.mean, self.treated.error),
            **with_error("patients_missing", self.lacking.mean, self.lacking.error),
        }

    def _selection(self) -> Rows:
        dose, estimand, rule = np.indices(self.carried.shape)
        _, efficacious = efficacy_of(self.truth[:, IMPUTATION], self.analysis.selection)
        return {
            "dose": dose,
            "estimand": np.array(ESTIMANDS)[estimand],
            "rule": np.array(RULES)[rule],
            "efficacious": np.append(False, efficacious)[dose],
            **percent("carried_pct", self.carried, self.trials),
        }


def _flat(arrays: Rows, shape: tuple[int, ...]) -> Rows:
    return {name: np.broadcast_to(values, shape).ravel() for name, values in arrays.items()}
