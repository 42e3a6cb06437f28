"""Doses and truths that are not in one order, as tables for `dosefind check`."""

from collections.abc import Sequence

from dosefind.settings.dose_order import Grid
from dosefind.settings.trial import Trial
from dosefind.truth.resolve import Truth

CORRECT, OVERDOSE = "*", "!"
MARKS = f"{CORRECT} correct, {OVERDOSE} overdose"


def dose_rows(trial: Trial) -> list[list[str]]:
    """For two drugs each pair's level, and otherwise each level's amount."""
    if grid := trial.grid:
        return [matrix_header(grid), *_matrix(grid, trial.labels)]
    levels = range(1, trial.levels + 1)
    rows = [["level", *trial.labels], ["dose", *map(trial.amount, levels)]]
    if trial.dose_order is not None:
        order = trial.order
        ups = (", ".join(map(trial.label, order.one_up(level))) for level in levels)
        rows.append(["next higher", *ups])
    return rows


def matrix_header(grid: Grid) -> list[str]:
    first, second = grid.drugs
    return [first, *(f"{second} {amount:g}" for amount in grid.amounts[1])]


def marked(truth: Truth, texts: Sequence[str]) -> list[str]:
    """Each level's text, after its mark if it is correct or an overdose."""
    marks = dict.fromkeys(truth.overdoses, OVERDOSE) | dict.fromkeys(truth.correct_doses, CORRECT)
    return [marks.get(level, "") + text for level, text in enumerate(texts, 1)]


def by_dose_rows(trial: Trial, truth: Truth, texts: Sequence[str]) -> list[list[str]]:
    """One outcome's values: a matrix for two drugs, and otherwise one row."""
    if trial.is_one_drug_in_order:
        return [list(texts)]
    grid = trial.grid
    return _matrix(grid, marked(truth, texts)) if grid else [marked(truth, texts)]


def _matrix(grid: Grid, by_level: Sequence[str]) -> list[list[str]]:
    at = dict(zip(grid.cells, by_level, strict=True))
    return [
        [f"{amount:g}", *(at.get((row, column), "") for column in range(grid.shape[1]))]
        for row, amount in enumerate(grid.amounts[0])
    ]
