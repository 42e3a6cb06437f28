from dosefind.core.numerics.maths cimport LANES
from dosefind.core.numerics.memory cimport Owner
from dosefind.core.numerics.streams cimport LaneStream
from dosefind.core.tumor.records cimport CURVE, Records

cdef enum:
    # A patient's share of [X y]: two time terms, at most four regimens, and y.
    OWN_COLUMNS = 7

cdef struct PatientTerms:
    int columns
    int column[OWN_COLUMNS]                     # their places in [X y], ascending
    double zz[CURVE * CURVE]                    # Z'Z
    double zx[OWN_COLUMNS * CURVE]              # [X y]'Z
    double factor[CURVE * CURVE * LANES]        # L, where LL' = Z'Z + σ²Ψ⁻¹
    double solved[OWN_COLUMNS * CURVE * LANES]  # L⁻¹Z'[X y], by column
    double effects[CURVE * LANES]               # b


cdef class TumorModel(Owner):
    cdef Records* records
    cdef LaneStream* stream
    cdef PatientTerms* patients
    cdef int regimens, fixed, measured, measurements
    cdef int* column_of      # [regimen] its column of X, or -1 if no visit was on it
    cdef double* rows        # [patient, visit, CURVE + 1] the row of Z, then y
    cdef double* products    # [X y]'[X y]
    cdef double* design      # the Cholesky factor of X'X
    cdef double* system
    cdef double* work
    cdef double* beta
    cdef double precision[CURVE * CURVE * LANES]  # Ψ⁻¹
    cdef double root[CURVE * CURVE * LANES]       # the Cholesky factor of Ψ⁻¹
    cdef double variance[LANES]                   # σ²
    cdef double sd[LANES]

    # Take a trial's data and start the chains. False if they are too few to fit.
    cdef bint load(self, Records* records, LaneStream* stream) noexcept nogil
    # Whether the data determine the mean change on a regimen at a time.
    cdef bint estimable(self, int regimen, double time) noexcept nogil
    cdef void sweep(self) noexcept nogil
    # Fix the patient's random effects for the calls of `predict` that follow.
    cdef void choose(self, int patient) noexcept nogil
    # A draw of the patient's change in each lane, on that lane's regimen.
    cdef void predict(
        self, int patient, const int* regimen, double time, double* out
    ) noexcept nogil

    cdef void _load_patient(self, int patient) noexcept nogil
    cdef void _draw_fixed_effects(self) noexcept nogil
    cdef void _draw_random_effects(self, double* squares, double* scatter) noexcept nogil
    cdef void _draw_variances(self, double* squares, double* scatter) noexcept nogil
