"""Where each patient stands for the DLT, and how many do so at each dose."""

from math import comb
from typing import Literal, NamedTuple

import numpy as np

from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit, Ints
from dosefind.terms.events import EVENTS

Standing = Literal["dlt", "no dlt", "pending", "unevaluable"]


def standings(fit: Fit) -> list[Standing]:
    """What was observed, whatever the design does with dropouts."""
    return [
        "dlt" if dlt else "unevaluable" if lost else "pending" if pending else "no dlt"
        for dlt, lost, pending in zip(
            fit.had_dlt, fit.unevaluable, fit.open[:, EVENTS.index("dlt")], strict=True
        )
    ]


class Counts(NamedTuple):
    """By dose."""

    treated: Ints
    dlts: Ints
    pending: Ints
    unevaluable: Ints

    @classmethod
    def of(cls, patients: Patients, fit: Fit) -> "Counts":
        stands, levels = np.array(standings(fit), str), len(fit.admissible)
        return cls(
            np.bincount(patients.dose - 1, minlength=levels),
            *(
                np.bincount(patients.dose[stands == each] - 1, minlength=levels)
                for each in ("dlt", "pending", "unevaluable")
            ),
        )

    @property
    def at_risk(self) -> Ints:
        """Those who are evaluable, or may yet be."""
        return self.treated - self.unevaluable

    @property
    def evaluable(self) -> Ints:
        return self.at_risk - self.pending

    def chance_over(self, level: int, rate: float) -> float:
        """P(DLT rate > `rate`) under a uniform prior."""
        dlts, patients = self.dlts[level - 1], self.at_risk[level - 1]
        if patients > 500:  # where the sum below would overflow
            from scipy.special import betainc

            return float(1 - betainc(dlts + 1, patients - dlts + 1, rate))
        tries = int(patients) + 1
        return sum(comb(tries, k) * rate**k * (1 - rate) ** (tries - k) for k in range(dlts + 1))

    def dlts_in(self, level: int) -> str:
        """Such as `2 DLTs in 3 patients (1 pending)`."""
        dose = level - 1
        others = [
            f"{count} {what}"
            for count, what in (
                (self.pending[dose], "pending"),
                (self.unevaluable[dose], "more not evaluable"),
            )
            if count
        ]
        said = f"{plural(self.dlts[dose], 'DLT')} in {plural(self.at_risk[dose], 'patient')}"
        return f"{said} ({', '.join(others)})" if others else said


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
