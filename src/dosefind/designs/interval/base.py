"""What the interval designs' settings share. The mechanism is in core/designs/interval.pyx."""

from abc import abstractmethod
from math import ceil, floor
from typing import Annotated, ClassVar, NamedTuple

import numpy as np

from dosefind.core.designs.interval import elimination_counts
from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design, StoppingRule
from dosefind.designs.rules import SelectFrom
from dosefind.settings.fields import OpenProbability, OrNone
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

DLT = EVENTS.index("dlt")
HEADER = [
    "Patients at the dose",
    "Escalate if DLTs ≤",
    "De-escalate if DLTs ≥",
    "Eliminate if DLTs ≥",
]
Note = tuple[str, list[list[str]]]


class Boundaries(NamedTuple):
    """When to move: as counts of DLTs for 1, 2, ... patients, and past those as observed rates."""

    escalate: float
    de_escalate: float
    up: tuple[int, ...] = ()
    down: tuple[int, ...] = ()

    def at(self, patients: int) -> tuple[int, int]:
        """The most DLTs that escalate, and the fewest that de-escalate."""
        if patients <= len(self.up):
            return self.up[patients - 1], self.down[patients - 1]
        return floor(self.escalate * patients), ceil(self.de_escalate * patients)

    def move(self, patients: int, dlts: int) -> str:
        up, down = self.at(patients)
        return "escalate" if dlts <= up else "de-escalate" if dlts >= down else "stay"


class Row(NamedTuple):
    """Of a decision table. None stands for no number of DLTs."""

    patients: int
    escalate: int | None
    de_escalate: int | None
    eliminate: int | None


class Interval(Design):
    """A design that moves by the numbers of patients and DLTs at the current dose."""

    core = "designs.interval.Interval"
    default_cohort_size = 3
    detail_headings: ClassVar[dict[str, str]] = {"pooled_rate": "Pooled DLT rate"}
    fewest_to_eliminate: ClassVar[int] = 3

    target: OpenProbability | None = None
    """The DLT probability to aim at. Default: the DLT limit."""
    elimination: Annotated[OpenProbability | None, OrNone] = 0.95
    """Eliminate a dose, and all above it, once it exceeds the target with more than this posterior
    probability."""
    select_from: SelectFrom = "tried"

    @abstractmethod
    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        """The design's moves, exact for at least `most` patients at a dose."""

    def target_rate(self, trial: Trial) -> float:
        return self.target or trial.target("dlt")

    def de_escalation_rate(self, trial: Trial) -> float:
        """The observed DLT rate above which a dose closes to backfill."""
        return self.boundaries(trial, 1).de_escalate

    def describe_conflicts(self) -> str:
        return (
            "A backfilled dose below the current one is in conflict with it if its own evaluated "
            "patients call for de-escalation, or call for staying while the current dose's call "
            "for escalation. The patients from the highest such dose up to the current one are "
            "then pooled, and the pool decides in place of the current dose. If it calls for "
            "de-escalation, the next dose is at most the highest whose pool from the conflicting "
            "dose does not, or else the dose below the conflict. The pool never escalates from a "
            "dose whose own patients call for de-escalation."
        )

    def eliminating(self, trial: Trial, most: int) -> list[int]:
        """For 0 to `most` patients, the fewest DLTs that eliminate a dose; more if none do."""
        if self.elimination is None:
            return list(range(1, most + 2))
        target = self.target_rate(trial)
        return elimination_counts(most, target, self.elimination, self.fewest_to_eliminate)

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        # Backfill pools more patients than the sample size counts.
        moves = self.boundaries(trial, sample_size + 100)
        return {
            "target": self.target_rate(trial),
            "escalate": moves.escalate,
            "de_escalate": moves.de_escalate,
            "up": list(moves.up),
            "down": list(moves.down),
            "elimination": self.elimination,
            "fewest": self.fewest_to_eliminate,
            "partial": self.uses_pending,
        }

    def decision_table(self, trial: Trial, most: int) -> list[Row]:
        """For each number of patients, the DLT counts that escalate, de-escalate and eliminate."""
        moves, eliminating = self.boundaries(trial, most), self.eliminating(trial, most)
        rows = []
        for n in range(1, most + 1):
            up, down = moves.at(n)
            down = min(down, eliminating[n])
            counts = (min(up, down - 1), down, eliminating[n])
            rows.append(Row(n, *(count if 0 <= count <= n else None for count in counts)))
        return rows

    def notes(self, trial: Trial, sample_size: int) -> list[Note]:
        rows = [
            ["–" if count is None else str(count) for count in row]
            for row in self.decision_table(trial, sample_size)
        ]
        return [("Decision table", [HEADER, *rows])]

    def elimination_test(self, trial: Trial) -> str | None:
        """When a dose is eliminated, as a clause."""
        if self.elimination is None:
            return None
        return (
            f"{self.fewest_to_eliminate} or more patients have had it and, under a uniform prior, "
            f"P(DLT rate > {self.target_rate(trial):g}) > {self.elimination:g}"
        )

    def stopping_rules(self, trial: Trial, fit: Fit) -> list[StoppingRule]:
        if not (test := self.elimination_test(trial)):
            return []
        lowest = trial.order.lowest_of(range(1, trial.levels + 1))
        state = "; ".join(
            f"level {trial.label(level)} has {dlts_in(*counts_at(fit, level))} evaluated"
            for level in lowest
        )
        met = bool(np.all(fit.details.get("eliminated", False)))
        which = "The lowest dose" if len(lowest) == 1 else "Each of the lowest doses"
        return [StoppingRule(f"{which} is eliminated: {test}", state, met)]

    def explain(self, trial: Trial, fit: Fit) -> str | None:
        if not fit.current:
            return None
        if fit.action == "finished":
            return self.explain_selection(trial, fit)
        said = [
            f"at level {trial.label(fit.current)}, {self.explain_move(trial, fit)}",
            self.explain_pooling(trial, fit),
            _obstacle(trial, fit, self.elimination_wording(fit)),
        ]
        return "; ".join(filter(None, said))

    def elimination_wording(self, fit: Fit) -> str:
        return "eliminated"

    def explain_move(self, trial: Trial, fit: Fit) -> str:
        """What the current dose's own patients call for."""
        dlts, known = counts_at(fit, fit.current)
        if not known:
            return "nobody has been evaluated for a DLT: stay"
        moves = self.boundaries(trial, known)
        up, down = moves.at(known)
        rule = [f"escalates on {up} or fewer" if up >= 0 else "never escalates"]
        rule.append(f"de-escalates on {down} or more" if down <= known else "never de-escalates")
        return (
            f"{dlts_in(dlts, known)}, where the table {' and '.join(rule)}: "
            f"{moves.move(known, dlts)}"
        )

    def explain_pooling(self, trial: Trial, fit: Fit) -> str | None:
        """How a conflict with a backfilled dose was settled."""
        if (rates := fit.details.get("pooled_rate")) is None:
            return None
        levels = [int(level) for level in np.flatnonzero(~np.isnan(rates)) + 1]
        dlts, known = map(int, np.sum([counts_at(fit, level) for level in levels], axis=0))
        first, last = trial.label(levels[0]), trial.label(levels[-1])
        move = self.boundaries(trial, known).move(known, dlts)
        if move == "escalate" and fit.model_dose <= fit.current < trial.levels:
            move += ", if the current dose's own patients allow it"
        return (
            f"backfilled level {first}, with {dlts_in(*counts_at(fit, levels[0]))}, conflicts, "
            f"so levels {first} to {last} decide together, with {dlts_in(dlts, known)}: {move}"
        )

    @abstractmethod
    def explain_selection(self, trial: Trial, fit: Fit) -> str | None: ...


class MtdInterval(Interval):
    """An interval design that ends with BOIN's selection of the maximum tolerated dose."""

    bound_selection: bool = False
    """Select only a dose whose isotonic estimate is at most the rate that calls for de-escalation:
    BOIN's boundary, or the upper end of the interval."""

    @abstractmethod
    def describe_moves(self, trial: Trial) -> str:
        """The design's own rule, in prose."""

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        bound = self.de_escalation_rate(trial) if self.bound_selection else 1
        return super().parameters(trial, sample_size) | {"highest_selected": bound}

    def describe_elimination(self, trial: Trial) -> str | None:
        if self.elimination is None:
            return None
        return (
            "Once three or more patients have had a dose, it and all higher doses are eliminated "
            "for the rest of the trial if, under a uniform prior, the posterior probability that "
            f"it exceeds the target is above {self.elimination:g}. If the lowest dose is "
            "eliminated, the trial stops with no dose selected."
        )

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        said = [
            self.describe_moves(trial),
            self.describe_elimination(trial),
            "The tried dose whose isotonic estimate is closest to the target is selected; among "
            "ties, the highest if they are below the target and otherwise the lowest.",
        ]
        if self.bound_selection:
            bound = self.de_escalation_rate(trial)
            said.append(f"No dose is selected whose estimate is above {bound:.3f}.")
        return " ".join(filter(None, said))

    def explain_selection(self, trial: Trial, fit: Fit) -> str | None:
        among = "of the tried doses that remain"
        if self.bound_selection:
            among += f" with an isotonic estimate of at most {self.de_escalation_rate(trial):.3f}"
        if not fit.model_dose:
            return f"there are none {among}"
        dlts, known = counts_at(fit, fit.model_dose)
        return (
            f"{among}, level {trial.label(fit.model_dose)}, with {dlts_in(dlts, known)}, has the "
            f"isotonic estimate closest to {self.target_rate(trial):g}"
        )

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 7e-8 * sample_size


def counts_at(fit: Fit, level: int) -> tuple[int, int]:
    """The DLTs at a dose, and its evaluated patients."""
    dlts = int(fit.yes[DLT, level - 1])
    return dlts, dlts + int(fit.no[DLT, level - 1])


def dlts_in(dlts: int, patients: int) -> str:
    return f"{dlts} {'DLT' if dlts == 1 else 'DLTs'} in {patients}"


def _obstacle(trial: Trial, fit: Fit, eliminated: str) -> str | None:
    """What keeps the design from a move, if anything may."""
    order = trial.order
    out = {int(dose) + 1 for dose in np.flatnonzero(fit.details.get("eliminated", []))}
    near = [fit.current, *order.one_up(fit.current)]
    in_the_way = [
        f"level {trial.label(level)} and all above it are {eliminated}"
        for level in order.lowest_of(out)
        if order.at_least[level - 1].intersection(near)
    ]
    if in_the_way:
        return "; ".join(in_the_way)
    if fit.model_dose == fit.current and not order.above(fit.current):
        return "there is no higher dose"
    return None
