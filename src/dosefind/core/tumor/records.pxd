# One trial's tumor data, as the imputation models read it.

from dosefind.core.numerics.memory cimport Owner

cdef enum:
    CURVE = 3  # the terms of a quadratic in time
    MOST_REDUCTIONS = 2
    COURSE_ROW = 2 * (MOST_REDUCTIONS + 1)  # a starting dose's entries in the `course` table

cdef struct EventTimes:  # one patient's; infinite if not seen
    double dlt
    double reductions[MOST_REDUCTIONS]  # the first, and the second

cdef struct Records:
    int patients
    int stride         # the room for each patient's visits
    int* start         # [patient] the starting dose; 0 is the reference arm and -1 nobody
    int* visits        # [patient] how many were measured
    double* time       # [patient, visit] ascending
    double* change     # [patient, visit]
    int* regimen       # [patient, visit] what the patient was taking
    EventTimes* events  # [patient]
    double* followed   # [patient] the time up to which the events are known
    double latest      # the time of the last visit of all
    double centre      # the mean of the changes
    double spread      # their standard deviation


cdef inline EventTimes* copy_event_times(Owner owner, times, Py_ssize_t count) except NULL:
    """`times` maps the name of each event to its times in `count` patients."""
    cdef EventTimes* events = <EventTimes*>owner.allocate(count, sizeof(EventTimes))
    cdef Owner scratch = Owner()
    cdef const double* dlt = scratch.copy_doubles(times["dlt"], count)
    cdef const double* first = scratch.copy_doubles(times["reduction"], count)
    cdef const double* second = scratch.copy_doubles(times["second_reduction"], count)
    cdef Py_ssize_t i
    for i in range(count):
        events[i].dlt = dlt[i]
        events[i].reductions[0], events[i].reductions[1] = first[i], second[i]
    return events


cdef inline int reductions_before(const EventTimes* events, double time) noexcept nogil:
    return (events.reductions[0] < time) + (events.reductions[1] < time)


cdef inline int regimen_of(const int* course, int start, int reductions, bint dlt) noexcept nogil:
    """Look up the table of `dosefind.tumor.visits.course`."""
    return course[start * COURSE_ROW + 2 * reductions + dlt]


cdef inline void legendre(double share, double* terms) noexcept nogil:
    """1, time and time², recombined to be orthogonal as `share` runs from 0 to 1."""
    cdef double x = 2 * share - 1
    terms[0], terms[1], terms[2] = 1, x, 1.5 * x * x - 0.5
