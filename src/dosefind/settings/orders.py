"""Complete orders of doses that are only partly ordered, for designs that weigh several.

An order lists every level, counted from 1, from the least toxic to the most. It is not a list of
ranks.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, islice

from dosefind.settings.dose_order import DoseOrder, Grid
from dosefind.settings.fields import KeyProblem
from dosefind.settings.trial import Trial

FEW_ORDERS = 24  # a stated partial order that allows no more than this gets them all
Order = list[int]


def usual_orders(trial: Trial) -> list[Order]:
    """Six for a grid, less any that coincide. Doses in one order have that one."""
    order, grid = trial.order, trial.grid
    if order.is_one_order:
        return [list(range(1, trial.levels + 1))]
    found = _on_grid(grid) if grid else _on_list(order)
    return [list(levels) for levels in dict.fromkeys(map(tuple, found))]


def resolve_orders(
    trial: Trial, given: Sequence[Sequence[int | str | tuple[float, float]]] | None
) -> list[Order]:
    """The setting `orders` as levels, or the usual ones if it is not given."""
    if given is None:
        return usual_orders(trial)
    orders = [[trial.level_of("orders", dose) for dose in doses] for doses in given]
    known = trial.order
    for number, levels in enumerate(orders, 1):
        if sorted(levels) != list(range(1, trial.levels + 1)):
            problem = f"order {number} must list each of the {trial.levels} doses once"
            raise KeyProblem("orders", problem)
        for earlier, later in combinations(levels, 2):
            if known.is_above(earlier, later):
                raise KeyProblem(
                    "orders",
                    f"order {number} puts {trial.dose_name(earlier)} before the lower "
                    f"{trial.dose_name(later)}; list the doses from the least toxic to the most",
                )
        if (first := orders.index(levels) + 1) < number:
            raise KeyProblem("orders", f"order {number} repeats order {first}; remove it")
    return orders


def heights(order: DoseOrder) -> list[int]:
    """For each level, the steps in the longest way up to it."""
    steps: list[int] = []
    for level in range(1, len(order.at_least) + 1):
        steps.append(max((steps[lower - 1] + 1 for lower in order.below(level)), default=0))
    return steps


def _on_grid(grid: Grid) -> list[Order]:
    """Along rows, along columns, along the diagonals each way, and along them to and fro."""
    keys: list[Callable[[int, int], tuple[int, int]]] = [
        lambda row, column: (row, column),
        lambda row, column: (column, row),
        lambda row, column: (row + column, row),
        lambda row, column: (row + column, column),
        lambda row, column: (row + column, row if (row + column) % 2 else column),
        lambda row, column: (row + column, column if (row + column) % 2 else row),
    ]
    return [_ranked([key(*cell) for cell in grid.cells]) for key in keys]


def _on_list(order: DoseOrder) -> list[Order]:
    """Every possible order if they are few. Otherwise enough of them for each two doses that
    cannot be compared to come both ways round."""
    levels = range(1, len(order.at_least) + 1)
    every = list(islice(_completions(order, [], set(levels)), FEW_ORDERS + 1))
    if len(every) <= FEW_ORDERS:
        return every
    steps = heights(order)
    found = [_ranked([(steps[level - 1], way * level) for level in levels]) for way in (1, -1)]
    for level in reversed(levels):
        beside = set(levels) - order.at_least[level - 1] - set(order.below(level))
        if any(all(o.index(other) < o.index(level) for o in found) for other in beside):
            late = [level not in order.at_least[other - 1] for other in levels]
            found.append(_ranked([(late[other - 1], steps[other - 1]) for other in levels]))
    return found


def _completions(order: DoseOrder, begun: Order, left: set[int]) -> Iterator[Order]:
    if not left:
        yield begun
    for level in order.lowest_of(left):
        yield from _completions(order, [*begun, level], left - {level})


def _ranked(keys: Sequence[tuple[int, int]]) -> Order:
    return sorted(range(1, len(keys) + 1), key=lambda level: keys[level - 1])
