"""The time-to-event comparator of Guo, Zang and Yuan (2015), after Yuan and Yin (2009).

It is `frailty-three-events` with no frailty and no model of dropout: the times to response and DLT
are independent and exponential. It gives the admissible dose with the highest p_E − w·p_T, with
admissibility and escalation as in efftox.pyx.
"""

from dosefind.core.designs.efftox cimport EffTox
from dosefind.core.models.frailty.model cimport Frailty


cdef class Tte(EffTox):
    def build_models(self, room, *, hazards):
        model = Frailty(self.record, room, **hazards)
        return model, model
