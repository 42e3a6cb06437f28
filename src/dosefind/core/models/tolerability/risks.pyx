# build: vectorised
"""What the tolerability model's draws say about each dose.

A draw's risks depend only on a dose's place in the draw's order. So they are worked out place by
place, for all orders at once, and then handed to the doses.
"""

from dosefind.core.mcmc.pool cimport BLOCK
from dosefind.core.models.tolerability.model cimport MOST_HAZARDS, ORDER
from dosefind.core.numerics.maths cimport ZERO, fillf, floats, sumf

cdef enum:
    MOST_CLIMBED = 4  # places, after which a ladder is set afresh: its rounding errors add up


cdef class Risks(Owner):
    def __init__(self, Sampler sampler):
        self.model, self.sampler = sampler.model, sampler
        self.within, self.passed = self.new_floats(sampler.stride), self.new_floats(sampler.stride)
        self.ladders = <Ladder*>self.allocate(sampler.stride // BLOCK, sizeof(Ladder))

    cdef void find_joint(self, const double* limits, int places, double* joint) noexcept nogil:
        cdef const float* orders = self.sampler.draws + ORDER * self.sampler.stride
        cdef int doses = self.model.doses, count = self.sampler.count, order, place, i
        cdef double share, total
        for i in range(self.model.orders * doses):
            joint[i] = 0
        forget_ladders(self)
        fillf(self.within, 1, count)
        fillf(self.passed, 0, count)
        for place in range(places):
            share = keep_within(self, place, limits)
            if self.model.orders == 1:
                joint[place] = share
            else:
                add_to(self.passed, self.within, count)
            if share == 0:
                break
        if self.model.orders == 1:
            return
        for i in range(count):  # count the draws at their last tolerable place
            if self.passed[i]:
                joint[<int>orders[i] * doses + <int>self.passed[i] - 1] += 1
        for order in range(self.model.orders):
            total = 0
            for place in range(doses - 1, -1, -1):
                total += joint[order * doses + place]
                joint[order * doses + place] = total / count

    cdef void sum_orders(self, const double* joint, double* tolerable) noexcept nogil:
        cdef int i, dose
        for dose in range(self.model.doses):
            tolerable[dose] = 0
        for i in range(self.model.orders * self.model.doses):
            dose = self.model.dose_at[i]
            tolerable[dose] = min(tolerable[dose] + joint[i], 1)

    cdef void find_near(self, const double* limits, int first, int last, double least,
                        double* tolerable) noexcept nogil:
        cdef double share = 1
        cdef int dose
        forget_ladders(self)
        fillf(self.within, 1, self.sampler.count)
        for dose in range(first, self.model.doses):
            if share > 0 and (dose <= last or share >= least):
                share = keep_within(self, dose, limits)
            tolerable[dose] = share
        share = tolerable[first]
        for dose in range(first - 1, -1, -1):
            if share < least:
                fillf(self.within, 1, self.sampler.count)
                share = max(keep_within(self, dose, limits), share)
            tolerable[dose] = share

    cdef void find_means(self, double** means) noexcept nogil:
        cdef float risk[MOST_HAZARDS][BLOCK]
        cdef const float* draws
        cdef int doses = self.model.doses, stride = self.sampler.stride, place, block, k
        forget_ladders(self)
        for k in range(self.model.count):
            for place in range(doses):
                means[k][place] = 0
        for place in range(doses):
            for block in range(self.sampler.count // BLOCK):
                draws = self.sampler.draws + block * BLOCK
                find_risks(self, place, block, &risk[0][0])
                for k in range(self.model.count):
                    add_to_doses(self.model, place, risk[k], draws + ORDER * stride, means[k])
        for k in range(self.model.count):
            for place in range(doses):
                means[k][place] /= self.sampler.count


cdef inline void forget_ladders(Risks self) noexcept nogil:
    """Each question starts afresh, so its rounding does not depend on what was asked before."""
    self.climbed = MOST_CLIMBED + 1


cdef inline void find_risks(Risks self, int place, int block, float* out) noexcept nogil:
    """Call it for each block in turn."""
    cdef Ladder* ladder = &self.ladders[block]
    cdef int climbed = self.climbed + abs(place - self.place)
    if climbed <= MOST_CLIMBED:
        self.model.climb(ladder, place - self.place)
    else:
        climbed = 0
        self.model.set_ladder(
            place, self.sampler.draws + block * BLOCK, self.sampler.stride, ladder)
    self.model.risks(ladder, out)
    if (block + 1) * BLOCK == self.sampler.count:
        self.place, self.climbed = place, climbed


cdef double keep_within(Risks self, int place, const double* limits) noexcept nogil:
    """Strike out the draws in which the place is over a limit, and return the share left."""
    cdef float risk[MOST_HAZARDS][BLOCK]
    cdef int block, k
    for block in range(self.sampler.count // BLOCK):
        find_risks(self, place, block, &risk[0][0])
        for k in range(self.model.count):
            if limits[k] < 1:  # which a NaN is not
                strike_out(self.within + block * BLOCK, risk[k], limits[k])
    return <double>sumf(self.within, self.sampler.count) / self.sampler.count


cdef inline void strike_out(floats within, const float* risk, float limit) noexcept nogil:
    cdef float so_far
    cdef Py_ssize_t i
    for i in range(BLOCK):
        so_far = within[i]
        within[i] = so_far if risk[i] <= limit else ZERO


cdef inline void add_to(floats totals, const float* values, int count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        totals[i] += values[i]


cdef inline void add_to_doses(
    Hazards model, int place, const float* risk, const float* orders, double* totals
) noexcept nogil:
    """Add each of a block's risks to the dose that has the place in its order."""
    cdef Py_ssize_t i
    if model.orders == 1:
        totals[model.dose_at[place]] += sumf(risk, BLOCK)
    else:
        for i in range(BLOCK):
            totals[model.dose_at[<int>orders[i] * model.doses + place]] += risk[i]
