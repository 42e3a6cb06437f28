"""The two designs in which dropout carries information through a frailty.

`frailty-dropout` (Guo and Yuan 2015) has a logistic model of the DLT, and times to response and
dropout that share a frailty. It gives the admissible dose with the highest response rate.

`frailty-three-events` (Guo, Zang and Yuan 2015) has times to all three events, and gives the
admissible dose with the highest p_E − w·p_T.

Admissibility and escalation are as in efftox.pyx. The model is in models/frailty.
"""

from dosefind.core.designs.efftox cimport EffTox
from dosefind.core.models.frailty.model cimport Frailty
from dosefind.core.models.logistic cimport Logistic


cdef class FrailtyDropout(EffTox):
    def build_models(self, room, *, logistic, hazards):
        return Logistic(self.record, room, **logistic), Frailty(self.record, room, **hazards)


cdef class FrailtyThreeEvents(EffTox):
    def build_models(self, room, *, hazards):
        model = Frailty(self.record, room, **hazards)
        return model, model
