# build: vectorised
"""A regression on dose as a block of Metropolis chains, for logistic and hazard models alike."""

from dosefind.terms.events import EVENTS


cdef class Regression(Walker):
    def __init__(self, *, event, names, terms, mean, sd, positive):
        """`terms` is [dose, term], and `positive` marks the coefficients that must be."""
        if len(names) > MOST_TERMS or len(terms) > MAX_DOSES:
            raise ValueError("too many terms or doses")
        super().__init__(len(names))
        self.event, self.names = EVENTS.index(event), list(names)
        for k in range(self.size):
            for dose, row in enumerate(terms):
                self.terms[dose][k] = row[k]
            self.mean[k], self.precision[k] = mean[k], sd[k] ** -2
            self.lowest[k] = 0 if positive[k] else IMPOSSIBLE
            # A first step moves the predictor by about 1, unless the prior is tighter.
            self.spread[k] = 1 / max(1 / sd[k], *[abs(row[k]) for row in terms])
            self.centre[k] = max(mean[k], self.spread[k]) if positive[k] else mean[k]
