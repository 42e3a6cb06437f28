"""The model of Zhang, Cao, Zhang, Jin and Zang (2020, section 2.1), and the data it needs.

A patient at dose d = 0, 1, ... ends the window with no event, progression first or a DLT first:

    logit q = α1 + β1·d        π_none = (1 − p)·q
    logit p = α2 + β2·d        π_progression = (1 − p)·(1 − q)        π_dlt = p

Among patients who will have an event, each cause has a constant hazard λ_jk in each of K equal
pieces of the window T, with the prior Gamma(b·m_k, b), m_k = K / (T·(K − k + 0.5)). A patient with
no event after time v contributes

    π_none + (1 − π_none)·S(v),        S(v) = exp(−Σ_k (λ_1k + λ_2k)·(time spent in piece k))
"""

from dosefind.core.trial.record cimport DLT, NO, PROGRESSION, YES, Patient, exposure

cdef double ROUNDING = 1e-9  # a time this close below a cut point is on it


cdef class Trinomial(Owner):
    def __init__(self, Record record, *, prior, pieces, prior_time, progression_limit, dlt_limit):
        self.doses, self.pieces = record.doses, pieces
        self.uniform_prior = prior == "uniform"
        self.piece_length = record.horizon / pieces
        self.prior_time = prior_time / self.piece_length
        self.progression_limit, self.dlt_limit = progression_limit, dlt_limit
        self.shape[0], self.shape[1] = self.new_doubles(pieces), self.new_doubles(pieces)
        self.rate, self.passed = self.new_doubles(pieces), self.new_ints(pieces)
        self.pending = <Pending*>self.allocate(record.capacity, sizeof(Pending))

    cdef void read(self, Record record, bint with_pending) noexcept nogil:
        cdef const Patient* patient
        cdef int i, k, later = 0
        forget(self)
        for i in range(record.size):
            patient = &record.patients[i]
            if not patient.analysed:
                continue
            if patient.status[DLT] == YES or patient.status[PROGRESSION] == YES:
                count_event(self, patient, record.horizon)
            elif patient.status[DLT] == NO and patient.status[PROGRESSION] == NO:
                self.no[<int>TOXICITY][patient.dose] += 1
                self.yes[<int>CONTROL][patient.dose] += 1
            elif with_pending and patient.follow_up > ROUNDING * self.piece_length:
                self.pending[self.pending_count] = place(self, patient.dose, patient.follow_up)
                self.pending_count += 1
        for k in range(self.pieces - 1, -1, -1):
            self.rate[k] += later
            later += self.passed[k]


cdef inline void forget(Trinomial self) noexcept nogil:
    cdef int k, dose
    self.pending_count = 0
    for k in range(2):
        for dose in range(self.doses):
            self.yes[k][dose] = self.no[k][dose] = 0
    for k in range(self.pieces):
        self.shape[0][k] = self.shape[1][k] = self.prior_time / (self.pieces - k - 0.5)
        self.rate[k], self.passed[k] = self.prior_time, 0


cdef inline Pending place(Trinomial self, int dose, double time) noexcept nogil:
    cdef double pieces = time / self.piece_length
    cdef int piece = min(<int>(pieces + ROUNDING), self.pieces - 1)
    return Pending(dose, piece, max(pieces - piece, 0))


cdef inline void count_event(Trinomial self, const Patient* patient, double window) noexcept nogil:
    """Only the first event counts. Of two on one day, that is the DLT."""
    cdef bint dlt = patient.status[DLT] == YES and (
        patient.status[PROGRESSION] != YES or patient.time[DLT] <= patient.time[PROGRESSION])
    cdef Pending at = place(
        self, patient.dose, exposure(patient, DLT if dlt else PROGRESSION, window))
    if dlt:
        self.yes[<int>TOXICITY][at.dose] += 1
        self.shape[1][at.piece] += 1
    else:
        self.no[<int>TOXICITY][at.dose] += 1
        self.no[<int>CONTROL][at.dose] += 1
        self.shape[0][at.piece] += 1
    self.rate[at.piece] += at.part
    self.passed[at.piece] += 1
