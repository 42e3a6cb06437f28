"""A fit's figures for each dose, with 95% intervals."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.conduct.counts import Counts
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit, Posterior
from dosefind.settings.dose_order import DoseOrder
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

CRITERIA = ("utility", "p_safe", "p_effective")
DoseRow = dict[str, Any]  # its keys depend on the design's outcomes, and are the JSON's
TAILS = (0.025, 0.975)


def by_dose(
    design: LiveDesign, patients: Patients, fit: Fit, posterior: Posterior | None
) -> list[DoseRow]:
    """A row of plain data for each dose. A figure that does not exist is None."""
    levels, counts = design.trial.levels, Counts.of(patients, fit)
    left_out_dlts = np.bincount(patients.dose[fit.had_dlt & ~fit.analysed] - 1, minlength=levels)
    columns: dict[str, Any] = {
        "dose_level": np.arange(1, levels + 1),
        "dose_label": design.trial.labels,
        **_amounts(design.trial),
        "patients": counts.treated,
        "evaluable": counts.evaluable,
        "unevaluable": counts.unevaluable,
    }
    for outcome in design.outcomes:
        event = EVENTS.index(outcome)
        yes, no = fit.yes[event], fit.no[event]
        if outcome == "dlt":
            yes = yes + left_out_dlts
        if posterior is None:
            low, high = clopper_pearson(yes, no)
        elif outcome in posterior["probabilities"]:
            low, high = credible(posterior["probabilities"][outcome], posterior["weights"])
        else:
            low = high = np.full(levels, np.nan)
        columns |= {
            outcome: fit.estimate[event],
            f"{outcome}_lower": low,
            f"{outcome}_upper": high,
            f"{outcome}_events": yes,
            f"{outcome}_known": yes + no,
            f"{outcome}_pending": np.bincount(
                patients.dose[fit.open[:, event]] - 1, minlength=levels
            ),
        }
    columns |= {name: x for name in CRITERIA if not np.isnan(x := getattr(fit, name)).all()}
    if "p_safe" in columns and posterior is None:
        columns["p_safe"] = _without_borrowed(design.order, fit.p_safe, counts.evaluable == 0)
    # With no limit there is nothing to be below, and a comparison has figures of its own.
    if "p_safe" in columns and (design.trial.limits.dlt is None or fit.arms):
        columns["p_safe"] = np.full(levels, np.nan)
    columns |= fit.details
    columns["admissible"] = fit.admissible.astype(bool)
    values = [
        [finite(value) for value in np.asarray(column).tolist()] for column in columns.values()
    ]
    return [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _amounts(trial: Trial) -> dict[str, list[float]]:
    """Two drugs have no one amount, so their `dose` is missing."""
    if not (grid := trial.grid):
        return {"dose": trial.doses}
    pairs = [grid.pair(level) for level in range(1, trial.levels + 1)]
    each = {f"amount_{drug}": [pair[k] for pair in pairs] for k, drug in enumerate(grid.drugs)}
    return {"dose": [np.nan] * trial.levels, **each}


def _without_borrowed(
    order: DoseOrder, p_safe: NDArray[Any], no_data: NDArray[np.bool_]
) -> NDArray[Any]:
    """With no model, the rules lend a dose without data the figure of the one below. It says
    nothing about that dose, so it is not shown."""
    lent = [
        min((p_safe[j - 1] for j in order.one_down(level)), default=1)
        for level in range(1, len(p_safe) + 1)
    ]
    return np.where(no_data & (p_safe == lent), np.nan, p_safe)


def figure_text(value: float) -> str:
    """One of a design's own figures for a dose. A count or a rank has no decimals."""
    return str(value) if isinstance(value, int) else f"{value:.3f}"


def finite(value: Any) -> Any:
    """None in place of NaN or infinity, which JSON lacks."""
    return None if isinstance(value, float) and not np.isfinite(value) else value


def credible(draws: NDArray[Any], weights: NDArray[Any] | None) -> NDArray[Any]:
    """Equal-tailed intervals as [end, dose], from draws or weighted nodes as [draw, dose]."""
    if weights is None:
        return np.asarray(np.quantile(draws, TAILS, axis=0))
    kept = weights > 1e-14 * weights.max()
    draws, weights, ends = draws[kept], weights[kept] / weights.sum(), []
    for values in draws.T:
        order = values.argsort()
        # A node stands for the mass on both sides of it.
        ends.append(np.interp(TAILS, weights[order].cumsum() - weights[order] / 2, values[order]))
    return np.array(ends).T


def clopper_pearson(yes: NDArray[Any], no: NDArray[Any]) -> NDArray[Any]:
    """Exact intervals of observed rates as [end, dose]; NaN without data."""
    from scipy.special import betaincinv

    low = np.where(yes > 0, betaincinv(np.maximum(yes, 1), no + 1, TAILS[0]), 0)
    high = np.where(no > 0, betaincinv(yes + 1, np.maximum(no, 1), TAILS[1]), 1)
    return np.where(yes + no > 0, [low, high], np.nan)
