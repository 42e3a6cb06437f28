# Independence Metropolis-Hastings, with a chain in each lane, a block of proposals at a time.
#
# `accept` decides which of a block's proposals the chains move to, and `hold` writes the draws.
# A row of draws is [sweep, LANES], and has room for one more sweep before its start.

from dosefind.core.mcmc.pool cimport BLOCK, SWEEPS, WRAPPED, Places, Pool, fill_slices
from dosefind.core.numerics.maths cimport (
    IMPOSSIBLE, LANES, ONE, ZERO, fillf, floats, lane_sum, logf, pickf,
)
from dosefind.core.numerics.streams cimport LaneStream

cdef struct Walk:
    float log_weight[LANES]  # of the point that each chain is at: log posterior over proposal
    float stay[LANES]  # for how many kept sweeps it has been there
    float pairs[LANES]  # the sum of `stay` over the kept sweeps
    int moved[BLOCK]  # masks for `pickf`, from the last block


cdef inline void start_walk(Walk* walk) noexcept nogil:
    fillf(walk.log_weight, 2 * IMPOSSIBLE, LANES)
    start_keeping(walk)


cdef inline void start_keeping(Walk* walk) noexcept nogil:
    fillf(walk.stay, 0, LANES)
    fillf(walk.pairs, 0, LANES)


cdef inline void renew_thresholds(Pool* pool, LaneStream* stream) noexcept nogil:
    """The logarithms of uniform draws, for `accept`."""
    cdef Py_ssize_t i
    fill_slices(pool, stream, pool.z)
    for i in range(WRAPPED):
        pool.z[i] = logf(pool.z[i])


cdef inline void accept(
    Walk* walk, const float* log_weight, const Pool* thresholds, Places places
) noexcept nogil:
    cdef float current[LANES]
    cdef float stay[LANES]
    cdef float pairs[LANES]
    cdef const float* threshold
    cdef float proposed
    cdef int moves
    cdef Py_ssize_t sweep, lane
    for lane in range(LANES):
        current[lane], stay[lane], pairs[lane] = walk.log_weight[lane], walk.stay[lane], ZERO
    for sweep in range(SWEEPS):
        threshold = &thresholds.z[places.at[sweep]]
        for lane in range(LANES):
            proposed = log_weight[sweep * LANES + lane]
            moves = -(proposed - threshold[lane] > current[lane])  # never to a NaN
            walk.moved[sweep * LANES + lane] = moves
            current[lane] = pickf(moves, proposed, current[lane])
            stay[lane] = pickf(moves, ZERO, stay[lane]) + ONE
            pairs[lane] += stay[lane]
    for lane in range(LANES):
        walk.log_weight[lane], walk.stay[lane] = current[lane], stay[lane]
        walk.pairs[lane] += pairs[lane]


cdef inline void hold(const Walk* walk, const float* proposed, floats block) noexcept nogil:
    """Write a block of one parameter's draws. A chain that did not move repeats its last value."""
    cdef Places places
    cdef int sweep
    for sweep in range(SWEEPS):
        places.at[sweep] = sweep * LANES
    hold_taken(walk, proposed, &places, block)


cdef inline void hold_taken(
    const Walk* walk, const float* pooled, const Places* places, floats block
) noexcept nogil:
    """The same, for proposals that are still in their pool."""
    cdef float last[LANES]
    cdef Py_ssize_t sweep, lane
    for lane in range(LANES):
        last[lane] = block[lane - LANES]
    for sweep in range(SWEEPS):
        for lane in range(LANES):
            last[lane] = pickf(
                walk.moved[sweep * LANES + lane], pooled[places.at[sweep] + lane], last[lane])
            block[sweep * LANES + lane] = last[lane]


cdef inline void rewind(floats row) noexcept nogil:
    """Discard a row's first block, which warmed the chains up, but for where they ended."""
    cdef Py_ssize_t lane
    for lane in range(LANES):
        row[lane - LANES] = row[BLOCK - LANES + lane]


cdef inline double effective_draws(const Walk* walk, int count) noexcept nogil:
    """The points that a chain moves to are all but independent. So `count` draws are worth count²
    over the sum of the squared lengths of the stays, and n² is 2·(1 + 2 + … + n) − n."""
    return <double>count * count / (2.0 * lane_sum(walk.pairs) - count)


cdef inline bint is_worn(int blocks, double efficiency) noexcept nogil:
    """Whether pools that have served so many blocks need renewing. A pool's own error does not
    shrink as more is drawn from it, and it is larger where the weights are uneven."""
    return blocks >= (16 if efficiency > 0.6 else 4)


cdef inline int chains_found(const Walk* walk) noexcept nogil:
    """How many chains are at a possible point. A NaN density shows as none."""
    cdef int lane, found = 0
    for lane in range(LANES):
        found += walk.log_weight[lane] > IMPOSSIBLE / 2
    return found
