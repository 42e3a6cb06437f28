# Isotonic regression over doses in a partial order, such as the rows and columns of a grid.
#
# The fit is exact. A block of doses is split at its weighted mean: those fitted above the mean form
# the upper set with the largest sum of weighted residuals, and each part is then fitted alone. That
# set is a minimum cut. Each positive residual flows to negative ones at higher doses, and the set
# is all that can be reached from those that have some left over.

from dosefind.core.trial.dose_space cimport (
    MAX_DOSES, NO_DOSE, DoseSet, DoseSpace, has, highest, lowest, only, spread,
)

cdef struct Network:
    DoseSet sinks  # the doses whose residuals began negative
    DoseSet unfilled  # those that still are
    double residual[MAX_DOSES]
    DoseSet feeders[MAX_DOSES]  # [sink] the doses with a flow to it
    double flow[MAX_DOSES][MAX_DOSES]  # [sink, feeder]
    int before[MAX_DOSES]  # on the path that was last found


cdef inline bint is_left(double amount) noexcept nogil:
    return amount > 1e-12


cdef inline void make_rising_within(
    const DoseSpace* space, DoseSet block, double* values, const double* weights
) noexcept nogil:
    """Replace the block's values by their least-squares fit. The weights must be positive."""
    cdef double total = 0, weight = 0
    cdef DoseSet left = block, upper
    cdef int dose
    if not block & (block - 1):
        return
    while left:
        dose, left = lowest(left), left & (left - 1)
        total, weight = total + weights[dose] * values[dose], weight + weights[dose]
    upper = fitted_above(space, block, values, weights, total / weight)
    if upper and upper != block:
        make_rising_within(space, upper, values, weights)
        make_rising_within(space, block & ~upper, values, weights)
        return
    while block:
        values[lowest(block)] = total / weight
        block &= block - 1


cdef inline DoseSet fitted_above(
    const DoseSpace* space, DoseSet block, const double* values, const double* weights, double mean
) noexcept nogil:
    cdef Network network
    cdef DoseSet left = block, sources = 0, upper = 0, reached
    cdef int dose, sink
    network.sinks = 0
    while left:
        dose, left = lowest(left), left & (left - 1)
        network.residual[dose], network.feeders[dose] = weights[dose] * (values[dose] - mean), 0
        sources |= <DoseSet>is_left(network.residual[dose]) << dose
        network.sinks |= <DoseSet>is_left(-network.residual[dose]) << dose
    network.unfilled = network.sinks
    while sources:
        dose = highest(sources)
        sink = find_path(space, &network, dose, &reached)
        if sink == NO_DOSE:
            upper |= spread(space.at_least, reached)
            sources &= ~upper
        else:
            send(&network, dose, sink)
            if not is_left(network.residual[dose]):
                sources &= ~only(dose)
    return upper & block


cdef inline int find_path(
    const DoseSpace* space, Network* network, int source, DoseSet* reached
) noexcept nogil:
    """An unfilled sink that the source can reach, up the order and back along flows; or NO_DOSE."""
    cdef DoseSet waiting = only(source), sinks, feeders
    cdef int dose, sink
    reached[0] = waiting
    while waiting:
        dose, waiting = lowest(waiting), waiting & (waiting - 1)
        sinks = space.at_least[dose] & network.sinks & ~reached[0]
        if sinks & network.unfilled:
            sink = lowest(sinks & network.unfilled)
            network.before[sink] = dose
            return sink
        while sinks:
            sink, sinks = lowest(sinks), sinks & (sinks - 1)
            network.before[sink], feeders = dose, network.feeders[sink] & ~reached[0]
            reached[0] |= only(sink) | feeders
            waiting |= feeders
            while feeders:
                network.before[lowest(feeders)] = sink
                feeders &= feeders - 1
    return NO_DOSE


cdef inline void send(Network* network, int source, int last) noexcept nogil:
    """Send as much as the path from the source to its last sink can take."""
    cdef double amount = min(network.residual[source], -network.residual[last])
    cdef int sink, dose = network.before[last]
    while dose != source:
        sink = network.before[dose]
        amount, dose = min(amount, network.flow[sink][dose]), network.before[sink]
    network.residual[source] -= amount
    network.residual[last] += amount
    if not is_left(-network.residual[last]):
        network.unfilled &= ~only(last)
    sink = last
    while True:
        dose = network.before[sink]
        if not has(network.feeders[sink], dose):
            network.feeders[sink] |= only(dose)
            network.flow[sink][dose] = 0
        network.flow[sink][dose] += amount
        if dose == source:
            return
        sink = network.before[dose]
        network.flow[sink][dose] -= amount
        if not is_left(network.flow[sink][dose]):
            network.feeders[sink] &= ~only(dose)
