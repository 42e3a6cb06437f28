"""Which doses were selected and given: `selection`, `pcs`, `overdose` and `accuracy_index`."""

import numpy as np
from numpy.typing import NDArray

from dosefind.metrics.sums import Floats, Rows, Sums, Trials, divide, percent, with_error
from dosefind.study.cells import Cell


def verdicts(cell: Cell) -> NDArray[np.bool_]:
    """Which selections are correct, and which are overdoses, from no dose upwards."""
    levels, correct = np.arange(cell.trial.levels + 1), cell.truth.correct_doses or [0]
    return np.array([np.isin(levels, correct), np.isin(levels, cell.truth.overdoses)])


class Choices:
    """Arrays here are indexed by dose level, with 0 for no dose."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self.levels = cell, np.arange(cell.trial.levels + 1)
        self.correct, self.overdose = verdicts(cell)
        self.unsafe = np.isin(self.levels, cell.truth.unsafe_doses)
        self.selected = np.zeros(len(self.levels), np.int64)
        self.carried: Floats | None = None
        self.patients, self.dlts = Sums(), Sums()
        self.pairs = np.zeros((len(self.levels) - 1,) * 2)  # sums of products of patients by dose

    def add(self, trials: Trials) -> None:
        self.selected += np.bincount(trials["selected"], minlength=len(self.levels))
        patients = trials["patients"].astype(float)
        self.patients.add(patients)
        self.dlts.add(trials["dlts"])
        self.pairs += patients.T @ patients  # whole numbers, so exact in any order
        outcomes = len(self.cell.spec.design.outcomes)
        final = trials["estimates"].reshape(len(patients), -1, outcomes, patients.shape[1])[:, -1]
        carried = self._carried(final, trials["selected"])
        if carried is not None:
            settings = self.cell.settings
            guarded = settings.guards and settings.guards.no_untried_doses
            may_be_untried = settings.select_from == "all" and not guarded
            carried &= (patients > 0) | may_be_untried
            counts = np.array([(~carried.any(axis=1)).sum(), *carried.sum(axis=0)], float)
            self.carried = counts if self.carried is None else self.carried + counts

    def _carried(self, final: Floats, selected: NDArray[np.intc]) -> NDArray[np.bool_] | None:
        """A design on a path is asked about the path's doses alone."""
        cell, path = self.cell, self.cell.spec.design.path
        if path is None:
            return cell.settings.carried(cell.trial, final, selected)
        on_path, places = np.array(path.levels) - 1, np.searchsorted([0, *path.levels], selected)
        own = cell.settings.carried(
            cell.settings.own_trial(cell.trial), final[..., on_path], places
        )
        if own is None:
            return None
        carried = np.zeros((len(selected), path.doses), bool)
        carried[:, on_path] = own
        return carried

    def tables(self) -> dict[str, Rows]:
        count, good = self.selected.sum(), self.cell.truth.good_doses
        pcs = {"trials": count} | percent("pcs_pct", self.selected[self.correct].sum(), count)
        pcs |= self._share_of_patients("patients_at_correct_pct", self.correct)
        if good is not None:
            pcs |= percent("good_pct", self.selected[sorted(set(good)) or [0]].sum(), count)
        overdose = percent("overdose_pct", self.selected[self.overdose].sum(), count)
        overdose |= self._share_of_patients("patients_overdosed_pct", self.overdose)
        overdose |= percent("unsafe_pct", self.selected[self.unsafe].sum(), count)
        overdose |= self._share_of_patients("patients_unsafe_pct", self.unsafe)
        return {
            "selection": self._selection(),
            "pcs": pcs,
            "overdose": overdose,
            "accuracy_index": self._accuracy(),
        }

    def _selection(self) -> Rows:
        rows: Rows = {"dose": self.levels}
        rows |= {f"true_{name}": [np.nan, *p] for name, p in self.cell.truth.probabilities.items()}
        rows["correct"] = self.correct
        rows |= percent("selected_pct", self.selected, self.selected.sum())
        for name, sums in (("patients", self.patients), ("dlts", self.dlts)):
            rows |= with_error(name, [0.0, *sums.mean], [0.0, *sums.error])
        if self.carried is not None:
            rows |= percent("carried_pct", self.carried, self.selected.sum())
        return rows

    def _share_of_patients(self, name: str, doses: NDArray[np.bool_]) -> Rows:
        """A share of all the trials' patients. Its error is that of a ratio of two means."""
        count, chosen, mean = self.selected.sum(), doses[1:], self.patients.mean
        share = divide(mean[chosen].sum(), mean.sum())
        residual = chosen - share
        square = max((residual[:, None] * self.pairs * residual).sum(), 0)
        error = divide(np.sqrt(divide(square, count * (count - 1))), mean.sum())
        return with_error(name, 100 * share, 100 * error)

    def _accuracy(self) -> Rows:
        """Cheung (2011): 1 − J·Σρ_j·P(select j) / Σρ_j, which is a mean of scores over trials."""
        distances, count = self.cell.truth.distances, self.selected.sum()
        rho = np.array(list(distances.values())).reshape(-1, len(self.levels))
        scores = 1 - divide(rho, rho[:, 1:].mean(axis=1, keepdims=True))
        index = (scores * self.selected).sum(axis=1) / count
        square = ((scores - index[:, None]) ** 2 * self.selected).sum(axis=1)
        error = np.sqrt(divide(square, count * (count - 1)))
        return {"outcome": np.array(list(distances), str)} | with_error(
            "accuracy_index", index, error
        )
