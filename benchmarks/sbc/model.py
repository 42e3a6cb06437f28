"""What the designs' models share: one replicate, from the prior to the posterior draws."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from benchmarks.fits import Floats, Patients
from benchmarks.sbc.ranks import Values, beside
from dosefind.core.engine import build_protocol
from dosefind.study.loading import load_study

COHORT = 3


class Model(ABC):
    """A design's prior and likelihood in plain NumPy, written from the equations in its manual.

    Cohorts climb the doses and arrive evenly, so the last patients are part of the way through.
    """

    trial: dict[str, Any]
    window: ClassVar[float]
    gap: ClassVar[float]  # between patients
    dose: ClassVar[np.ndarray] = np.repeat([1, 2, 3, 4, 5, 4, 3, 3], COHORT)
    warm_starts: ClassVar[bool] = False  # a simulated fit begins where the last one ended

    def __init__(self, *, live: bool, **design: Any) -> None:
        self.live, self.design = live, design

    @abstractmethod
    def prior(self, random: Generator) -> dict[str, float]:
        """A draw, under the names of `posterior()`."""

    @abstractmethod
    def times(self, p: dict[str, float], random: Generator) -> dict[str, Floats] | None:
        """Each patient's event times, or None for data that the design cannot be given."""

    @abstractmethod
    def derived(self, p: Values, patients: Patients) -> Values:
        """Further quantities to rank, from parameters as columns [draw, 1].

        One is the log likelihood: a sampler that ignored the data would pass on the others.
        """

    def accepts(self, patients: Patients) -> bool:
        return True

    @cached_property
    def engine(self) -> tuple[Any, Any]:
        design = self.design | {"wait_for": [], "start_up": "none"}
        study = load_study({"trial": self.trial, "designs": {"d": design}, "sample_sizes": 60})
        spec = study.settings.designs["d"].spec(study.settings.trial, 60)
        return build_protocol(spec, live=self.live)

    def follow_up(self, size: int) -> Floats:
        return np.minimum(self.gap * (size - np.arange(size)), self.window)

    def known(self, times: dict[str, Floats], size: int) -> Patients:
        """What is known as the next patient arrives."""
        times = {event: values[:size] for event, values in times.items()}
        follow_up = np.minimum(self.follow_up(size), times.get("dropout", np.inf))
        return Patients(self.dose[:size], follow_up, times)

    def __call__(self, random: Generator) -> Values:
        (protocol, model), size = self.engine, len(self.dose)
        while True:
            truth = self.prior(random)
            with np.errstate(over="ignore", divide="ignore"):
                times = self.times(truth, random)
            if times and self.accepts(patients := self.known(times, size)):
                break
        seed, first = random.integers(2**62), COHORT if self.warm_starts and not self.live else size
        for count in range(first, size + 1, COHORT):
            self.known(times, count).fit(protocol, seed, resume=count > first)
        draws = model.posterior()["parameters"]
        values = beside({name: truth[name] for name in draws}, draws, random)
        with np.errstate(over="ignore", divide="ignore"):
            return values | self.derived({k: v[:, None] for k, v in values.items()}, patients)
