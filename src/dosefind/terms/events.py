"""The events of a patient record, in the order in which every array of event times holds them."""

from collections.abc import Iterable, Mapping
from typing import Literal, TypeVar

Value = TypeVar("Value")

EVENTS = (
    "dlt",
    "reduction",
    "second_reduction",
    "interruption",
    "response",
    "progression",
    "dropout",
)
OUTCOMES = EVENTS[:-1]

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
