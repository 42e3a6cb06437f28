"""What a design written in Python is given, and how its source is run."""

import hashlib
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.terms.errors import InputError


@dataclass(frozen=True, eq=False)
class TrialData:
    """What is known at one decision. Levels count from 1, so level j is at index j − 1."""

    doses: NDArray[np.float64]
    """The amounts. For two drugs, a row for each level with the amounts of both."""
    limits: dict[str, float]
    windows: dict[str, float]
    sample_size: int
    cohort_size: int
    final: bool
    """Whether the dose asked for is the final selection."""
    current: int
    """The last level given."""
    highest: int
    """The highest level given."""
    patients: NDArray[np.int64]
    """By dose: how many have had it."""
    events: dict[str, NDArray[np.int64]]
    """By outcome and dose: how many have had the event."""
    known: dict[str, NDArray[np.int64]]
    """By outcome and dose: how many have a known outcome."""
    dose_level: NDArray[np.int64]
    """By patient, in order of entry and without those discarded as dropouts."""
    follow_up: NDArray[np.float64]
    """By patient."""
    times: dict[str, NDArray[np.float64]]
    """By outcome, or `dropout`, and patient: the time of the event, or infinity."""
    pending: dict[str, NDArray[np.bool_]]
    """By outcome and patient: whether it is still to be known."""
    _stream: int = field(repr=False)

    @cached_property
    def random(self) -> np.random.Generator:
        """Random numbers that depend only on the seed, the trial and this decision."""
        return np.random.default_rng(self._stream)


@lru_cache(maxsize=32)
def load(file: str, source: str) -> ModuleType:
    """Run the source as a module. It may import installed packages, but no files beside it."""
    module = ModuleType("dosefind_own_" + hashlib.sha256(source.encode()).hexdigest()[:16])
    sys.modules[module.__name__] = module  # dataclasses look a class's module up
    try:
        exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        raise blame(error, file, "on loading the file") from error
    return module


def rule_of(design: Any, settings: dict[str, Any]) -> Callable[[TrialData], Any]:
    """A function with its settings, or the methods of a new instance of a class."""
    if not isinstance(design, type):
        return lambda data: design(data, **settings)
    made = design(**settings)
    select = getattr(made, "select", made.next_dose)
    return lambda data: (select if data.final else made.next_dose)(data)


def blame(error: BaseException, file: str, when: str, line: int | None = None) -> InputError:
    """The error at the innermost of the user's own lines, or else at `line`."""
    for frame, number in traceback.walk_tb(error.__traceback__):
        line = number if frame.f_code.co_filename == file else line
    said = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        line, said = error.lineno, error.msg
    place = f"line {line}" if line else ""
    return InputError(file, place, f"{type(error).__name__}: {said} ({when})")
