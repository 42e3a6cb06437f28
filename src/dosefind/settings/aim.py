"""A scenario's rule for the correct dose, as the optimal benchmark applies it to proportions."""

from typing import NamedTuple


class Aim(NamedTuple):
    rule: str
    tolerance: float
    worth: dict[str, float]  # the merit of a unit of each outcome's probability
    toxicities: list[str]  # the harms that have a limit
    nearest_is_clearer: bool  # see `reading` in designs/optimal_benchmark.py
