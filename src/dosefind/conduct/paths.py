"""Dose paths: what a design would do after each possible outcome of the next cohorts."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import comb
from typing import TYPE_CHECKING, Any

from dosefind.conduct.alerts import alerts
from dosefind.conduct.branches import Branches
from dosefind.conduct.live import Choice, LiveDesign, is_sampled
from dosefind.conduct.outcome_strings import letters_for
from dosefind.conduct.recommendation import close_call
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

MOST_DECISIONS = 20_000
MOST_SAMPLED = 2_000  # decisions of a design with a sampler, whose fits are slower
MOST_COHORTS = 100
MAJORITIES = ((32, 1.0), (128, 0.8))  # so many short fits settle it, if this share agree
TIES = "Where the design draws between tied doses, the draw is the one that the study's seed gives."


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


def grow_paths(design: LiveDesign, patients: Patients, cohorts: int) -> DosePaths:
    """Each cohort is followed to the end of its windows before the next decision."""
    if not 1 <= cohorts <= MOST_COHORTS:
        raise InputError("--cohorts", "", f"give a number from 1 to {MOST_COHORTS}")
    fit = design.decide(patients)
    root, size, sampled = _node(design, (), patients, fit, clear=False), 1, is_sampled(fit)
    frontier = [(root, Branches(design, patients, fit))]
    for depth in range(cohorts):
        width = sum(branches.count() for _, branches in frontier)
        if not width:
            break
        if sampled:  # refuse before the slow fits are made, not after
            _check_projection(design, frontier[0][1], size, width, depth, cohorts)
        if (size := size + width) > MOST_DECISIONS:
            raise _too_large(MOST_DECISIONS, depth)
        parents, frontier = frontier, []
        for parent, branches in parents:
            for outcome, after in branches:
                child_fit, clear = settled_fit(design, after, sampled)
                sampled = sampled or is_sampled(child_fit)  # a fit to nobody may need no sampler
                child = _node(design, (*parent.path, outcome), after, child_fit, clear=clear)
                parent.children.append(child)
                frontier.append((child, Branches(design, after, child_fit)))
    read = design.windows if design.spec.rules.compare else design.outcomes
    letters = {k: " and ".join(v) or "no event" for k, v in letters_for(read).items()}
    notes = [*design.notes, *patients.notes, *_assumptions(fit, root)]
    if design.settings.draws_ties(design.trial):
        notes.append(TIES)
    names = [design.trial.dose_name(level) for level in range(1, design.trial.levels + 1)]
    amounts = []
    if grid := design.trial.grid:
        pairs = map(grid.pair, range(1, design.trial.levels + 1))
        amounts = [dict(zip(grid.drugs, pair, strict=True)) for pair in pairs]
    return DosePaths(design.name, root, letters, notes, names, amounts)


def settled_fit(design: LiveDesign, patients: Patients, sampled: bool) -> tuple[Fit, bool]:
    """The fit, and whether short ones had a clear majority. Only without one is a long fit run."""
    for refits, share in MAJORITIES if sampled else ():
        votes = design.refits(patients, refits)
        choice, count = votes.most_common(1)[0]
        for stream in range(refits if count >= share * votes.total() else 0):
            fit = design.decide(patients, long=False, stream=stream, resume=True)
            if Choice.of(fit) == choice:
                return fit, True
    return design.decide(patients), False


def _node(
    design: LiveDesign, path: tuple[str, ...], patients: Patients, fit: Fit, *, clear: bool
) -> Node:
    return Node(
        path,
        fit.action,
        fit.dose or None,
        fit.model_dose or None,
        fit.reason,
        fit.patients or None,
        not clear and close_call(design, patients, fit, False) is not None,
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
