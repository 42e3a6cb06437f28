"""The designs that a study runs: each one as written, or the candidates of its `sweep`."""

import json
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

from dosefind.designs.base import Design
from dosefind.designs.sweep import Axis, axes_of, with_values
from dosefind.files.mistakes import explain
from dosefind.study.loading import Study
from dosefind.terms.errors import InputError

MAX_CANDIDATES = 1000  # of one design
_FIXED = ("method", "sweep", "file")
_LONGEST_LABEL = 32

Choice = list[tuple[Axis, int]]  # which of its values each swept setting has


@dataclass(frozen=True)
class Candidate:
    """A design with nothing left to sweep. One that never had a sweep is its own only candidate."""

    name: str
    design: str  # its entry under `designs`
    settings: Design
    choice: Choice = field(default_factory=list)

    @property
    def swept(self) -> str:
        """The design that this is a candidate of, or nothing."""
        return self.design if self.choice else ""

    @property
    def values(self) -> dict[str, Any]:
        return {".".join(axis.path): axis.values[index] for axis, index in self.choice}

    @contextmanager
    def blame(self, study: Study, data: Any = None) -> Iterator[None]:
        """Like `Study.blame`, but a mistake in a swept setting is placed at its value."""
        try:
            yield
        except InputError:
            raise
        except ValueError as error:
            inner, problem = explain(error, data)
            shared = [_shared(inner, axis.path) for axis, _ in self.choice]
            if any(shared):
                axis, index = self.choice[shared.index(max(shared))]
                if within := [key for key in inner[len(axis.path) :] if isinstance(key, str)]:
                    problem = f"{'.'.join(within)}: {problem}"
                inner = ("sweep", *axis.written, index)
            elif self.choice:
                problem += f" (in the candidate {self.name!r})"
            raise study.error(("designs", self.design, *inner), problem) from None


def candidates_of(study: Study) -> dict[str, Candidate]:
    found: dict[str, Candidate] = {}
    safeguards = study.settings.safeguards
    for name, design in study.settings.designs.items():
        for candidate in _swept(study, name) if design.sweep else [Candidate(name, name, design)]:
            candidate = replace(candidate, settings=candidate.settings.under(safeguards))
            if found.setdefault(candidate.name, candidate) is not candidate:
                problem = f"two designs are named {candidate.name!r}; rename one"
                raise study.error(("designs", name), problem)
    return found


def _swept(study: Study, name: str) -> Iterator[Candidate]:
    design = study.settings.designs[name]
    axes = _checked_axes(study, name)
    fixed = design.model_dump(exclude_unset=True, exclude={"sweep"}) | {"method": design.method}
    labels = [_labels(axis, axes) for axis in axes]
    for indices in product(*(range(len(axis.values)) for axis in axes)):
        choice = list(zip(axes, indices, strict=True))
        label = f"{name} ({', '.join(row[k] for row, k in zip(labels, indices, strict=True))})"
        draft = Candidate(label, name, design, choice)
        with draft.blame(study):
            data = with_values(fixed, {axis.path: axis.values[k] for axis, k in choice})
        with draft.blame(study, data):
            settings = design.model_validate(data)
        yield Candidate(label, name, settings, choice)


def _checked_axes(study: Study, name: str) -> list[Axis]:
    axes = list(axes_of(study.settings.designs[name].sweep))
    paths = Counter(axis.path for axis in axes)
    for axis in axes:
        place = ("designs", name, "sweep", *axis.written)
        if axis.path[0] in _FIXED:
            raise study.error(place, "cannot be swept; write a design for each")
        if paths[axis.path] > 1:
            raise study.error(place, "is swept twice; join the two lists")
        if not isinstance(axis.values, list) or not axis.values:
            raise study.error(place, "expected a list of the values to try, such as [1, 2]")
    if (count := prod(len(axis.values) for axis in axes)) > MAX_CANDIDATES:
        problem = (
            f"makes {count:,} candidates, and the most is {MAX_CANDIDATES:,}; "
            "try fewer values, then sweep again around the best"
        )
        raise study.error(("designs", name, "sweep"), problem)
    for axis in axes:
        for index, value in enumerate(axis.values):
            if value in axis.values[:index]:
                place = ("designs", name, "sweep", *axis.written)
                raise study.error((*place, index), "is in the list twice; remove one")
    return sorted(axes, key=lambda axis: axis.path)


def _labels(axis: Axis, axes: list[Axis]) -> list[str]:
    """`key=value` for each value. Values too long to read in a name are numbered."""
    is_clear = sum(other.path[-1] == axis.path[-1] for other in axes) == 1
    texts = [plain(value) for value in axis.values]
    if max(map(len, texts)) > _LONGEST_LABEL or len(set(texts)) < len(texts):
        texts = [f"#{number}" for number in range(1, len(texts) + 1)]
    return [f"{axis.path[-1] if is_clear else '.'.join(axis.path)}={text}" for text in texts]


def plain(value: Any) -> str:
    """A value on one line, much as a study file has it."""
    return "none" if value is None else json.dumps(value, ensure_ascii=False).replace('"', "")


def _shared(place: tuple[str | int, ...], path: tuple[str, ...]) -> int:
    """How many keys lead to both, if one lies within the other."""
    depth = min(len(place), len(path))
    return depth if place[:depth] == path[:depth] else 0
