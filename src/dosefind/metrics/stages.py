"""Backfill and the randomised comparison: `stages`, `optimisation`, `optimisation_doses` and,
with tumors, `estimand_choices`."""

import numpy as np
from numpy.typing import NDArray

from dosefind.metrics.choices import verdicts
from dosefind.metrics.sums import Rows, Sums, Trials, percent, with_error
from dosefind.study.cells import Cell
from dosefind.terms.reasons import ROLES
from dosefind.tumor.estimands import ESTIMANDS


def true_mtd(cell: Cell) -> list[int]:
    """The levels that escalation should find, with 0 for none: the highest that is within every
    limit on toxicity, unless the study's own rule is on toxicity alone."""
    return cell.truth.mtds or [0]


class Stages:
    """Arrays by dose here start with 0, for no dose."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.levels = cell, np.arange(cell.trial.levels + 1)
        self.best, self.is_mtd = verdicts(cell)[0], np.isin(self.levels, true_mtd(cell))
        self.by_dose, self.patients, self.dlts, self.responses = Sums(), Sums(), Sums(), Sums()
        self.durations = Sums()
        self.trials = 0
        self.hits: dict[str, NDArray[np.int64]] = {}

    def add(self, trials: Trials) -> None:
        by_dose = trials["role_patients"].reshape(len(trials["mtd"]), len(ROLES), -1)
        self.trials += len(by_dose)
        self.by_dose.add(by_dose)
        self.patients.add(by_dose.sum(axis=2))
        self.dlts.add(trials["role_dlts"])
        self.responses.add(trials["role_responses"])
        first = trials["escalation_duration"]
        self.durations.add(np.column_stack([first, trials["duration"] - first, trials["duration"]]))

        mtd, arms = trials["mtd"][:, None] == self.levels, _with_none(trials["arms"])
        compared = arms.any(axis=1)
        forward = np.where(np.expand_dims(compared, 1), arms, mtd)
        found = {
            "mtd": mtd,
            "compared": arms,
            "chosen": trials["selected"][:, None] == self.levels,
            "closed_for_toxicity": _with_none(trials["closed_for_toxicity"]),
            "closed_for_futility": _with_none(trials["closed_for_futility"]),
            "any_compared": compared,
            "best_compared": (forward & self.best).any(axis=1),
        }
        if "estimand_choice" in trials:
            choices = trials["estimand_choice"]
            found["best_by_estimand"] = self.best[choices]
            found["differs"] = choices[:, :, None] != choices[:, None, :]
        self.hits = {k: self.hits.get(k, 0) + values.sum(axis=0) for k, values in found.items()}

    def tables(self) -> dict[str, Rows]:
        tables = {
            "stages": self._by_role(),
            "optimisation": self._by_cell(),
            "optimisation_doses": self._by_dose(),
        }
        if "differs" in self.hits:
            tables["estimand_choices"] = self._by_estimand()
        return tables

    def _by_role(self) -> Rows:
        rows: Rows = {"role": np.array(ROLES)}
        counted = {"patients": self.patients, "dlts": self.dlts}
        if "response" in self.cell.truth.probabilities:
            counted["responses"] = self.responses
        for name, sums in counted.items():
            rows |= with_error(name, sums.mean, sums.error)
        return rows

    def _by_cell(self) -> Rows:
        hits = self.hits
        row = percent("mtd_found_pct", hits["mtd"][self.is_mtd].sum(), self.trials)
        row |= percent("compared_pct", hits["any_compared"], self.trials)
        row |= percent("best_compared_pct", hits["best_compared"], self.trials)
        row |= percent("best_chosen_pct", hits["chosen"][self.best].sum(), self.trials)
        names = ("escalation_duration", "comparison_duration", "duration")
        for name, mean, error in zip(names, self.durations.mean, self.durations.error, strict=True):
            row |= with_error(name, mean, error)
        return row

    def _by_dose(self) -> Rows:
        rows: Rows = {"dose": self.levels, "true_mtd": self.is_mtd, "best": self.best}
        for name in ("mtd", "compared", "closed_for_toxicity", "closed_for_futility", "chosen"):
            rows |= percent(f"{name}_pct", self.hits[name], self.trials)
        for role, mean, error in zip(ROLES, self.by_dose.mean, self.by_dose.error, strict=True):
            rows |= with_error(f"{role}_patients", [0.0, *mean], [0.0, *error])
        return rows

    def _by_estimand(self) -> Rows:
        rows: Rows = {"estimand": np.array(ESTIMANDS)}
        rows |= percent("best_chosen_pct", self.hits["best_by_estimand"], self.trials)
        for other, differs in zip(ESTIMANDS, self.hits["differs"], strict=True):
            rows |= percent(f"differs_from_{other}_pct", differs, self.trials)
        return rows


def _with_none(flags: NDArray[np.int8]) -> NDArray[np.bool_]:
    return np.pad(flags > 0, ((0, 0), (1, 0)))
