from dosefind.core.numerics.maths cimport (
    IMPOSSIBLE, LANES, LOG2_E, fillf, floats, logf, maxf, pickf, rough_exp2f,
)
from dosefind.core.trial.record cimport Record
from dosefind.core.mcmc.regression cimport MOST_TERMS, Regression, log_prior
from dosefind.core.mcmc.metropolis cimport Lanes

cdef enum:
    MOST_EVENTS = 3  # in one model; at most GAMMA_ROWS, as their baselines are drawn together

cdef class EventTime(Regression):
    # One event's hazard λ·exp(η + s·z), with η = β·terms, given each patient's standardised
    # frailty z. β is always passed as [2, LANES], with zeros in the second row if it has one term.
    cdef Record record
    cdef float prior_shape, prior_rate  # of λ
    cdef double months  # in a unit of the record's time
    cdef int first  # its first row among the kept draws: β, then log λ, then s

    # The data, from `read`.
    cdef int doses  # up to the highest tried
    cdef float events
    cdef float score[MOST_TERMS]  # each term, summed over the events
    cdef float bend_score  # `Moves.curve`, summed over the events
    cdef int* seen  # [row]: 1 after the event
    cdef float* time  # [row]: at risk
    cdef float* log_time

    # The state, beside β in `value`.
    cdef float* log_baseline
    cdef float* scale  # s
    cdef float* scale_heading
    cdef Lanes* exposure  # [dose]: E, the sum of time·exp(s·z)
    cdef float* risk  # Σ E·exp(η): the expected number of events, over λ
    cdef float* at_events  # z, summed over the events

    # Patient i goes in rows[i]. If `rows` is NULL there is no frailty, and this sets `exposure`.
    cdef void read(self, const int* rows) noexcept nogil


cdef inline float hazard_ratio(
    EventTime self, Py_ssize_t dose, const float* beta, Py_ssize_t lane
) noexcept nogil:
    """exp(η)."""
    return rough_exp2f(self.terms[dose][0] * (LOG2_E * beta[lane])
                       + self.terms[dose][1] * (LOG2_E * beta[LANES + lane]))


cdef inline void baselines(EventTime self, floats out) noexcept nogil:
    cdef Py_ssize_t lane
    for lane in range(LANES):
        out[lane] = rough_exp2f(LOG2_E * self.log_baseline[lane])


cdef inline void hazards(
    EventTime self, Py_ssize_t dose, const float* baseline, floats ratio, floats out
) noexcept nogil:
    """exp(η), and the hazard at z = 0, whose floor keeps every exposure within range."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        ratio[lane] = hazard_ratio(self, dose, self.value[0], lane)
        out[lane] = maxf(ratio[lane] * baseline[lane], <float>1e-30)


cdef inline void add_risk(
    EventTime self, const float* beta, const Lanes* exposure, floats out
) noexcept nogil:
    """Where `hazard_ratio` nears its clamp, the risk is made one that `log_density` refuses.
    Beyond the clamp the events would reward a rise of η that no exposure paid for.

    1e34 is just under the clamp, and above the 1e30 at which a risk is refused.
    """
    cdef Lanes risk, largest
    cdef float ratio
    cdef Py_ssize_t dose, lane
    fillf(risk, 0, LANES)
    fillf(largest, 0, LANES)
    for dose in range(self.doses):
        for lane in range(LANES):
            ratio = hazard_ratio(self, dose, beta, lane)
            risk[lane] += exposure[dose][lane] * ratio
            largest[lane] = maxf(largest[lane], ratio)
    for lane in range(LANES):
        out[lane] = pickf(-(largest[lane] < <float>1e34), risk[lane], largest[lane])


cdef inline float log_rate(EventTime self, float risk) noexcept nogil:
    """log G − log λ."""
    return logf(self.prior_rate + risk)


cdef inline void log_density(
    EventTime self, const float* beta, const float* risk, floats out
) noexcept nogil:
    """Of β, with λ integrated out."""
    cdef float prior[LANES]
    cdef float shape = self.prior_shape + self.events, density
    cdef Py_ssize_t lane
    log_prior(self, beta, prior)
    for lane in range(LANES):
        density = prior[lane] + self.score[0] * beta[lane] + self.score[1] * beta[LANES + lane]
        density -= shape * log_rate(self, risk[lane])
        # A larger risk is too near the greatest float to be trusted.
        out[lane] = pickf(-(risk[lane] < <float>1e30), density, IMPOSSIBLE)
