"""Predictive probabilities of patients' outcomes, from the posterior's draws.

Given a draw, patients are independent. One with the probability p of an event, who has been
followed without it for a share w of the window, has it later with the probability

    p·(1 − w) / (1 − p·w)

as if events were equally likely throughout the window. A fit that left such a patient out has not
learnt from that follow-up, so its draws are first weighted by 1 − p·w.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dosefind.conduct.outcome_strings import LETTERS
from dosefind.core.fit import Floats
from dosefind.documents.meeting.case import Meeting
from dosefind.terms.events import EVENTS

Groups = Mapping[tuple[int, str], Sequence[int]]
"""By level and possible letters, the patients who share them, as in `Branches`."""
Outcome = tuple[str, ...]
"""For each group, a letter for each of its patients."""

_TINY = 1e-300


class Predictor:
    """Where `joint` is false, a probability is that of the numbers of DLTs alone. The draws of such
    a model hold each event's probability, but not that of a dose reduction with no DLT after it."""

    def __init__(self, meeting: Meeting) -> None:
        self.meeting, outcomes = meeting, set(meeting.design.outcomes)
        self.draws = meeting.result.draws()
        drawn = {outcome for outcome in outcomes if f"{outcome}_1" in self.draws}
        self.joint = outcomes == drawn and outcomes - {"dlt"} in (
            set(),
            {"response"},
            {"progression"},
        )
        self.events = outcomes if self.joint else {"dlt"}
        self.weights: Floats = self.draws["weight"].to_numpy(float)
        self._known: dict[tuple[int, tuple[int, ...], str], Floats] = {}
        if not meeting.design.settings.uses_pending:
            for patient in np.flatnonzero(meeting.fit.open.any(axis=1)):
                level = int(meeting.patients.dose[patient])
                for so_far, _ in self._risks(level, int(patient)).values():
                    self.weights = self.weights * (1 - so_far)

    def probability(self, groups: Groups, outcome: Outcome) -> float:
        return float(np.average(self._by_draw(groups, outcome), weights=self.weights + _TINY))

    def suppose(self, groups: Groups, outcome: Outcome) -> None:
        """Make later probabilities conditional on this outcome."""
        self.weights = self.weights * self._by_draw(groups, outcome)

    def key(self, letters: str) -> str:
        """Letters with the same key are one event to the predictor."""
        return "".join(
            sorted(x if self.joint else "T" if "dlt" in LETTERS[x] else "N" for x in letters)
        )

    def _by_draw(self, groups: Groups, outcome: Outcome) -> Floats:
        chance = np.ones(len(self.weights))
        for ((level, _), who), letters in zip(groups.items(), outcome, strict=True):
            asked = level, tuple(who), self.key(letters)
            if asked not in self._known:
                self._known[asked] = self._in_any_order(*asked)
            chance = chance * self._known[asked]
        return chance

    def _in_any_order(self, level: int, who: Sequence[int], letters: str) -> Floats:
        """Deal the letters out patient by patient, keeping the chance of each set still left."""
        left = {letters: np.ones(len(self.weights))}
        for patient in who:
            chances = self._letters(level, patient, set(letters))
            dealt: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self.weights)))
            for rest, so_far in left.items():
                for letter in sorted(set(rest)):
                    dealt[rest.replace(letter, "", 1)] += so_far * chances[letter]
            left = dealt
        return left[""]

    def _letters(self, level: int, patient: int, letters: set[str]) -> dict[str, Floats]:
        chances = {letter: np.ones(len(self.weights)) for letter in sorted(letters)}
        for so_far, later in self._risks(level, patient).values():
            free = np.maximum(1 - so_far, _TINY)
            for letter in chances:
                had = [later[event] for event in LETTERS[letter] if event in later]
                chances[letter] *= (
                    had[0] if had else np.maximum(free - sum(later.values()), 0)
                ) / free
        return chances

    def _risks(self, level: int, patient: int) -> dict[str, tuple[Floats, dict[str, Floats]]]:
        """For each set of open events that exclude one another: the probability of any of them by
        today, and that of each one later. Progression and a DLT are one such set."""
        meeting = self.meeting
        is_new = patient >= len(meeting.patients)
        risks: dict[str, tuple[Floats, dict[str, Floats]]] = {}
        for event in sorted(self.events):
            if not (is_new or meeting.fit.open[patient, EVENTS.index(event)]):
                continue
            seen = (
                0 if is_new else meeting.patients.follow_up[patient] / meeting.design.windows[event]
            )
            p = self.draws[f"{event}_{level}"].to_numpy(float)
            kind = "dlt" if event == "progression" else event
            so_far, later = risks.get(kind, (np.zeros(len(p)), {}))
            risks[kind] = so_far + p * seen, later | {event: p * (1 - seen)}
        return risks
