"""The events of a patient record. tools/codes.py writes the core's names from `EVENTS`."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeVar, get_args

Value = TypeVar("Value")

Outcome = Literal["dlt", "reduction", "second_reduction", "interruption", "response", "progression"]
OUTCOMES: tuple[str, ...] = get_args(Outcome)
EVENTS = (*OUTCOMES, "dropout")

Sequence = Literal[
    "reduction",
    "interruption",
    "reduction-or-interruption",
    "two-reductions",
    "interruption-then-reduction",
]
SEQUENCES: dict[Sequence, tuple[tuple[str, ...], str | None]] = {
    "reduction": (("reduction",), None),
    "interruption": (("interruption",), None),
    "reduction-or-interruption": (("reduction", "interruption"), None),
    "two-reductions": (("reduction",), "second_reduction"),
    "interruption-then-reduction": (("interruption",), "reduction"),
}
"""What can precede a DLT in the illness-death model: the possible first events, and the second."""


def by_event(values: Mapping[str, Value], otherwise: Value) -> list[Value]:
    """Named values as the core holds them, with one for every event."""
    return [values.get(event, otherwise) for event in EVENTS]


def mask(events: Iterable[str]) -> int:
    """A set of events as the core holds it."""
    return sum(1 << EVENTS.index(event) for event in set(events))


def outcomes_of(sequence: Sequence) -> tuple[str, ...]:
    first, second = SEQUENCES[sequence]
    return tuple(event for event in EVENTS if event in ("dlt", *first, second))
