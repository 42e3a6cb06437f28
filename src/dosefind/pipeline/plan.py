"""A plan: a study's cells, and which of their blocks are still to be simulated."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import Any

from dosefind.pipeline import blocks
from dosefind.pipeline.blocks import Block
from dosefind.pipeline.code import source_digest
from dosefind.pipeline.cover import Piece, block_size, cover
from dosefind.pipeline.folders import folder_name
from dosefind.study.calibration import rivals_for_confirmation, split_cells
from dosefind.study.cells import Cell, digest, expand
from dosefind.study.loading import Study
from dosefind.study.published import published_of
from dosefind.study.scenarios import stated_scenarios
from dosefind.study.settings import MAX_TRIALS

MAX_BLOCKS = 1_000_000
MAX_KEPT_PATIENTS = 100_000  # in one cell
StudyData = dict[str, Any]
"""A study as the JSON that is hashed and stored. `StudySettings` names and types its keys."""


@dataclass(frozen=True)
class Plan:
    study: Study
    resolved: StudyData  # with its scenario file read in
    only: tuple[str, ...]
    cells: list[Cell]
    published: dict[str, list[Any]]
    pieces: dict[str, list[Piece]]  # by key: cells that differ in name alone share their blocks
    confirmable: list[Cell]  # with a sweep: every design, on the confirmation's seed and scenarios
    confirming: list[Cell] = field(default_factory=list)  # those to run, once the best are known
    code: str = field(default_factory=source_digest)  # as it was when the run began

    def confirmed(self, winners: Iterable[tuple[str, int]], results: Path | None) -> "Plan":
        """With the cells that set each best candidate beside the designs that have no sweep."""
        best = set(winners)
        sizes = {size for _, size in best}
        cells = [
            cell
            for cell in self.confirmable
            if (
                (cell.design, cell.sample_size) in best if cell.swept else cell.sample_size in sizes
            )
        ]
        pieces = _pieces(self.study, cells, results, self.confirmation_trials, keep=0)
        return replace(self, confirming=cells, pieces=self.pieces | pieces)

    @property
    def confirmation_trials(self) -> int:
        return self.study.settings.trials * self.study.settings.calibration.confirmation_factor

    @cached_property
    def by_key(self) -> dict[str, Cell]:
        return {cell.key: cell for cell in (*self.cells, *self.confirming)}

    @cached_property
    def sharing(self) -> dict[str, list[Cell]]:
        """The cells with each key, which differ in name alone."""
        cells: dict[str, list[Cell]] = {}
        for cell in (*self.cells, *self.confirming):
            cells.setdefault(cell.key, []).append(cell)
        return cells

    @cached_property
    def missing(self) -> list[Block]:
        return [piece.block for pieces in self.pieces.values() for piece in pieces if piece.new]

    @property
    def block_names(self) -> set[str]:
        return {piece.block.name for pieces in self.pieces.values() for piece in pieces}

    @property
    def folder(self) -> str:
        return folder_name(self.study.name)

    def seconds(self, block: Block) -> float:
        """The expected CPU time of a block, with that of writing it."""
        return 0.003 + (block.stop - block.start) * self.by_key[block.key].seconds

    def from_scratch(self) -> "Plan":
        """The same plan, as if no block were stored."""
        study, settings = self.study, self.study.settings
        pieces = _pieces(study, self.cells, None, settings.trials, settings.keep_trials)
        pieces |= _pieces(study, self.confirming, None, self.confirmation_trials, keep=0)
        return replace(self, pieces=pieces)

    @cached_property
    def digest(self) -> str:
        """A hash of all that the tables and the report depend on."""
        cells = [[cell.names, cell.key] for cell in (*self.cells, *self.confirmable)]
        return digest(
            [self.resolved, self.only, cells, self.published, self.study.notes, self.code]
        )


def make_plan(study: Study, results: Path | None, only: Iterable[str] = ()) -> Plan:
    """Check the whole study, and look in `results` for blocks that can be reused."""
    settings, only = study.settings, tuple(sorted(set(only))) or study.only
    cells, confirmable = split_cells(study, expand(study, only))
    pieces = _pieces(study, cells, results, settings.trials, settings.keep_trials)
    plan = Plan(study, _resolved(study), only, cells, published_of(study), pieces, confirmable)
    _check_confirmation(plan)
    return plan


def _check_confirmation(plan: Plan) -> None:
    """Before the search, and so for whichever candidates would need the most blocks."""
    trials, chosen = plan.confirmation_trials, plan.study.settings.block_size
    needed = [
        max(ceil(trials / block_size(cell, chosen, keep=0)) for cell in rivals)
        for rivals in rivals_for_confirmation(plan.confirmable)
    ]
    if needed and trials > MAX_TRIALS:
        problem = f"{trials:,} trials in a cell, over the limit of {MAX_TRIALS:,}"
    elif sum(needed) > MAX_BLOCKS:
        problem = f"{sum(needed):,} blocks, over the limit of {MAX_BLOCKS:,}"
    else:
        return
    problem = f"the confirmation may need {problem}; lower this or trials"
    raise plan.study.error(("calibration", "confirmation_factor"), problem)


def _pieces(
    study: Study, cells: list[Cell], results: Path | None, trials: int, keep: int
) -> dict[str, list[Piece]]:
    keep, largest = min(keep, trials), max((cell.sample_size for cell in cells), default=1)
    if keep * largest > MAX_KEPT_PATIENTS:
        problem = f"this keeps over {MAX_KEPT_PATIENTS:,} patients in a cell"
        remedy = f"use {MAX_KEPT_PATIENTS // largest} at most"
        raise study.error(("keep_trials",), f"{problem}; {remedy}")
    sizes = {cell.key: block_size(cell, study.settings.block_size, keep) for cell in cells}
    if sum(ceil(trials / size) for size in sizes.values()) > MAX_BLOCKS:
        problem = f"this needs over {MAX_BLOCKS:,} blocks; lower trials, or raise block_size"
        raise study.error(("trials",), problem)
    return {
        key: cover(key, _sound(results, key), trials, keep, size) for key, size in sizes.items()
    }


def _sound(results: Path | None, key: str) -> list[Block]:
    if results is None:
        return []
    return [block for block in blocks.stored(results, key) if blocks.is_sound(results, block)]


def _resolved(study: Study) -> StudyData:
    settings = study.settings
    scenarios = {
        name: scenario.model_dump(mode="json", exclude_unset=True)
        for name, scenario in stated_scenarios(study).items()
    }
    data = settings.model_dump(mode="json", exclude_unset=True)
    for name, design in settings.designs.items():
        data["designs"][name]["method"] = design.method
    return data | {
        "name": study.name,
        "seed": settings.seed,
        "trials": settings.trials,
        "scenarios": scenarios,
    }
