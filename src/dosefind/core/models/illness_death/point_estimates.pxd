from dosefind.core.models.illness_death.sampler cimport HazardSampler

# Each writes one value for each parameter of the sampler's last fit.
cdef void posterior_means(HazardSampler sampler, float* out) noexcept nogil
cdef void posterior_medians(HazardSampler sampler, float* out) noexcept nogil
cdef void posterior_mode(HazardSampler sampler, float* out) noexcept nogil
