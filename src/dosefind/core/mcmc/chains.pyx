# build: vectorised
"""The schedule of the phase I/II samplers: start, warm up in stages, then keep draws.

One cohort changes a posterior little, so a simulated fit starts where the last one ended and needs
a short warm-up. Steps are tuned only between stages, never while draws are kept, and so is the
thinning. The interface is described in chains.pxd.
"""

from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport float_array
from dosefind.core.numerics.streams cimport open_lanes

cdef double LIVE_SECONDS = 0.2  # by `cost`, not by a clock, so that a fit can be repeated
cdef enum:
    MOST_THINNING = 16
    FEWEST_LIVE_SWEEPS = 2000
    FIRST_STAGE = 4  # sweeps
    COLD_SWEEPS = 32  # added to the warm-up from a fresh start
    SWEEPS_PER_WARM_UP = 6  # kept in a simulated fit, for each that warms up


cdef class Chains(Owner):
    def __cinit__(self, Record record, *arguments, **keywords):
        self.record, self.stream = record, <LaneStream*>self.allocate(1, sizeof(LaneStream))

    cdef void reserve(self, list names, int sweeps) except *:
        self.names, self.parameters, self.stride = names, len(names), sweeps * LANES
        self.draws = self.new_floats(self.parameters * self.stride)

    cdef void sample(self, Stream stream, int sweeps, bint live) noexcept nogil:
        # With few patients the vague priors scatter the chains too widely to start from.
        cdef bint cold = live or not 0 < self.record.size <= 2 * self.fitted
        cdef int affordable, warm_up, stage = FIRST_STAGE, _
        open_lanes(self.stream, stream)
        if cold:
            self.start()
        cold |= self.read()
        self.fitted = self.record.size
        warm_up = sweeps // <int>SWEEPS_PER_WARM_UP
        if cold and self.record.size:
            warm_up += COLD_SWEEPS
        if live:
            affordable = max(<int>(LIVE_SECONDS / self.cost()), FEWEST_LIVE_SWEEPS)
            sweeps = min(sweeps, affordable)
            self.thinning, warm_up = min(affordable // sweeps, MOST_THINNING), sweeps // 2
        # Each stage is half as long again as the last. The final one takes what is left, once that
        # is less than three stages.
        while warm_up > 0:
            if warm_up < 3 * stage:
                stage = warm_up
            for _ in range(stage):
                self.sweep()
            self.learn()
            warm_up -= stage
            stage += stage // 2
        if not live:
            self.thinning = self.thinning_needed()
        self.count = 0
        self.extend(sweeps)

    cdef void extend(self, int sweeps) noexcept nogil:
        cdef int _
        while self.count < min(sweeps * LANES, self.stride):
            for _ in range(self.thinning):
                self.sweep()
            self.keep(self.draws + self.count)
            self.count += LANES

    cdef void resample(self, int thinning) noexcept nogil:
        cdef int sweeps = self.count // LANES
        self.learn()
        self.count, self.thinning = 0, thinning
        self.extend(sweeps)

    cdef dict named_draws(self):
        draws = float_array(self.draws, (self.parameters, self.stride))
        return dict(zip(self.names, draws[:, :self.count]))

    cdef void probability(self, int event, int dose, float* out) noexcept nogil:
        pass

    cdef void start(self) noexcept nogil:
        pass

    cdef bint read(self) noexcept nogil:
        return False

    cdef void sweep(self) noexcept nogil:
        pass

    cdef int thinning_needed(self) noexcept nogil:
        return 1

    cdef void learn(self) noexcept nogil:
        pass

    cdef void keep(self, float* out) noexcept nogil:
        pass

    cdef double cost(self) noexcept nogil:
        return 1
