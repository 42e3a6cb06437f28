"""A scenario's matrices and pairs of amounts, turned into the lists by level that truths take."""

from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError, ValidationInfo

from dosefind.files.mistakes import explain
from dosefind.settings.dose_order import Grid
from dosefind.settings.fields import KeyProblem, Probability
from dosefind.settings.trial import Level, Trial
from dosefind.terms.events import OUTCOMES

BLANKS = (None, "", "-", ".", "none", "NA")

_PROBABILITY = TypeAdapter[float](Probability, config=ConfigDict(defer_build=True))
_LEVEL = TypeAdapter[Level](Level, config=ConfigDict(defer_build=True))


def by_level(data: Any, info: ValidationInfo) -> Any:
    """A scenario or a variant, as it is validated within a study whose `trial` came before it."""
    trial = (info.data or {}).get("trial")
    if not (isinstance(data, dict) and isinstance(trial, Trial)):
        return data
    changed = {}
    for key, given in data.items():
        if not isinstance(given, list | tuple):
            continue
        if key in OUTCOMES and any(isinstance(row, list | tuple) for row in given):
            if not trial.grid:
                raise KeyProblem(key, "a matrix is for two drugs; give one value for each dose")
            changed[key] = _flattened(key, list(given), trial.grid)
        elif key in ("correct_doses", "good_doses"):
            changed[key] = [_level(key, dose, trial) for dose in given]
    return data | changed


def _flattened(key: str, matrix: list[Any], grid: Grid) -> list[float]:
    (first, second), (rows, columns) = grid.drugs, grid.shape
    if len(matrix) != rows or any(
        not isinstance(row, list | tuple) or len(row) != columns for row in matrix
    ):
        raise KeyProblem(
            key,
            f"needs a row for each of the {rows} doses of {first}, and in each a value for each of "
            f"the {columns} doses of {second}; write null for a pair that is not a dose",
        )
    values = []
    for row, column in grid.cells:
        given = matrix[row][column]
        where = f"at {grid.cell_name(row, column)}"
        if given in BLANKS:
            raise KeyProblem(
                key, f"is blank {where}; give a probability, or list the pair in trial.left_out"
            )
        try:
            values.append(_PROBABILITY.validate_python(given))
        except ValidationError as error:
            raise KeyProblem(key, f"{where}: {explain(error, None)[1]}") from None
    return values


def _level(key: str, dose: Any, trial: Trial) -> Any:
    """A bare number is a level already."""
    if not isinstance(dose, list | tuple | str):
        return dose
    try:
        named = _LEVEL.validate_python(dose)
    except ValidationError:
        problem = "name each dose by its level, its label or a pair of amounts such as [10, 50]"
        raise KeyProblem(key, f"{dose!r} is no dose; {problem}") from None
    return trial.level_of(key, named)
