"""What BOIN says on a partial order. The rule is in core/designs/boin_grid.pyx."""

import numpy as np

from dosefind.core.fit import Fit
from dosefind.settings.orders import heights
from dosefind.settings.trial import Trial

CORE = "designs.boin_grid.BoinGrid"
LIN_YIN = (
    "Lin R, Yin G (2017). Bayesian optimal interval design for dose finding in drug-combination "
    "trials. Statistical Methods in Medical Research 26, 2155–2167."
)
EQUATIONS = [
    r"\text{score}_j = P(\lambda_e < p_j < \lambda_d) + 0.0005 \, n_j, \qquad "
    r"p_j \sim \operatorname{Beta}(y_j + 0.5, n_j - y_j + 0.5)",
    r"\text{after } y_j \text{ DLTs in the } n_j \text{ patients of level } j",
]


def steps(trial: Trial) -> list[int]:
    """How far each level is from the bottom."""
    if grid := trial.grid:
        return [row + column for row, column in grid.cells]
    return heights(trial.order)


def describe_choice(trial: Trial) -> str:
    """Which dose a move leads to."""
    step = "A move changes one drug by one level. " if trial.grid else ""
    return (
        f"{step}As in Lin and Yin (2017), the next dose is the one with the highest score of those "
        "one step up, or down, that are not eliminated; ties are drawn at random. After y DLTs in "
        "n patients, a dose's score is the probability under Beta(y + 0.5, n − y + 0.5) that its "
        "DLT rate is between the two boundaries, plus 0.0005·n."
    )


def describe_order(trial: Trial) -> str:
    """What `higher` and `isotonic` mean here."""
    said = "The isotonic fit respects the doses' partial order, and takes in untried doses as 0.5 "
    said += "with the weight of a tenth of a patient."
    if trial.grid:
        said += " One combination is higher than another if it has at least as much of both drugs."
    return said


def explain_choice(trial: Trial, fit: Fit) -> str | None:
    if (scores := fit.details.get("score")) is None:
        return None
    scored = [
        f"{scores[dose]:.3f} at level {trial.label(int(dose) + 1)}"
        for dose in np.flatnonzero(~np.isnan(scores))
    ]
    tied = np.isclose(scores, np.nanmax(scores), rtol=0, atol=1e-12).sum() > 1
    taken = "the tie is drawn at random" if tied else "the highest is taken"
    return f"the scores are {' and '.join(scored)}, and {taken}"
