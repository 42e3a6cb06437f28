"""The illness-death sampler's hottest kernel on its own, and the processor's peak rates."""

from libc.string cimport memcpy

from dosefind.core.models.illness_death.prior cimport Prior
from dosefind.core.models.illness_death.rate_proposal cimport BATCH, Proposals, propose_rates
from dosefind.core.models.illness_death.model cimport ALPHA, LAMBDA2, Transitions

cdef extern from "peak.h":
    int CHAINS
    void arithmetic(long rounds)
    void divisions(long rounds)


def run_arithmetic(long count):
    arithmetic(count // CHAINS)


def run_divisions(long count):
    divisions(count // CHAINS)


def run_kernel(Prior prior, Transitions model, long count):
    """Make `count` proposals, for a trial with 12 events. The kernel has no branches on data."""
    cdef Proposals batch
    cdef float ratio[BATCH]
    cdef float exposure[BATCH]
    cdef int i
    cdef long _
    model.first_rate_events, model.dlts = 8, 4
    for i in range(BATCH):
        batch.uniform[i] = (i + 0.5) / <int>BATCH
        batch.value[<int>ALPHA][i], ratio[i], exposure[i] = 0.6 + 0.002 * i, 0.5 + 0.001 * i, 6
        batch.first_exposure[i], batch.dlt_exposure[i], batch.log_weight[i] = 0, 1, 0
    for _ in range(count // <int>BATCH):
        memcpy(batch.value[<int>LAMBDA2], ratio, sizeof(ratio))  # the kernel overwrites these two
        memcpy(batch.exposure, exposure, sizeof(exposure))
        propose_rates(&batch, BATCH, &prior, model)
    return batch.log_weight, batch.value
