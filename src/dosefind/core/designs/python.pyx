"""A user's own design, written in Python, behind the interface of the compiled ones.

The user's rule is asked once a fit, with the GIL. Where a safety rule bars its dose, the highest
admissible dose below is given. An exception cannot cross the clock, so it is kept, the fit is
marked invalid, and the caller then raises it through `failure`.
"""

from libc.math cimport isnan
from libc.stdint cimport uint64_t

from dosefind.core.trial.design cimport (
    HOLD, MODEL, NAN, NO_ADMISSIBLE_DOSE, RULE_COMPLETE, Choice, Design,
)
from dosefind.core.trial.dose_space cimport NO_DOSE, DoseSet, has, highest, only
from dosefind.core.trial.record cimport DROPOUT, PENDING, Patient
from dosefind.core.numerics.memory cimport address
from dosefind.core.numerics.streams cimport Stream

from collections.abc import Mapping
from copy import deepcopy
from numbers import Real

import numpy as np

from dosefind.terms.events import EVENTS
from dosefind.core.own_design import TrialData, blame, load, rule_of

CRITERIA = ("p_safe", "p_effective", "utility", "admissible")


cdef class PythonDesign(Design):
    cdef object file, line, design, settings, amounts, rule, error
    cdef dict outcomes  # name: event number
    cdef int awaited, dose
    cdef bint new_trial, failed, held, finished

    def __init__(self, frame, *, file, source, name, line, settings, amounts, awaited):
        self.file, self.line, self.design = file, line, getattr(load(file, source), name)
        self.settings, self.amounts, self.awaited = settings, amounts, awaited
        events = [self.record.outcomes[k] for k in range(self.record.outcome_count)]
        self.outcomes = {EVENTS[event]: event for event in events}
        self.start_trial()

    def failure(self, fit):
        if isinstance(self.error, KeyboardInterrupt):
            return self.error
        found = blame(self.error, self.file, f"in {fit}", self.line)
        found.__cause__ = self.error
        return found

    cdef void start_trial(self) noexcept nogil:
        self.new_trial, self.failed = True, False

    cdef void fit(self, Stream stream) noexcept nogil:
        cdef int dose
        self.fit_observed()
        for dose in range(self.doses):
            self.p_effective[dose] = self.utility[dose] = NAN
        # The rule is spared the cases in which the protocol would not use its answer.
        self.held = not self.final and (
            self.record.size == 0 or self.record.escalation_pending(self.awaited))
        self.dose, self.finished = max(self.record.current, 0), False
        if not (self.held or self.failed):
            with gil:
                try:
                    self.ask(stream.state)
                except BaseException as error:
                    self.error, self.failed = error, True
        if self.failed:
            self.dose = NO_DOSE

    cdef bint is_valid(self) noexcept nogil:
        return not self.failed

    cdef Choice choose(self, DoseSet allowed, double chance) noexcept nogil:
        cdef int dose = NO_DOSE
        if self.finished and not self.final:
            return Choice(NO_DOSE, RULE_COMPLETE)
        if self.dose != NO_DOSE:
            dose = highest(allowed & self.admissible & self.record.space.at_most[self.dose])
        if dose == NO_DOSE:
            return Choice(NO_DOSE, NO_ADMISSIBLE_DOSE)
        return Choice(dose, HOLD if self.held else MODEL)

    cdef ask(self, uint64_t stream):
        if self.new_trial:  # whatever a rule remembers must not reach the next trial
            self.rule, self.new_trial = rule_of(self.design, deepcopy(self.settings)), False
        answer = self.rule(self.data(stream))
        answer = dict(answer) if isinstance(answer, Mapping) else {"dose": answer}
        self.finished = bool(answer.pop("finished", False))
        if "dose" not in answer and (self.final or not self.finished):
            raise ValueError("the design returned a dict with no 'dose'; add a level, or None")
        dose = answer.pop("dose", None)
        if dose is not None and (
            isinstance(dose, bool) or not isinstance(dose, Real)
            or dose not in range(1, self.doses + 1)
        ):
            raise ValueError(
                f"the design returned the dose {dose!r:.60}; return a level from 1 to "
                f"{self.doses}, or None to stop")
        self.dose = NO_DOSE if dose is None else int(dose) - 1
        for name, values in answer.items():
            self.keep(name, values)
        if self.dose != NO_DOSE and not has(self.admissible, self.dose):
            raise ValueError(f"the design returned level {dose} and called it inadmissible")

    cdef keep(self, name, given):
        cdef double* out
        cdef int dose
        if name not in self.outcomes and name not in CRITERIA:
            keys = ", ".join(["dose", "finished", *self.outcomes, *CRITERIA])
            raise ValueError(f"the design returned the key {name!r}; use {keys}")
        values = np.array(given, float)
        if values.shape != (self.doses,):
            raise ValueError(f"the design's {name!r} needs a value for each of {self.doses} doses")
        if name != "utility" and ((values < -1e-9) | (values > 1 + 1e-9)).any():
            raise ValueError(f"the design's {name!r} must lie between 0 and 1")
        if name == "p_safe" and np.isnan(values).any():
            raise ValueError("the design's 'p_safe' has a NaN, which the safety rules cannot use")
        if name == "admissible":
            for dose in range(self.doses):
                if not values[dose] > 0:
                    self.admissible &= ~only(dose)
            return
        if name in self.outcomes:
            out = self.estimate[<int>self.outcomes[name]]
        elif name == "utility":
            out = self.utility
        elif name == "p_safe":
            out = self.p_safe
        else:
            out = self.p_effective
        for dose in range(self.doses):
            out[dose] = values[dose]

    cdef data(self, uint64_t stream):
        cdef int event
        cdef dict events = {}, known = {}, limits = {}, windows = {}
        level, follow_up, times, pending = self.patient_arrays()
        for name, event in self.outcomes.items():
            events[name] = counts(self.record.yes[event], self.doses)
            known[name] = events[name] + counts(self.record.no[event], self.doses)
            windows[name] = self.record.window[event]
            if not isnan(self.limit[event]):
                limits[name] = self.limit[event]
        return TrialData(
            np.array(self.amounts, float), limits, windows, self.sample_size, self.cohort_size,
            self.final, self.record.current + 1, self.record.highest + 1,
            counts(self.record.treated, self.doses), events, known, level, follow_up,
            {name: times[k] for name, k in (self.outcomes | {"dropout": <int>DROPOUT}).items()},
            {name: pending[k] for name, k in self.outcomes.items()}, stream)

    cdef patient_arrays(self):
        cdef int size = self.record.size, kinds = len(EVENTS), kept = 0, i, event
        cdef const Patient* patient
        levels, follow_ups = np.zeros(size, np.longlong), np.zeros(size)
        times, pendings = np.zeros((kinds, size)), np.zeros((kinds, size), bool)
        cdef long long* level = <long long*>address(levels)
        cdef double* follow_up = <double*>address(follow_ups)
        cdef double* time = <double*>address(times)
        cdef char* pending = <char*>address(pendings)
        for i in range(size):
            patient = &self.record.patients[i]
            if patient.analysed:
                level[kept], follow_up[kept] = patient.dose + 1, patient.follow_up
                for event in range(kinds):
                    time[event * size + kept] = patient.time[event]
                    pending[event * size + kept] = patient.status[event] == PENDING
                kept += 1
        return levels[:kept], follow_ups[:kept], times[:, :kept], pendings[:, :kept]


cdef counts(const int* values, int doses):
    return np.array([values[dose] for dose in range(doses)], np.int64)
