"""What a design would decide before there are any data, asked of its real decision function."""

import json
from collections import deque
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dosefind.core.engine import build_protocol
from dosefind.core.fit import Enrolled, Fit
from dosefind.core.specs import DesignSpec, from_json, to_json
from dosefind.core.trial.live import decide
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

MOST_DLTS = 3  # in a hypothetical cohort
MOST_ROWS = 24
COHORTS = 3
FIRST_PATIENTS = 3  # of whom one with a DLT is not expected to end a trial
Cohorts = tuple[tuple[int, int, int], ...]  # of each, the level, the patients and their DLTs


class _Decider:
    def __init__(self, spec: DesignSpec) -> None:
        self.protocol, _ = build_protocol(spec, live=True)
        self.window = spec.windows["dlt"]

    def after(self, cohorts: Cohorts) -> Fit:
        """The decision once these cohorts have been fully followed."""
        had_dlt = [i < dlts for _, size, dlts in cohorts for i in range(size)]
        times = np.full((len(had_dlt), len(EVENTS)), np.inf)
        times[np.array(had_dlt, bool), EVENTS.index("dlt")] = self.window / 2
        levels = [level for level, size, _ in cohorts for _ in range(size)]
        return decide(self.protocol, Enrolled.of(levels, self.window, times), 1, 0)


class Opening(NamedTuple):
    """How a design begins."""

    start: int
    prior_over: float
    """The start dose's probability of overdosing, before any data."""
    stops_at: int
    """The patients after whom one DLT, in the first of them, ends the trial; 0 if it does not."""
    least_over: float
    """The least probability of overdosing of any dose at that point."""


def opening(spec: DesignSpec) -> Opening:
    return _opening(json.dumps(to_json(spec)))


@lru_cache(maxsize=64)  # every scenario of a study asks again
def _opening(spec: str) -> Opening:
    design = _Decider(from_json(DesignSpec, json.loads(spec)))
    first = fit = design.after(())
    cohorts: Cohorts = ()
    while fit.action == "treat" and fit.enrolled < FIRST_PATIENTS:
        cohorts = (*cohorts, (fit.dose, fit.patients, 0 if cohorts else 1))
        fit = design.after(cohorts)
    return Opening(
        first.dose,
        float(first.details["p_over"][first.dose - 1]),
        fit.enrolled if fit.action == "stop" and not fit.admissible.any() else 0,
        float(fit.details["p_over"].min()),
    )


class Preview(_Decider):
    def __init__(self, spec: DesignSpec, trial: Trial) -> None:
        super().__init__(spec)
        self.trial = trial

    def prior_by_dose(self) -> list[list[str]]:
        fit = self.after(())
        columns = {"Mean": fit.estimate[EVENTS.index("dlt")]} | {
            heading: fit.details[name]
            for heading, name in (
                ("2.5%", "dlt_lower"),
                ("Median", "dlt_median"),
                ("97.5%", "dlt_upper"),
                ("P(under)", "p_under"),
                ("P(target)", "p_target"),
                ("P(over)", "p_over"),
            )
        }
        rows = [
            [label, self.trial.amount(j + 1), *(f"{values[j]:.3f}" for values in columns.values())]
            for j, label in enumerate(self.trial.labels)
        ]
        return [["Level", "Dose", *columns], *rows]

    def first_cohorts(self) -> list[list[str]]:
        """Each outcome of the first two cohorts, and of the third after two without a DLT."""
        found: dict[Cohorts, Fit] = {}
        waiting: deque[tuple[Cohorts, Fit]] = deque([((), self.after(()))])
        while waiting and len(found) < MOST_ROWS:
            so_far, fit = waiting.popleft()
            clean = not any(dlts for *_, dlts in so_far)
            if fit.action != "treat" or len(so_far) >= (COHORTS if clean else COHORTS - 1):
                continue
            for dlts in range(min(fit.patients, MOST_DLTS) + 1):
                cohorts = (*so_far, (fit.dose, fit.patients, dlts))
                found[cohorts] = self.after(cohorts)
                waiting.append((cohorts, found[cohorts]))
        header = ["DLTs / patients", "Decision", "Level", "P(target)", "P(over)"]
        return [header, *(self._row(cohorts, found[cohorts]) for cohorts in sorted(found))]

    def _move(self, current: int, level: int) -> str:
        if level == current:
            return "stay"
        if self.trial.order.is_above(level, current):
            return "escalate"
        return "de-escalate" if self.trial.order.is_above(current, level) else "switch"

    def _row(self, cohorts: Cohorts, fit: Fit) -> list[str]:
        """The probabilities are those of the next dose, or of the lowest after a stop."""
        label, level = self.trial.label, fit.dose or 1
        if not fit.dose:
            decision = "wait" if fit.action == "wait" else "stop"
        elif fit.action == "finished":
            decision = "select"
        else:
            decision = self._move(fit.current, level)
        return [
            ", then ".join(f"{dlts}/{size} at level {label(j)}" for j, size, dlts in cohorts),
            decision,
            label(level) if fit.dose else f"{label(level)} (not given)",
            *(f"{fit.details[name][level - 1]:.3f}" for name in ("p_target", "p_over")),
        ]
