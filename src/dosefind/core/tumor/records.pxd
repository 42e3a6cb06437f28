# One trial's tumor data, as the imputation models read it.

cdef enum:
    DLT = 0  # the order of a patient's event times, which are infinite if not seen
    REDUCTION = 1
    SECOND_REDUCTION = 2
    TOXICITIES = 3
    CURVE = 3  # the terms of a quadratic in time

cdef struct Records:
    int patients
    int stride         # the room for each patient's visits
    int* start         # [patient] the starting dose; 0 is the reference arm and -1 nobody
    int* visits        # [patient] how many were measured
    double* time       # [patient, visit] ascending
    double* change     # [patient, visit]
    int* regimen       # [patient, visit] what the patient was taking
    double* events     # [patient, TOXICITIES]
    double* followed   # [patient] the time up to which the events are known
    double latest      # the time of the last visit of all
    double centre      # the mean of the changes
    double spread      # their standard deviation


cdef inline int reductions_before(const double* events, double time) noexcept nogil:
    return (events[REDUCTION] < time) + (events[SECOND_REDUCTION] < time)


cdef inline int regimen_of(const int* course, int start, int reductions, bint dlt) noexcept nogil:
    """Look up the table of `dosefind.tumor.visits.course`."""
    return course[(start * 3 + reductions) * 2 + dlt]


cdef inline void legendre(double share, double* terms) noexcept nogil:
    """1, time and time², recombined to be orthogonal as `share` runs from 0 to 1."""
    cdef double x = 2 * share - 1
    terms[0], terms[1], terms[2] = 1, x, 1.5 * x * x - 0.5
