from dosefind.core.mcmc.diagnostics cimport Diagnosis
from dosefind.core.models.blrm.proposal cimport Proposal
from dosefind.core.models.blrm.two_drugs cimport Curves, Pair, Prior, Term
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream, Stream
from dosefind.core.trial.dose_space cimport DoseSpace

cdef class Sampler(Owner):
    # The posterior of the two-drug model, as draws of its parameters and of each dose's risk.
    cdef Prior prior
    cdef Curves curves
    cdef Pair* pairs  # of each dose
    cdef Term* terms  # the historical ones come first
    cdef int doses, historical, term_count
    cdef Proposal proposal
    cdef LaneStream* stream
    cdef float* state  # [parameter, lane], and then each chain's log weight
    cdef float* uniforms  # one for each chain, which decide its independent steps
    cdef float* points  # [row, BLOCK], with the rows that sampler.pyx names
    cdef float* by_draw  # scratch
    cdef float* draws  # [parameter, stride]; each row is [sweep, lane]
    cdef float* risks  # [dose, stride]
    cdef int count, stride, pilot  # `pilot` draws fit the proposal, and `count` are kept
    cdef int local_steps, thinning
    cdef float reach  # of a random-walk step

    # Take the counts of patients with and without a DLT at each dose, in place of the last ones.
    cdef void read(self, const int* yes, const int* no) noexcept nogil
    # Add a patient without a DLT so far, whose likelihood is 1 − share·p.
    cdef void add_pending(self, int dose, double share) noexcept nogil
    # Fit the proposal and start the chains. `thinning` is then what the acceptance rate calls for.
    cdef void start(self, Stream stream, int burn_in) noexcept nogil
    # Replace the draws by new ones. With a `rising` space, each risk is raised to those below it.
    cdef void sample(self, const DoseSpace* rising) noexcept nogil
    # NaN if the chains have failed.
    cdef double chance_below(self, int dose, double rate) noexcept nogil
    cdef double mean(self, int dose) noexcept nogil
    cdef Diagnosis diagnosis(self) noexcept nogil
    # The posterior weight of each part of a drug's prior.
    cdef list shares(self, int drug)
