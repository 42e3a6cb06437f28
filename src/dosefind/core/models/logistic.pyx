# build: vectorised
"""Logistic models of a binary DLT and, optionally, a binary response.

Thall and Cook (2004), Biometrics 60, 684–693. At the coded dose x,

    logit p_T = μ_T + β_T·x
    logit p_E = μ_E + β_E1·x + β_E2·x²
    P(DLT = a, response = b) = P(DLT = a)·P(response = b)·[1 + tanh(ψ/2)·(a − p_T)·(b − p_E)]

The last line is their Gumbel model, rearranged; ψ = 0 is independence. Each margin's coefficients
are a block of Metropolis steps, and so is ψ.
"""

from dosefind.core.numerics.maths cimport (
    HALF, ONE, TWO, ZERO, absf, expf, expitf, fillf, floats, logf, maxf,
)
from dosefind.core.trial.record cimport DLT, NO, RESPONSE, YES, Patient, Record
from dosefind.core.mcmc.regression cimport copy_lanes, log_prior, predict
from dosefind.core.mcmc.metropolis cimport keep_accepted
from dosefind.core.numerics.streams cimport lane_uniform

cdef enum:
    FEW_EVENTS = 4


cdef class Margin(Regression):
    """One outcome's logistic regression."""


cdef class Logistic(Chains):
    def __init__(self, record, int sweeps, *, dlt, response=None, association=None):
        """`association` is the mean and standard deviation of ψ's normal prior."""
        self.dlt = Margin(**dlt)
        names = list(self.dlt.names)
        if response is not None:
            self.response = Margin(**response)
            self.response.first = len(names)
            names += self.response.names
            if association is not None:
                self.association = Walker(1)
                self.association_mean, self.association_sd = association
                names.append("association")
        self.reserve(names, sweeps)

    cdef void probability(self, int event, int dose, float* out) noexcept nogil:
        cdef Py_ssize_t i
        if event == DLT:
            predict(self.dlt, dose, self.draws, self.count, self.stride, out)
        else:
            predict(self.response, dose, self.draws + self.response.first * self.stride, self.count,
                    self.stride, out)
        for i in range(self.count):
            out[i] = expitf(out[i])

    cdef void start(self) noexcept nogil:
        self.dlt.start(self.dlt.centre, self.dlt.spread)
        if self.response is not None:
            self.response.start(self.response.centre, self.response.spread)
        if self.association is not None:
            self.association.start(&self.association_mean, &self.association_sd)

    cdef bint read(self) noexcept nogil:
        refresh(self, self.dlt)
        if self.response is not None:
            refresh(self, self.response)
        if self.association is not None:
            count_pairs(self)
            strength_of(self.association.value[0], self.strength)
            couple(self, self.strength, &self.dlt.p[0][0], &self.response.p[0][0], self.coupling)
        return False

    cdef void sweep(self) noexcept nogil:
        update_margin(self, self.dlt)
        if self.response is not None:
            update_margin(self, self.response)
        if self.association is not None:
            update_association(self)

    cdef void learn(self) noexcept nogil:
        self.dlt.learn()
        if self.response is not None:
            self.response.learn()
        if self.association is not None:
            self.association.learn()

    cdef void keep(self, float* out) noexcept nogil:
        cdef int k
        for k in range(self.dlt.size):
            copy_lanes(self.dlt.value[k], out + k * self.stride)
        if self.response is not None:
            for k in range(self.response.size):
                copy_lanes(self.response.value[k], out + (self.response.first + k) * self.stride)
        if self.association is not None:
            copy_lanes(self.association.value[0], out + (self.parameters - 1) * self.stride)

    cdef double cost(self) noexcept nogil:
        # Rough seconds a sweep. It sets the length of a live fit, so changing it moves results.
        return 1e-7 * self.parameters * (self.record.highest + 4)


cdef inline void evaluate(
    Record record, Margin margin, const float* beta, floats density, floats p
) noexcept nogil:
    """A margin's log posterior by itself and, unless `p` is NULL, its probabilities."""
    cdef float eta[LANES]
    cdef float tail[LANES]
    cdef float yes, known
    cdef Py_ssize_t dose, lane
    log_prior(margin, beta, density)
    for dose in range(record.highest + 1):
        yes = record.yes[margin.event][dose]
        known = yes + record.no[margin.event][dose]
        if known == 0:
            continue
        predict(margin, dose, beta, LANES, LANES, eta)
        for lane in range(LANES):
            tail[lane] = expf(-absf(eta[lane]))
            density[lane] += yes * eta[lane] - known * (
                maxf(eta[lane], ZERO) + logf(ONE + tail[lane]))
        if p != NULL:
            for lane in range(LANES):
                p[dose * LANES + lane] = (ONE if eta[lane] > ZERO else tail[lane]) / (
                    ONE + tail[lane])


cdef void refresh(Logistic self, Margin margin) noexcept nogil:
    evaluate(self.record, margin, &margin.value[0][0], margin.own, &margin.p[0][0])
    copy_lanes(margin.own, margin.density)


cdef void update_margin(Logistic self, Margin margin) noexcept nogil:
    cdef float density[LANES]
    cdef int _
    for _ in range(margin.size + 1):
        margin.propose(self.stream)
        if self.association is None:
            evaluate(self.record, margin, &margin.proposal[0][0], density, NULL)
            margin.accept(self.stream, density)
        else:
            accept_coupled(self, margin)
    if self.association is None and has_few_events(self.record, margin.event):
        stretch_margin(self, margin)
    margin.note()


cdef inline bint has_few_events(Record record, int event) noexcept nogil:
    cdef int dose, events = 0
    for dose in range(record.highest + 1):
        events += record.yes[event][dose]
    return events <= <int>FEW_EVENTS


cdef inline void stretch_margin(Logistic self, Margin margin) noexcept nogil:
    """Multiply all the coefficients by one factor, of at most e either way.

    With few events and a vague prior the posterior is a wedge with its tip near the origin. Steps
    that suit its wide end are all refused at the tip, and would leave a chain stuck there.
    """
    cdef float log_factor[LANES]
    cdef float density[LANES]
    cdef int accepted[LANES]
    cdef float size = margin.size
    cdef Py_ssize_t k, lane
    for lane in range(LANES):
        log_factor[lane] = TWO * lane_uniform(self.stream, lane) - ONE
    for k in range(margin.size):
        for lane in range(LANES):
            margin.proposal[k][lane] = margin.value[k][lane] * expf(log_factor[lane])
    evaluate(self.record, margin, &margin.proposal[0][0], density, NULL)
    for lane in range(LANES):
        accepted[lane] = logf(lane_uniform(self.stream, lane)) < (
            density[lane] - margin.density[lane] + size * log_factor[lane])
    keep_accepted(accepted, density, margin.density, 1)
    keep_accepted(accepted, &margin.proposal[0][0], &margin.value[0][0], margin.size)


cdef inline void accept_coupled(Logistic self, Margin margin) noexcept nogil:
    cdef float own[LANES]
    cdef float coupling[LANES]
    cdef float density[LANES]
    cdef float* proposed = &margin.proposed_p[0][0]
    cdef Py_ssize_t lane
    evaluate(self.record, margin, &margin.proposal[0][0], own, proposed)
    if margin.event == DLT:
        couple(self, self.strength, proposed, &self.response.p[0][0], coupling)
    else:
        couple(self, self.strength, &self.dlt.p[0][0], proposed, coupling)
    for lane in range(LANES):
        margin.density[lane] = margin.own[lane] + self.coupling[lane]
        density[lane] = own[lane] + coupling[lane]
    margin.accept(self.stream, density)
    keep_accepted(margin.accepted, own, margin.own, 1)
    keep_accepted(margin.accepted, coupling, self.coupling, 1)
    keep_accepted(margin.accepted, proposed, &margin.p[0][0], self.record.highest + 1)


cdef void update_association(Logistic self) noexcept nogil:
    cdef float strength[LANES]
    cdef float coupling[LANES]
    cdef float density[LANES]
    cdef float mean = self.association_mean, precision = 1 / self.association_sd ** 2, old, new
    cdef Py_ssize_t lane
    self.association.propose(self.stream)
    strength_of(self.association.proposal[0], strength)
    couple(self, strength, &self.dlt.p[0][0], &self.response.p[0][0], coupling)
    for lane in range(LANES):
        old = self.association.value[0][lane] - mean
        new = self.association.proposal[0][lane] - mean
        self.association.density[lane] = self.coupling[lane] - HALF * precision * old * old
        density[lane] = coupling[lane] - HALF * precision * new * new
    self.association.accept(self.stream, density)
    keep_accepted(self.association.accepted, strength, self.strength, 1)
    keep_accepted(self.association.accepted, coupling, self.coupling, 1)
    self.association.note()


cdef inline void strength_of(const float* psi, floats out) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = TWO * expitf(psi[lane]) - ONE


cdef void couple(
    Logistic self, const float* strength, const float* p_dlt, const float* p_response, floats out
) noexcept nogil:
    """The log of the bracket in the joint probability, summed over patients."""
    cdef Py_ssize_t dose, a, b, lane
    cdef float patients
    fillf(out, 0, LANES)
    for dose in range(self.record.highest + 1):
        for a in range(2):
            for b in range(2):
                patients = self.pairs[dose][a][b]
                if patients:
                    for lane in range(LANES):
                        out[lane] += patients * logf(
                            ONE + strength[lane] * (<float>a - p_dlt[dose * LANES + lane])
                            * (<float>b - p_response[dose * LANES + lane]))


cdef void count_pairs(Logistic self) noexcept nogil:
    """A patient with one outcome unknown enters the other's margin only."""
    cdef const Patient* patient
    cdef int i, dlt, response
    fillf(&self.pairs[0][0][0], 0, 4 * self.record.doses)
    for i in range(self.record.size):
        patient = &self.record.patients[i]
        dlt, response = patient.status[DLT], patient.status[RESPONSE]
        if patient.analysed and dlt in (YES, NO) and response in (YES, NO):
            self.pairs[patient.dose][dlt == YES][response == YES] += 1
