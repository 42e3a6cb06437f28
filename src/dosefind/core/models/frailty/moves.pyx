# build: vectorised
"""The patients' frailties in the frailty model's sampler. The model is in model.pyx.

The chains hold z = θ/σ and each event's scale s = α·σ. Turning over every z and s leaves the model
as it was, so the anchor's s may be negative, and its sign can change as the others' do. Updating
one parameter at a time barely mixes, so the same parameters are moved in several ways (Yu and Meng
2011):

    step_scales     each s, with z held                                   scales.pxd
    step_patients   each z alone                                          steps.pxd
    shift           z against λ, the slopes and σ, with the hazards held  shifts.pxd
    bend            z against the response's quadratic term               bends.pxd
    turn_signs      the sign of an s, with every z drawn again            signs.pxd
"""

from dosefind.core.models.frailty.bends cimport bend_frailties, measure_curve
from dosefind.core.models.frailty.event_time cimport EventTime, add_risk
from dosefind.core.models.frailty.scales cimport step_two_scales
from dosefind.core.models.frailty.shifts cimport shift_and_rescale
from dosefind.core.models.frailty.steps cimport step_frailties
from dosefind.core.models.frailty.signs cimport Turn, propose_turn, settle_turn
from dosefind.core.numerics.maths cimport HALF, ONE, fillf, floats
from dosefind.core.numerics.streams cimport lane_uniform
from dosefind.core.mcmc.metropolis cimport new_lanes


cdef class Moves(Owner):
    def __init__(self, Record record, events, *, anchor, variance, largest_loading):
        self.record, self.count, self.anchor = record, len(events), anchor
        self.variance_shape, self.variance_scale = variance
        self.largest_loading = largest_loading
        for k, event in enumerate(events):
            self.events[k] = <PyObject*>event
        self.rows, self.pattern = self.new_ints(record.capacity), self.new_ints(record.capacity)
        self.z, self.heading = new_lanes(self, record.capacity), new_lanes(self, record.capacity)
        self.sums, self.spare = new_lanes(self, record.doses), new_lanes(self, record.capacity)
        self.carried = new_lanes(self, record.capacity * MOST_EVENTS)
        self.carried_sums = new_lanes(self, record.doses * MOST_EVENTS)
        self.renewed = new_lanes(self, record.capacity * MOST_EVENTS)

    cdef void start(self) noexcept nogil:
        cdef int k
        self.patients = 0
        for k in range(self.count):
            fillf((<EventTime>self.events[k]).scale, 1 if k == self.anchor else 0, LANES)
            draw_heading(self.stream, (<EventTime>self.events[k]).scale_heading)

    cdef void read(self) noexcept nogil:
        cdef Py_ssize_t row, k
        sort_by_dose(self)
        measure_doses(self, <EventTime>self.events[0])
        for k in range(self.count):
            (<EventTime>self.events[k]).read(self.rows)
        measure_curve(self, <EventTime>self.events[0])
        self.patterns = 0
        for row in range(self.patients):
            draw_heading(self.stream, self.heading[row])
            self.pattern[row] = 0
            for k in range(self.count):
                self.pattern[row] |= (<EventTime>self.events[k]).seen[row] << k
            self.patterns |= 1 << self.pattern[row]
        refresh(self)

    cdef void step_scales(self, int other) noexcept nogil:
        step_two_scales(self, other)

    cdef void step_patients(self) noexcept nogil:
        step_frailties(self)
        add_up(self)

    cdef void bend(self) noexcept nogil:
        bend_frailties(self)

    cdef void shift(self) noexcept nogil:
        shift_and_rescale(self)

    cdef float turn_signs(self) noexcept nogil:
        cdef Turn turn
        propose_turn(self, &turn)
        refresh(self)
        cdef float chance = settle_turn(self, &turn)
        refresh(self)
        return chance


cdef void sort_by_dose(Moves self) noexcept nogil:
    """Give each patient a row. Those of the last fit keep their z, and new ones start at 0."""
    cdef int next_row[MAX_DOSES]
    cdef int i, dose
    for i in range(self.patients):
        copy_lanes(self.z[self.rows[i]], self.spare[i])
    for i in range(self.patients, self.record.size):
        fillf(self.spare[i], 0, LANES)
    self.patients, self.doses = self.record.size, self.record.highest + 1
    for dose in range(self.doses):
        next_row[dose] = self.first_row[dose]
        self.first_row[dose + 1] = self.first_row[dose] + self.record.treated[dose]
    for i in range(self.patients):
        dose = self.record.patients[i].dose
        self.rows[i] = next_row[dose]
        next_row[dose] += 1
        copy_lanes(self.spare[i], self.z[self.rows[i]])


cdef void measure_doses(Moves self, EventTime event) noexcept nogil:
    cdef float distance
    cdef int dose
    self.mean_dose = self.dose_spread = 0
    for dose in range(self.doses):
        self.mean_dose += self.record.treated[dose] * event.terms[dose][0] / self.patients
    for dose in range(self.doses):
        distance = event.terms[dose][0] - self.mean_dose
        self.dose_spread += self.record.treated[dose] * distance * distance


cdef inline void draw_heading(LaneStream* stream, floats heading) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        heading[lane] = ONE if lane_uniform(stream, lane) < HALF else -ONE


cdef void refresh(Moves self) noexcept nogil:
    """Work out everything that follows from z and the parameters."""
    cdef int k
    for k in range(self.count):
        refresh_event(self, <EventTime>self.events[k], k)
    add_up(self)


cdef inline void refresh_event(Moves self, EventTime event, Py_ssize_t k) noexcept nogil:
    cdef Py_ssize_t dose, lane
    for dose in range(self.doses):
        expose(self, dose, event.time, event.scale, self.carried[k], event.exposure[dose])
        copy_lanes(event.exposure[dose], self.carried_sums[dose * MOST_EVENTS + k])
    for lane in range(LANES):
        self.is_renewed[k][lane] = 0
    add_risk(event, event.value[0], event.exposure, event.risk)


cdef void add_up(Moves self) noexcept nogil:
    """Sum z by dose and over each event's patients."""
    cdef float by_pattern[1 << MOST_EVENTS][LANES]
    cdef float total[LANES]
    cdef Py_ssize_t dose, row, k, pattern, lane
    fillf(&by_pattern[0][0], 0, LANES << MOST_EVENTS)
    for dose in range(self.doses):
        fillf(total, 0, LANES)
        for row in range(self.first_row[dose], self.first_row[dose + 1]):
            pattern = self.pattern[row]
            for lane in range(LANES):
                total[lane] += self.z[row][lane]
                by_pattern[pattern][lane] += self.z[row][lane]
        copy_lanes(total, self.sums[dose])
    for k in range(self.count):
        fillf(total, 0, LANES)
        for pattern in range(1 << self.count):
            if pattern >> k & 1:
                for lane in range(LANES):
                    total[lane] += by_pattern[pattern][lane]
        copy_lanes(total, (<EventTime>self.events[k]).at_events)
