from cpython.ref cimport PyObject

from dosefind.core.mcmc.chains cimport Chains
from dosefind.core.models.frailty.event_time cimport MOST_EVENTS
from dosefind.core.models.frailty.moves cimport Moves

cdef class Frailty(Chains):
    cdef list owned  # the EventTimes; dropout, if it is modelled, is the last
    cdef PyObject* events[MOST_EVENTS]
    cdef int modelled, active  # how many events: at most, and in this fit
    cdef float turning  # the recent mean chance that a turn of sign is accepted
    cdef int sweeps_per_turn, until_turn
    cdef int swept  # since the chains were started
    cdef Moves moves  # None without dropout
    cdef int ignored_dropouts
    cdef bint shared  # the frailty is on in this fit
