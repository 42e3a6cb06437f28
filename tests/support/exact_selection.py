"""The selection probabilities of the 3+3 and of Hoering's design, worked out with no simulation.

Each function gives P(no dose), P(dose 1), and so on.
"""

from itertools import product

import numpy as np
from scipy import optimize, signal


def three_plus_three(p, de_escalate):
    """From the ways in which each dose can pass."""
    none, one = (1 - p) ** 3, 3 * p * (1 - p) ** 2
    passes = none + one * none
    confirmed = none * (none + one) + one * none if de_escalate else passes
    found, above_fail = [], 1.0
    for j in reversed(range(len(p))):
        found.append(passes[:j].prod() * confirmed[j] * above_fail)
        above_fail = 1 - passes[j] + (passes[j] - confirmed[j]) * above_fail
    return [above_fail, *reversed(found)]


def one_patient(dlt, response, association):
    """The probabilities [DLT, response], with these margins and this log odds ratio."""

    def table(both):
        return np.array([[1 - dlt - response + both, response - both], [dlt - both, both]])

    def excess(both):
        cells = table(both)
        return cells[0, 0] * cells[1, 1] - np.exp(association) * cells[0, 1] * cells[1, 0]

    return table(optimize.brentq(excess, max(dlt + response - 1, 0), min(dlt, response)))


def open_arm(patient, size, close_arm):
    """The probabilities [DLTs, responses] of a full arm. They sum to its chance of staying open."""
    counts = np.ones((1, 1))
    for treated in range(1, size + 1):
        counts = signal.convolve2d(counts, patient)
        if close_arm and treated <= close_arm["patients"]:
            counts[close_arm["dlts"] :] = 0
    return counts


def hoering(truth, size, most_dlts, fewest_responses, de_escalate=False, close_arm=None):
    arms = [
        open_arm(one_patient(dlt, response, truth.get("association", 0)), size, close_arm)
        for dlt, response in zip(truth["dlt"], truth["response"], strict=True)
    ]
    # [dose, responses]: the chance that the arm stays open and passes with so many
    passes = np.array([arm[: most_dlts + 1].sum(axis=0) for arm in arms])
    passes[:, :fewest_responses] = 0
    selected = np.zeros(len(arms))
    _, *recommended = three_plus_three(np.array(truth["dlt"]), de_escalate)
    for middle, chance in enumerate(recommended):
        doses = range(max(middle - 1, 0), min(middle + 2, len(arms)))
        for winner, responses in product(doses, range(size + 1)):
            # A lower arm wins with as many responses, and a higher one with more.
            beaten = [1 - passes[j, responses + (j > winner) :].sum() for j in doses if j != winner]
            selected[winner] += chance * passes[winner, responses] * np.prod(beaten)
    return [1 - selected.sum(), *selected]
