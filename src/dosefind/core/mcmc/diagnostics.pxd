cdef struct Diagnosis:
    double effective_draws, r_hat

# Fold one quantity's draws, as [sweep, LANES] with a chain in each lane, into the worst so far.
# Start from Diagnosis(NEVER, 0). A quantity that never varies changes nothing.
cdef void diagnose(const float* draws, int sweeps, Diagnosis* worst) noexcept nogil
