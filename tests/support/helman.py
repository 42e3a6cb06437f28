"""The dissertation's trial and scenarios, and its model in plain NumPy."""

import numpy as np
import pandas as pd

from dosefind.terms.events import SEQUENCES
from support.trials import REFERENCE

TRIAL = {
    "doses": [10, 20, 40, 65, 100],
    "windows": {"dlt": 52, "reduction": 52},
    "limits": {"dlt": 0.2, "reduction": 0.4, "interruption": 0.4},
    "accrual": {"mean_gap": 10 / 7},
}
SCALE = {-1: 0.025, 0: 0.05, 1: 0.1, 2: 0.2, 3: 0.4, 4: 0.65, 5: 1.0}
SCENARIOS = pd.read_csv(REFERENCE / "helman-2023-scenarios.csv")


def scenario_of(row):
    hazards = {name: getattr(row, name) for name in ("alpha", "lambda1", "lambda2", "beta1")}
    if row.hazard != "constant":
        hazards |= {"form": "cox-weibull", "beta0": row.beta0, "below_lowest": 0.05}
        hazards |= {"dose_scale": [0.1, 0.2, 0.4, 0.6, 0.7]}
    return {"hazards": hazards, "limits": {"dlt": row.dlt_limit, "reduction": row.reduction_limit}}


def exits(events, dose, history, p):
    """The rate of each event that can come next, per unit of t^α."""
    first, second = SEQUENCES[events]
    x = SCALE[dose - sum("reduction" in event for event in history)]
    once, twice = x ** np.exp(p["beta1"]), x ** np.exp(p["beta1"] + p["beta2"])
    if not history:
        return {"dlt": p["lambda2"] * x} | {name: p["lambda1"] * x / len(first) for name in first}
    if len(history) == 2:
        return {"dlt": p["lambda2"] * twice}
    return {"dlt": p["lambda2"] * once} | ({second: p["lambda1"] * twice} if second else {})


def log_likelihood(events, patients, p, integral):
    """`patients` holds (dose, follow-up, {event: time}). `integral(a, b)` is that of α·t^(α−1)."""
    total = 0
    for dose, follow_up, times in patients:
        history, since = [], 0
        for event, time in sorted(times.items(), key=lambda item: item[1]):
            rates = exits(events, dose, history, p)
            total += np.log(rates[event] * p["alpha"] * time ** (p["alpha"] - 1))
            total -= sum(rates.values()) * integral(since, time)
            history, since = [*history, event], time
        if "dlt" not in times:
            total -= sum(exits(events, dose, history, p).values()) * integral(since, follow_up)
    return total
