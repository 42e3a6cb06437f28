"""The choice of a dose after a randomised comparison, as in BARD (Zhao, Liu, Lin and Yuan 2025).

Each arm has a Dirichlet posterior over DLT only, neither, both, and response only. It is admissible
unless, beyond a cut-off, it is probably over the DLT limit, over the limit for dose reductions, or
under the floor for response. Where a lower arm looks more toxic than a higher one, their
probabilities of being over the DLT limit are pooled by their numbers of patients. Then

    utility           the highest Σ worth·E(cell) − cost·E(reduction), the lowest among ties
    non-inferiority   the lowest arm whose response rate is within a margin of every higher arm's
"""

from libc.math cimport isnan
from libc.string cimport memset

from dosefind.core.numerics.beta cimport beta_cdf
from dosefind.core.trial.dose_space cimport NO_DOSE, has, highest, only
from dosefind.core.trial.isotonic cimport make_rising

import numpy as np

cdef double TIE = 1e-9
cdef double REDUCTION_PRIOR = 0.5  # each shape of its beta prior


cdef class FinalChoice:
    def __init__(self, spec, prior=None):
        """`spec` is a ComparisonSpec. `prior` may give each dose's Dirichlet, as [dose, cell]."""
        table = np.full((MAX_DOSES, CELLS), spec.prior)
        if prior is not None:
            table[:len(prior)] = prior
        self.prior = table.tolist()
        self.worth = [spec.worth[cell] for cell in ("dlt", "neither", "both", "response")]
        self.reduction_cost, self.margin = spec.reduction_cost, spec.margin
        self.dlt_limit, self.response_limit, self.reduction_limit = [
            spec.limits.get(name, np.nan) for name in ("dlt", "response", "reduction")]
        self.toxicity_cutoff, self.futility_cutoff = spec.toxicity_cutoff, spec.futility_cutoff
        self.by_utility = spec.choose == "utility"

    cdef int choose(self, DoseSet arms, DoseSet still_open) noexcept nogil:
        cdef int dose, chosen = NO_DOSE
        cdef double best_rate = 0
        cdef const Weighed* arm
        for dose in range(highest(arms) + 1):
            if has(arms, dose):
                self.weigh(dose)
        self.pool(arms)
        self.admissible = 0
        for dose in range(highest(arms), -1, -1):
            arm = &self.weighed[dose]
            if not has(arms & still_open, dose) or not arm.patients or (
                arm.p_too_toxic_pooled > self.toxicity_cutoff or arm.p_futile > self.futility_cutoff
                or arm.p_too_many_reductions > self.toxicity_cutoff
            ):
                continue
            self.admissible |= only(dose)
            best_rate = max(best_rate, arm.response_rate)
            if not self.by_utility:
                chosen = dose if arm.response_rate >= best_rate - self.margin - TIE else chosen
            elif chosen == NO_DOSE or arm.utility >= self.weighed[chosen].utility - TIE:
                chosen = dose
        return chosen

    cdef void weigh(self, int dose) noexcept nogil:
        cdef const Evidence* seen = &self.evidence[dose]
        cdef Weighed* arm = &self.weighed[dose]
        cdef double a[CELLS]
        cdef double total = 0, worth = 0, reduced, unreduced
        cdef int cell
        arm.patients = 0
        for cell in range(CELLS):
            a[cell] = self.prior[dose][cell] + seen.cells[cell]
            arm.patients += seen.cells[cell]
            total, worth = total + a[cell], worth + self.worth[cell] * a[cell]
        reduced = seen.reductions + REDUCTION_PRIOR
        unreduced = arm.patients - seen.reductions + REDUCTION_PRIOR
        arm.response_rate = (seen.cells[BOTH] + seen.cells[RESPONSE_ONLY]) / arm.patients
        arm.utility = worth / total - self.reduction_cost * reduced / (reduced + unreduced)
        arm.p_too_toxic = 1 - below(
            a[DLT_ONLY] + a[BOTH], a[NEITHER] + a[RESPONSE_ONLY], self.dlt_limit)
        arm.p_futile = below(
            a[BOTH] + a[RESPONSE_ONLY], a[DLT_ONLY] + a[NEITHER], self.response_limit)
        arm.p_too_many_reductions = 1 - below(reduced, unreduced, self.reduction_limit)

    cdef void pool(self, DoseSet arms) noexcept nogil:
        cdef double chances[MAX_DOSES]
        cdef double weights[MAX_DOSES]
        cdef int dose, doses = highest(arms) + 1
        for dose in range(doses):
            chances[dose] = self.weighed[dose].p_too_toxic
            # An empty arm has next to no weight.
            weights[dose] = self.weighed[dose].patients + TIE if has(arms, dose) else 0
        make_rising(chances, weights, doses)
        for dose in range(doses):
            self.weighed[dose].p_too_toxic_pooled = chances[dose]

    def choose_all(self, dose, dlt, responded, reduced, arms, still_open):
        """The final level of each trial, or 0, and the last trial's `Weighed` by dose.

        The first four are [trial, patient], with a dose of 0 for a patient who does not count, and
        the last two are [trial, dose].
        """
        cdef const long long[:, :] level = np.asarray(dose, np.longlong)
        cdef const double[:, :, :] outcome = np.stack([dlt, responded, reduced], -1).astype(float)
        cdef const DoseSet[:] compared = as_sets(arms)
        cdef const DoseSet[:] opened = as_sets(still_open)
        cdef Py_ssize_t trial, i
        chosen = np.zeros(len(dose), np.intc)
        for trial in range(level.shape[0]):
            memset(self.evidence, 0, sizeof(self.evidence))
            for i in range(level.shape[1]):
                if level[trial, i] > 0:
                    add_patient(&self.evidence[level[trial, i] - 1], outcome[trial, i, 0] > 0,
                                outcome[trial, i, 1], outcome[trial, i, 2] > 0)
            chosen[trial] = self.choose(compared[trial], opened[trial]) + 1
        return chosen, [self.weighed[i] for i in range(np.shape(arms)[1])]


cdef as_sets(flags):
    flags = np.asarray(flags, np.uint64)
    return flags @ (np.uint64(1) << np.arange(flags.shape[1], dtype=np.uint64))


cdef inline double below(double a, double b, double limit) noexcept nogil:
    return limit if isnan(limit) else beta_cdf(a, b, limit)
