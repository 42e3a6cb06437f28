"""The illness-death sampler's hottest kernel on its own, and the processor's peak rates."""

from dosefind.core.mcmc.pool cimport BLOCK, SWEEPS, WRAPPED, Places, random_places
from dosefind.core.models.illness_death.prior cimport Prior
from dosefind.core.models.illness_death.rate_proposal cimport (
    RATIO_ROWS, Proposals, propose_rates, tabulate_modes,
)
from dosefind.core.models.illness_death.tables cimport CUBE, RATE, RATIO, TABLES, VALUE, Tables
from dosefind.core.numerics.maths cimport fillf
from dosefind.core.numerics.streams cimport Stream

cdef extern from "peak.h":
    int CHAINS
    void arithmetic(long rounds)
    void divisions(long rounds)


def run_arithmetic(long count):
    arithmetic(count // CHAINS)


def run_divisions(long count):
    divisions(count // CHAINS)


def run_kernel(Prior prior, long count):
    """Make `count` proposals, for a trial with 12 events. The kernel has no branches on data."""
    cdef Proposals proposals
    cdef Tables tables
    cdef Places places[TABLES]
    cdef Stream stream = Stream(1)
    cdef float values[TABLES][RATIO_ROWS * WRAPPED]
    cdef float lambda1[BLOCK]
    cdef float lambda2[BLOCK]
    cdef float events = 12
    cdef int i
    cdef long _
    for i in range(TABLES):
        fillf(values[i], 0, RATIO_ROWS * WRAPPED)
        tables.of[i], places[i] = values[i], random_places(&stream)
    for i in range(WRAPPED):
        values[<int>RATIO][CUBE * WRAPPED + i] = 0.1 + 0.01 * i
        values[<int>RATE][VALUE * WRAPPED + i] = 0.6 + 0.01 * i
    tabulate_modes(values[<int>RATIO], WRAPPED, &prior, events)
    for i in range(BLOCK):
        proposals.exposure[i], proposals.log_weight[i] = 50 + 0.2 * i, 0
    for _ in range(count // <int>BLOCK):
        propose_rates(&proposals, &tables, places, SWEEPS, &prior, events, lambda1, lambda2)
    return proposals.log_weight, lambda1, lambda2
