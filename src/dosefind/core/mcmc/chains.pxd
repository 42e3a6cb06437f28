from dosefind.core.numerics.memory cimport Owner
from dosefind.core.trial.record cimport Record
from dosefind.core.numerics.streams cimport LaneStream, Stream

cdef class Chains(Owner):
    # Markov chains for a model of one or more outcomes, one chain in each lane.
    cdef Record record
    cdef LaneStream* stream
    cdef list names  # of the parameters
    cdef float* draws  # [parameter, stride]; each row is [sweep, LANES]
    cdef int parameters, stride, count
    cdef int thinning  # the sweeps run for each that is kept
    cdef int fitted  # the patients in the last fit; 0 makes the next one start afresh

    # Name the parameters, and make room to keep this many sweeps.
    cdef void reserve(self, list names, int sweeps) except *
    # Read the record, and run from where the last fit ended until `sweeps` are kept.
    cdef void sample(self, Stream stream, int sweeps, bint live) noexcept nogil
    # Go on until `sweeps` are kept in all.
    cdef void extend(self, int sweeps) noexcept nogil
    # Replace the kept draws by as many again, with this much thinning.
    cdef void resample(self, int thinning) noexcept nogil
    # Each kept draw's probability of an event within its window.
    cdef void probability(self, int event, int dose, float* out) noexcept nogil
    # The kept draws by name, as the model's equations have them.
    cdef dict named_draws(self)

    # For subclasses.
    cdef void start(self) noexcept nogil  # put every chain at a starting point
    cdef bint read(self) noexcept nogil  # take in the record; true if the model has grown
    cdef void sweep(self) noexcept nogil
    cdef int thinning_needed(self) noexcept nogil  # in a simulated fit; 1 by default
    cdef void learn(self) noexcept nogil  # tune the steps to the sweeps since the last call
    cdef void keep(self, float* out) noexcept nogil  # write parameter k at out + k·stride
    cdef double cost(self) noexcept nogil  # rough seconds for a sweep
