"""A scenario's rule for the correct dose, as the optimal benchmark applies it to proportions."""

from typing import NamedTuple


class Aim(NamedTuple):
    rule: str
    tolerance: float
    margin: float | None  # `closest` takes no dose if all are more than this over the limit
    worth: dict[str, float]  # the merit of a unit of each outcome's probability
    worth_of_both: float  # the further merit of a unit of P(DLT and response)
    toxicities: list[str]  # the harms that have a limit
    nearest_is_clearer: bool  # see `reading` in designs/optimal_benchmark.py
