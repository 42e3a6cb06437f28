"""The phase I/II design for late-onset competing risks of Zhang et al. (2020, section 2.2).

The model, its exact posterior and the paper's sampler are in models/competing_risks. The best dose
has the highest posterior mean utility among the admissible ones:

    utility      ω_none·π_none + ω_progression·π_progression + ω_dlt·π_dlt
    admissible   P(π_progression > φ1) < c1  and  P(π_dlt > φ2) < c2
"""

from libc.math cimport isnan

from dosefind.core.models.competing_risks.sampler cimport Augmentation
from dosefind.core.models.competing_risks.exact cimport Collapsed
from dosefind.core.trial.design cimport EXPLORE, HOLD, NAN, STEP_DOWN, Choice, Design
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, highest, only
from dosefind.core.trial.record cimport DLT, NEVER, PROGRESSION
from dosefind.core.mcmc.diagnostics cimport Diagnosis, diagnose
from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport float_array
from dosefind.core.numerics.streams cimport Stream
from dosefind.core.models.competing_risks.model cimport Summary, Trinomial

import numpy as np


cdef class CompetingRisks(Design):
    cdef Trinomial model
    cdef Collapsed exact  # None if the sampler is asked for
    cdef Augmentation sampler
    cdef Summary summary
    cdef CompetingRisks at_stopping_rate  # None unless `stop_if_too_toxic` has its own rate
    cdef Stream stream  # of the last fit
    cdef bint sampled  # the sampler has run on the last fit's data
    cdef bint uses_pending, steps_down, explores
    cdef double hold_above, progression_cutoff, dlt_cutoff
    cdef double worth_none, worth_progression, worth_dlt

    def __init__(self, frame, *, model, exact, draws, utilities, cutoffs, uses_pending, steps_down,
                 explores, hold_above):
        self.model = Trinomial(
            self.record, **model, progression_limit=self.limit[<int>PROGRESSION],
            dlt_limit=self.limit[<int>DLT])
        if exact:
            self.exact = Collapsed(
                self.model, self.record.capacity if self.live else self.sample_size, self.live)
        self.sampler = Augmentation(self.model, draws, self.live)
        self.worth_none, self.worth_progression, self.worth_dlt = utilities
        self.progression_cutoff, self.dlt_cutoff = cutoffs
        self.uses_pending, self.steps_down, self.explores = uses_pending, steps_down, explores
        self.hold_above = hold_above
        if frame.stopping_rate:
            limits = list(frame.limits)
            limits[DLT] = frame.stopping_rate
            self.at_stopping_rate = CompetingRisks(
                frame._replace(limits=limits, stopping_rate=None), model=model, exact=exact,
                draws=draws, utilities=utilities, cutoffs=cutoffs, uses_pending=uses_pending,
                steps_down=steps_down, explores=explores, hold_above=hold_above)

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int current = self.record.current, pending = self.record.pending[DLT]
        if pending > self.hold_above * self.record.size:
            return Choice(min(current, highest(allowed)), HOLD)
        if (self.explores and 0 <= current == self.record.highest and current < highest(allowed)
                and self.is_safe(current + 1)):
            return Choice(current + 1, EXPLORE)
        cdef Choice best = self.best_admissible(allowed)
        if self.steps_down and pending and best.dose > 0:
            return Choice(best.dose - 1, STEP_DOWN)
        return best

    cdef int select(self, DoseSet allowed, double chance) noexcept nogil:
        return self.best_admissible(allowed).dose

    cdef Choice best_admissible(self, DoseSet allowed) noexcept nogil:
        cdef Choice best = self.best(self.utility, allowed)
        while best.dose != NO_DOSE and not self.is_effective(best.dose):
            allowed &= ~only(best.dose)
            best = self.best(self.utility, allowed)
        return best

    cdef double chance_below(self, int dose, double rate) noexcept nogil:
        """The rate is part of the posterior's set-up, so a twin of this design has it."""
        self.at_stopping_rate.fit(self.stream)
        return self.at_stopping_rate.p_safe[dose]

    cdef inline bint is_safe(self, int dose) noexcept nogil:
        return 1 - self.p_safe[dose] < self.dlt_cutoff

    cdef bint is_effective(self, int dose) noexcept nogil:
        if self.estimate[PROGRESSION][dose] < self.progression_cutoff * self.limit[PROGRESSION]:
            return True  # by Markov's inequality
        return 1 - self.chance_effective(dose) < self.progression_cutoff

    cdef double chance_effective(self, int dose) noexcept nogil:
        if isnan(self.p_effective[dose]):  # until it is first asked for
            self.p_effective[dose] = (
                self.sampler.p_effective[dose] if self.sampled else self.exact.p_effective(dose))
        return self.p_effective[dose]

    cdef void start_trial(self) noexcept nogil:
        if self.exact is not None:
            self.exact.reset()
        if self.at_stopping_rate is not None:
            self.at_stopping_rate.start_trial()

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef double none, progression, dlt
        cdef int dose
        self.model.read(self.record, self.uses_pending)
        self.stream, self.effective_draws, self.r_hat = stream, NAN, NAN
        self.sampled = self.exact is None or not self.exact.fit(&self.summary)
        if self.sampled:
            self.sample()
        for dose in range(self.doses):
            none, dlt = self.summary.none[dose], self.summary.dlt[dose]
            progression = max(1 - none - dlt, 0)
            self.estimate[DLT][dose], self.estimate[PROGRESSION][dose] = dlt, progression
            self.utility[dose] = (
                self.worth_none * none + self.worth_progression * progression
                + self.worth_dlt * dlt)
            self.p_safe[dose], self.p_effective[dose] = self.summary.p_safe[dose], NAN
            if not self.is_safe(dose):
                self.admissible &= ~only(dose)
        # The progression criterion is the dear part of an exact fit. Where only the choice is
        # read, it is left to `best_admissible`.
        if self.diagnose or self.unfilled():
            for dose in range(self.doses):
                self.chance_effective(dose)
                if not self.is_effective(dose):
                    self.admissible &= ~only(dose)

    cdef void sample(self) noexcept nogil:
        cdef Diagnosis worst
        self.sampler.fit(self.stream, &self.summary)
        if self.diagnose:
            worst = self.diagnosis()
            self.effective_draws, self.r_hat = worst.effective_draws, worst.r_hat

    cdef Diagnosis diagnosis(self) noexcept nogil:
        cdef Diagnosis worst = Diagnosis(NEVER, 0)
        cdef int k
        for k in range(4):
            diagnose(self.sampler.draws + k * self.sampler.room * LANES, self.sampler.kept, &worst)
        return worst

    def posterior(self):
        """The sampler's draws, in the order [sweep, chain]. After an exact fit it runs now."""
        cdef Summary unused
        if not self.sampled:
            self.sampler.fit(self.stream, &unused)
        shape = (self.sampler.parameters, self.sampler.room * LANES)
        draws = float_array(self.sampler.draws, shape)[:, :self.sampler.kept * LANES]
        draws[4:] /= self.model.piece_length
        names = ["alpha1", "beta1", "alpha2", "beta2"] + [
            f"lambda_{cause}_{piece + 1}"
            for cause in ("progression", "dlt") for piece in range(self.model.pieces)]
        control, dlt = [
            (1 + np.tanh((alpha[:, None] + beta[:, None] * np.arange(self.doses)) / 2)) / 2
            for alpha, beta in (draws[:2], draws[2:4])]
        return {
            "parameters": dict(zip(names, draws)),
            "probabilities": {"dlt": dlt, "progression": (1 - dlt) * (1 - control)},
            "weights": None,
            "r_hat": self.diagnosis().r_hat,
        }
