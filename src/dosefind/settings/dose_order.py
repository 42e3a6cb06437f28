"""Doses that are not in one order: a grid of two drugs, or a list with a stated partial order.

Levels count from 1, and a higher dose always has a higher number.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise, product
from math import isclose
from typing import NamedTuple


def mask_of(levels: Iterable[int]) -> int:
    """A set of levels as the core holds it."""
    return sum(1 << level - 1 for level in levels)


class DoseOrder(NamedTuple):
    at_least: tuple[frozenset[int], ...]
    """For each level, itself and the levels that are known to be higher."""

    @classmethod
    def from_chains(cls, levels: int, chains: Iterable[Sequence[int]]) -> "DoseOrder":
        """Each chain lists levels from low to high."""
        sets = [{level} for level in range(1, levels + 1)]
        steps = sorted((pair for chain in chains for pair in pairwise(chain)), reverse=True)
        for lower, higher in steps:
            sets[lower - 1] |= sets[higher - 1]
        return cls(tuple(map(frozenset, sets)))

    @property
    def is_one_order(self) -> bool:
        return all(len(higher) == len(self.at_least) - k for k, higher in enumerate(self.at_least))

    @property
    def masks(self) -> list[int]:
        """As the core holds it."""
        return [mask_of(higher) for higher in self.at_least]

    def is_above(self, level: int, other: int) -> bool:
        return level != other and level in self.at_least[other - 1]

    def above(self, level: int) -> list[int]:
        return sorted(self.at_least[level - 1] - {level})

    def below(self, level: int) -> list[int]:
        return [lower for lower in range(1, level) if self.is_above(level, lower)]

    def one_up(self, level: int) -> list[int]:
        """The higher levels with none in between."""
        higher = self.above(level)
        return [up for up in higher if not any(self.is_above(up, other) for other in higher)]

    def one_down(self, level: int) -> list[int]:
        return [lower for lower in self.below(level) if level in self.one_up(lower)]

    def highest_of(self, levels: Collection[int]) -> list[int]:
        """Those of the levels that have none of the others above them."""
        return sorted(j for j in levels if not any(self.is_above(other, j) for other in levels))

    def lowest_of(self, levels: Collection[int]) -> list[int]:
        return sorted(j for j in levels if not any(self.is_above(j, other) for other in levels))

    def staircase(self, start: int, end: int | None = None) -> list[int]:
        """A way through `start` from the bottom to `end` or the top, which raises each drug in
        turn."""
        within = {end, *self.below(end)} if end else range(1, len(self.at_least) + 1)
        path = [start]
        while steps := [up for up in self.one_up(path[-1]) if up in within]:
            path.append(steps[len(path) % len(steps)])
        while steps := self.one_down(path[0]):
            path.insert(0, steps[0])
        return path


class Grid(NamedTuple):
    """Two drugs. The first has a row for each of its doses, and levels run along the rows."""

    drugs: tuple[str, str]
    amounts: tuple[list[float], list[float]]
    cells: list[tuple[int, int]]
    """Each level's row and column, from 0."""

    @classmethod
    def of(
        cls, drugs: Mapping[str, Sequence[float]], left_out: Iterable[Sequence[float]] = ()
    ) -> "Grid":
        """The pair in which both amounts are 0 is never a dose."""
        (first, rows), (second, columns) = drugs.items()
        absent = [(0, 0), *left_out]
        cells = [
            (i, j)
            for (i, a), (j, b) in product(enumerate(rows), enumerate(columns))
            if not any(isclose(a, x) and isclose(b, y) for x, y in absent)
        ]
        return cls((first, second), (list(rows), list(columns)), cells)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.amounts[0]), len(self.amounts[1])

    @property
    def order(self) -> DoseOrder:
        return DoseOrder(
            tuple(
                frozenset(k for k, (i, j) in enumerate(self.cells, 1) if i >= row and j >= column)
                for row, column in self.cells
            )
        )

    @property
    def one_drug_reach(self) -> list[int]:
        """From each level, the mask of those in which at most one drug is higher. Where pairs are
        left out so that a next higher dose raises both, that dose is within reach too."""
        order, masks = self.order, []
        for level, (row, column) in enumerate(self.cells, 1):
            reach = {k for k, (i, j) in enumerate(self.cells, 1) if i <= row or j <= column}
            for up in order.one_up(level):
                reach.update([up], order.below(up))
            masks.append(mask_of(reach))
        return masks

    def pair(self, level: int) -> tuple[float, float]:
        row, column = self.cells[level - 1]
        return self.amounts[0][row], self.amounts[1][column]

    def cell_name(self, row: int, column: int) -> str:
        """Such as `a 10 + b 0`."""
        (first, second), (rows, columns) = self.drugs, self.amounts
        return f"{first} {rows[row]:g} + {second} {columns[column]:g}"

    def level_of(self, pair: Sequence[float]) -> int | None:
        for level in range(1, len(self.cells) + 1):
            if all(map(isclose, self.pair(level), pair)):
                return level
        return None
