"""BOIN12's desirability tables, from which a trial can be run without software."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from dosefind.designs.interval.base import Note


class State(NamedTuple):
    """The outcomes at a dose."""

    patients: int
    dlts: int
    both: int  # 0 stands for any number, where the utility does not depend on it
    responses: int


def desirability_tables(
    points: list[list[float]],
    benchmark: float,
    sizes: range,
    is_admissible: Callable[[int, int, int], bool],
) -> list[Note]:
    """The probabilities and their ranks, with a column for each number of responses.

    `points` are utilities as [DLT][response], and `is_admissible` takes the numbers of patients,
    DLTs and responses.
    """
    from scipy.special import betainc

    (neither, response), (dlt, both) = points
    overlap = round(neither + both - response - dlt, 9)  # what a patient with both outcomes adds
    states = [
        State(n, dlts, shared, responses)
        for n in sizes
        for dlts, responses in product(range(n + 1), repeat=2)
        if is_admissible(n, dlts, responses)
        for shared in (
            range(max(dlts + responses - n, 0), min(dlts, responses) + 1) if overlap else [0]
        )
    ]
    n, dlts, shared, responses = np.array(states).T
    summed = n * neither + dlts * (dlt - neither) + responses * (response - neither)
    summed = (summed + shared * overlap).round(7) / 100
    chances = betainc(1 + n - summed, 1 + summed, 1 - benchmark)
    ranks = np.searchsorted(np.sort(chances), chances) + 1

    def table(values: list[str]) -> list[list[str]]:
        cells, columns = dict(zip(states, values, strict=True)), range(sizes[-1] + 1)
        keys = 3 if overlap else 2
        header = ["Patients", "DLTs", "With both"][:keys]
        return [
            [*header, "Responses: 0", *map(str, columns[1:])],
            *(
                [*map(str, row[:keys]), *(cells.get(State(*row, count), "–") for count in columns)]
                for row in sorted({state[:3] for state in states})
            ),
        ]

    rest = "; outcomes that are not listed are inadmissible or impossible"
    return [
        (f"Desirability table: ranks, the higher the better{rest}", table(list(map(str, ranks)))),
        ("Desirability table: probabilities", table([f"{chance:.4f}" for chance in chances])),
    ]
