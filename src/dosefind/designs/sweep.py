"""A design's `sweep`: which settings it varies, and the design with some of their values."""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any, NamedTuple

from dosefind.settings.fields import KeyProblem


class Axis(NamedTuple):
    """One swept setting."""

    written: tuple[str, ...]  # its keys under `sweep`, which may hold dots
    values: Any

    @property
    def path(self) -> tuple[str, ...]:
        return tuple(".".join(self.written).split("."))


def axes_of(sweep: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[Axis]:
    """`prior.best_guess: [2, 3]` and `prior: {best_guess: [2, 3]}` are the same axis."""
    for key, values in sweep.items():
        if isinstance(values, dict) and values:
            yield from axes_of(values, (*above, str(key)))
        else:
            yield Axis((*above, str(key)), values)


def with_values(design: Mapping[str, Any], values: Mapping[tuple[str, ...], Any]) -> dict[str, Any]:
    """A design's keys with these values put at their paths, whole sections first."""
    data = deepcopy(dict(design))
    for path in sorted(values, key=len):
        section = data
        for depth, key in enumerate(path[:-1], 1):
            if section.get(key) is None:
                section[key] = {}
            if not isinstance(section := section[key], dict):
                problem = f"{key} is {section!r}, which has no keys; write it as a section"
                raise KeyProblem(".".join(path[:depth]), problem)
        section[path[-1]] = deepcopy(values[path])
    return data
