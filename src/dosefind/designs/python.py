"""Settings of a user's own design. It is run by core/designs/python.pyx."""

import ast
import inspect
import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, model_validator

from dosefind.core.own_design import load
from dosefind.core.specs import Parameters
from dosefind.designs.base import Design
from dosefind.files.decoding import MEGABYTE, decode, read_bytes
from dosefind.settings.fields import KeyProblem, suggest
from dosefind.settings.trial import Trial
from dosefind.terms.events import OUTCOMES, Outcome, mask

INLINE = "<the design's source>"


def _amounts(trial: Trial) -> list[float] | list[list[float]]:
    if grid := trial.grid:
        return [list(grid.pair(level)) for level in range(1, trial.levels + 1)]
    return trial.doses


class Python(Design):
    """A design of your own: a Python function or class."""

    core = "designs.python.PythonDesign"
    references = ()
    takes_partial_order = True

    method: Literal["python"] = "python"
    file: str | None = None
    """The Python file, relative to the study file."""
    source: str | None = None
    """The code itself, in place of the file's."""
    name: str | None = None
    """The function or class. Default: the only one whose name has no leading underscore."""
    reads: Annotated[list[Outcome], Field(min_length=1)] = ["dlt"]  # noqa: RUF012
    """The outcomes that the design is shown. The DLT always is."""
    settings: dict[str, Any] = {}  # noqa: RUF012
    """Keyword arguments for the function, or for the class's constructor."""

    @model_validator(mode="before")
    @classmethod
    def _read_source(cls, data: Any, info: ValidationInfo) -> Any:
        """The text is read once, with the study, and from then on stands for the file."""
        if not isinstance(data, dict) or data.get("source") is not None:
            return data
        if not isinstance(data.get("file"), str):
            raise KeyProblem("file", "is needed; name the Python file that holds the design")
        path = Path((info.context or {}).get("folder", ""), data["file"])
        return data | {"source": decode(path, read_bytes(path, 2 * MEGABYTE))[0]}

    def outcomes(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(outcome for outcome in OUTCOMES if outcome in ("dlt", *self.reads))

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        name, design = self._design()
        self._check_call(name, design)
        nodes = ast.parse(self.source or "").body
        lines = [node.lineno for node in nodes if getattr(node, "name", None) == name]
        return {
            "file": self.file or INLINE,
            "source": self.source,
            "name": name,
            "line": lines[-1] if lines else None,
            "settings": self.settings,
            "amounts": _amounts(trial),
            "awaited": mask(self.awaited_outcomes(self.outcomes(()))),
        }

    def _design(self) -> tuple[str, Any]:
        module = load(self.file or INLINE, self.source or "")
        found = {key: value for key, value in vars(module).items() if callable(value)}
        own = [
            key
            for key, value in found.items()
            if getattr(value, "__module__", None) == module.__name__ and not key.startswith("_")
        ]
        if not own and self.name not in found:
            raise KeyProblem("file", "defines no function or class; write the design as one")
        if self.name is None and len(own) > 1:
            raise KeyProblem("name", f"must say which is the design; use one of {', '.join(own)}")
        if (name := self.name or own[0]) not in found:
            raise KeyProblem("name", f"the file has no {name!r}; {suggest(name, own)}")
        return name, found[name]

    def _check_call(self, name: str, design: Any) -> None:
        is_class = isinstance(design, type)
        if is_class and not hasattr(design, "next_dose"):
            raise KeyProblem("name", f"the class {name} needs a method next_dose(self, data)")
        try:
            json.dumps(self.settings, allow_nan=False)
            inspect.signature(design).bind(*([] if is_class else [None]), **self.settings)
        except (TypeError, ValueError) as error:
            wanted = "its settings" if is_class else "the trial's data and then its settings"
            raise KeyProblem("settings", f"{name} is called with {wanted}: {error}") from None

    def describe_model(self, trial: Trial, sample_size: int) -> str:
        name, design = self._design()
        given = ", ".join(f"{key} = {value}" for key, value in self.settings.items())
        said = f"Doses are chosen by {name}, in {self.file or 'Python'}"
        said += f", with {given}." if given else "."
        return " ".join([said, *(design.__doc__ or "").split()])

    def seconds(self, trial: Trial, sample_size: int) -> float:
        return 3e-4 * (sample_size / (trial.cohort_size or 1) + 1)
