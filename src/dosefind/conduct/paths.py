"""Dose paths: what a design would do after each possible outcome of the next cohorts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import comb, inf
from typing import TYPE_CHECKING, Any

from dosefind.conduct.alerts import alerts
from dosefind.conduct.branches import Branches
from dosefind.conduct.live import CLOSE, LiveDesign, is_sampled
from dosefind.conduct.outcome_strings import letters_for
from dosefind.conduct.recommendation import close_call, unconverged
from dosefind.conduct.records import Patients
from dosefind.conduct.votes import CAREFUL, QUICK, Ballot, vote
from dosefind.core.fit import Fit
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MOST_DECISIONS = 20_000
MOST_SAMPLED = 2_000  # decisions of a design with a sampler, whose fits are slower
MOST_COHORTS = 100
MOST_CAREFUL = 100  # decisions after one cohort; more than this are put to a quicker vote
MOST_LONG_FITS = 3  # in a tree, for the earliest decisions on which the short fits are divided
TIES = "Where the design draws between tied doses, the draw is the one that the study's seed gives."

OnProgress = Callable[[int, int, int], None]
"""Is told the cohort, how many of the decisions that follow it are made, and how many there are."""


@dataclass(frozen=True)
class Node:
    """The decision after the outcomes in `path`. The fields are as in a `Recommendation`."""

    path: tuple[str, ...]
    action: str
    next_dose: int | None
    model_dose: int | None
    reason: str
    cohort_size: int | None
    close_call: bool
    admissible: list[int]
    """The admissible levels."""
    children: list[Node] = field(default_factory=list, repr=False)
    next_dose_label: str | None = None
    alerts: list[str] = field(default_factory=list)

    @property
    def decision(self) -> str:
        """The action and dose in words."""
        level = f"level {self.next_dose_label}" if self.next_dose else "no dose"
        said = {"treat": f"treat at {level}", "finished": f"select {level}"}
        return said.get(self.action, self.action) + (", a close call" if self.close_call else "")

    def walk(self) -> Iterator[Node]:
        """This node and all below it, each before its children."""
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True)
class DosePaths:
    """A tree of decisions, from today's at `root`."""

    design: str
    root: Node
    letters: dict[str, str]
    """What each letter of an outcome stands for."""
    notes: list[str]
    dose_names: list[str] = field(default_factory=list)
    """Each level as people name it."""
    amounts: list[dict[str, float]] = field(default_factory=list)
    """In a trial of two drugs, each level's amount of each."""

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `dosefind paths --json` prints it."""
        rows: list[dict[str, Any]] = [
            {"path": " ".join(node.path), "cohort": len(node.path)}
            | {"outcome": node.path[-1] if node.path else None}
            | {key: value for key, value in vars(node).items() if key not in ("path", "children")}
            for node in self.root.walk()
        ]
        for row in rows if self.amounts else ():
            given = self.amounts[row["next_dose"] - 1] if row["next_dose"] else {}
            row |= {f"amount_{drug}": given.get(drug) for drug in self.amounts[0]}
        return {
            "design": self.design,
            "paths": rows,
            "letters": self.letters,
            "notes": self.notes,
            "dose_names": self.dose_names,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each decision, each before those that follow from it."""
        import pandas as pd

        whole = dict.fromkeys(("next_dose", "model_dose", "cohort_size"), "Int64")
        return pd.DataFrame(self.to_dict()["paths"]).astype(whole)


class _Decider:
    """Makes a tree's decisions, with long fits only where they are needed and can be afforded."""

    def __init__(self, design: LiveDesign, long_fits: float) -> None:
        self.design, self.long_fits = design, long_fits
        self.sampled = False  # so far: a fit to few patients may need no sampler
        self.unconfirmed, self.r_hat = 0, 0.0

    def decide(self, patients: Patients, ballot: Ballot = CAREFUL) -> tuple[Fit, bool]:
        """The fit, and whether it is a close call."""
        if found := vote(self.design, patients, ballot) if self.sampled else None:
            if found.is_clear:
                return found.fit, False
            if not self.long_fits:
                self.unconfirmed += 1
                return found.fit, 1 - found.share >= CLOSE
            self.long_fits -= 1
        fit = self.design.decide(patients)
        if is_sampled(fit):
            self.sampled, self.r_hat = True, max(self.r_hat, fit.r_hat)
        return fit, close_call(self.design, patients, fit, False) is not None

    def notes(self) -> Iterator[str]:
        yield from unconverged(self.r_hat)
        if self.unconfirmed:
            yield (
                f"The sampler's short fits were divided on {self.unconfirmed} of these decisions, "
                "and the commonest choice is shown. `recommend` may give another, above all for a "
                "close call. --thorough settles each of them by a long fit."
            )


def grow_paths(
    design: LiveDesign,
    patients: Patients,
    cohorts: int,
    *,
    thorough: bool = False,
    progress: OnProgress | None = None,
) -> DosePaths:
    """Each cohort is followed to the end of its windows before the next decision."""
    if not 1 <= cohorts <= MOST_COHORTS:
        raise InputError("--cohorts", "", f"give a number from 1 to {MOST_COHORTS}")
    decider = _Decider(design, inf if thorough else MOST_LONG_FITS)
    fit, close = decider.decide(patients)
    root, size = _node(design, (), patients, fit, close=close), 1
    frontier = [(root, Branches(design, patients, fit))]
    for depth in range(cohorts):
        width = sum(branches.count() for _, branches in frontier)
        if not width:
            break
        if decider.sampled:  # refuse before the slow fits are made, not after
            _check_projection(design, frontier[0][1], size, width, depth, cohorts)
        if (size := size + width) > MOST_DECISIONS:
            raise _too_large(MOST_DECISIONS, depth)
        ballot = CAREFUL if thorough or width <= MOST_CAREFUL else QUICK
        parents, frontier = frontier, []
        for parent, branches in parents:
            for outcome, after in branches:
                child_fit, close = decider.decide(after, ballot)
                child = _node(design, (*parent.path, outcome), after, child_fit, close=close)
                parent.children.append(child)
                frontier.append((child, Branches(design, after, child_fit)))
                if progress:
                    progress(depth + 1, len(frontier), width)
    read = design.windows if design.spec.rules.compare else design.outcomes
    letters = {k: " and ".join(v) or "no event" for k, v in letters_for(read).items()}
    notes = [*design.notes, *patients.notes, *_assumptions(fit, root), *decider.notes()]
    if design.settings.draws_ties(design.trial):
        notes.append(TIES)
    return DosePaths(design.name, root, letters, notes, *dose_lists(design.trial))


def dose_lists(trial: Trial) -> tuple[list[str], list[dict[str, float]]]:
    """Each level's name and, with two drugs, its amounts."""
    levels, amounts = range(1, trial.levels + 1), []
    if grid := trial.grid:
        amounts = [dict(zip(grid.drugs, grid.pair(level), strict=True)) for level in levels]
    return [trial.dose_name(level) for level in levels], amounts


def settled_fit(design: LiveDesign, patients: Patients, sampled: bool) -> tuple[Fit, bool]:
    """The fit, and whether short ones had a clear majority. Only without one is a long fit run."""
    if sampled and (found := vote(design, patients)) and found.is_clear:
        return found.fit, True
    return design.decide(patients), False


def _node(
    design: LiveDesign, path: tuple[str, ...], patients: Patients, fit: Fit, *, close: bool
) -> Node:
    return Node(
        path,
        fit.action,
        fit.dose or None,
        fit.model_dose or None,
        fit.reason,
        fit.patients or None,
        close,
        [level for level, allowed in enumerate(fit.admissible, 1) if allowed],
        next_dose_label=design.trial.label(fit.dose) if fit.dose else None,
        alerts=alerts(design, patients, fit, long=not path),
    )


def _check_projection(
    design: LiveDesign, first: Branches, size: int, width: int, depth: int, cohorts: int
) -> None:
    """Suppose that no path stops before the sample size."""
    left = design.spec.sample_size - first.fit.enrolled - first.fit.patients
    while depth < cohorts:
        if (size := size + width) > MOST_SAMPLED:
            raise _too_large(MOST_SAMPLED, depth)
        if left <= 0:
            return
        cohort = min(design.spec.cohort_size, left)
        width *= comb(cohort + len(letters_for(design.outcomes)) - 1, cohort)
        depth, left = depth + 1, left - cohort


def _too_large(limit: int, fitting: int) -> InputError:
    remedy = f"give --cohorts {fitting}" if fitting else "the next cohort alone has more outcomes"
    problem = f"the tree would pass this design's limit of {limit:,} decisions; {remedy}"
    return InputError("--cohorts", "", problem)


def _assumptions(fit: Fit, root: Node) -> Iterator[str]:
    pending = int(fit.open.any(axis=1).sum())
    if pending and root.children:
        yield (
            f"Patients with pending outcomes ({pending}) keep today's follow-up, until the design "
            "waits for them. The branches after a wait are what may still happen to them."
        )
    if any(node.reason == "randomised" for node in root.walk()):
        yield "A randomised dose is the one that the study's seed gives."
