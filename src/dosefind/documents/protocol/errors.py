"""Simulated figures as text, each with its Monte Carlo standard error."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dosefind.documents.protocol.scenarios import Case
from dosefind.report.content import Number
from dosefind.report.results import Results, mean_of

ERRORS = "Monte Carlo standard errors are in brackets."


def with_error(number: Number) -> str:
    return f"{number.text} {number.error_text}".strip()


def errors_note(cases: Sequence[Case]) -> str:
    if any(case.random for case in cases):
        return f"{ERRORS} That of a random set is the mean of its scenarios', an upper bound."
    return ERRORS


def mean_where(
    results: Results, table: str, column: str, case: Case, chosen: NDArray[np.bool_]
) -> Number:
    """Over the case's scenarios, each of which has one of the chosen rows."""
    values, errors = (results.values(table, name, case.cells) for name in (column, f"{column}_se"))
    return mean_of(values[chosen], errors[chosen])
