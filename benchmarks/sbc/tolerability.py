"""The tolerability model. Its plain version is the one that the tests use."""

from functools import cached_property

import numpy as np

from benchmarks.sbc.model import COHORT, Model
from benchmarks.tolerability.plain import GRID, TRIAL, Plain
from dosefind.designs.tolerability.design import Tolerability as Settings
from dosefind.settings.trial import Trial


class Tolerability(Model):
    trial = TRIAL
    window, gap = 52, 3
    warm_starts = True

    @cached_property
    def plain(self) -> Plain:
        return Plain(Settings(**self.design), Trial(**self.trial))

    def prior(self, random):
        return {name: values[0] for name, values in self.plain.prior(random, 1).items()}

    def times(self, p, random):
        return self.plain.times(p, self.dose, random)

    def accepts(self, patients):
        """The model moves an event in the first hundred-millionth of the window to that time."""
        return min(times.min() for times in patients.times.values()) > self.window * 1e-8

    def derived(self, p, patients):
        p = {name: values[:, 0] for name, values in p.items()}
        rates = self.plain.rates(p, 3, 0)
        return {
            "log likelihood": self.plain.log_likelihood(
                p, patients.dose, patients.follow_up, patients.times
            ),
            **{
                f"log hazard of {name} at dose 3": np.log(rate * self.window ** p["shape"])
                for name, rate in rates.items()
            },
        }


class TolerabilityOnGrid(Tolerability):
    """The order is a parameter, and is ranked with the others."""

    trial = GRID
    dose = np.repeat([1, 2, 4, 5, 3, 7, 6, 8], COHORT)
