"""Generated scenarios for dose-reduction designs, in four families. A name starts with its family.

h        Helman's two hazard models, scaled so that one dose lies on a limit
smooth   log hazards that rise in uneven steps, and cross the limits anywhere between doses
pu       the pseudo-uniform curves of `random_scenarios`
toxic    the lowest dose is far over a limit
"""

from math import log1p
from typing import Any

import numpy as np
from numpy.random import Generator

from dosefind.truth.multistate import event_probabilities, rates_of
from dosefind.truth.settings import Hazards

Section = dict[str, Any]  # of a study file
LIMITS = {"dlt": 0.2, "reduction": 0.4}
RATES = {"dlt": "lambda2", "reduction": "lambda1"}
SHARES = {"h": 12, "smooth": 20, "pu": 15, "toxic": 2}  # as in the confirmation battery


def study(
    seed: int, multiple: int, doses: int = 5, window: float = 52, gap: float = 10 / 7
) -> Section:
    """A study with no designs, and `multiple` times the battery's numbers of scenarios."""
    random = np.random.default_rng([seed, doses])
    families = {"h": _helman, "smooth": _smooth, "toxic": _toxic}
    return {
        "seed": seed,
        "trial": {
            "doses": list(range(1, doses + 1)),
            "windows": dict.fromkeys(LIMITS, window),
            "limits": LIMITS,
            "accrual": {"mean_gap": gap},
        },
        "scenarios": {
            f"{family}-{k + 1}": draw(random, k % doses, doses, window)
            for family, draw in families.items()
            for k in range(multiple * SHARES[family])
        },
        "random_scenarios": {"pu": {"count": multiple * SHARES["pu"]}},
    }


def on_grid(seed: int, count: int) -> Section:
    """A study of 3 × 3 pairs with 24-week windows, and so many smooth and pseudo-uniform scenarios
    each. Neither family is confined to the six orders that a design weighs."""
    random = np.random.default_rng([seed, 3, 3])
    return {
        "seed": seed,
        "trial": {
            "doses": {"a": [1, 2, 3], "b": [1, 2, 3]},
            "windows": dict.fromkeys(LIMITS, 24),
            "limits": LIMITS,
            "accrual": {"mean_gap": 10 / 7},
        },
        "scenarios": {f"smooth-{k + 1}": _smooth_grid(random, k % 9) for k in range(count)},
        "random_scenarios": {"pu": {"count": count}},
    }


def _smooth_grid(random: Generator, place: int) -> Section:
    """The drugs' log hazards add, and each outcome weighs the two a little differently. One outcome
    crosses its limit just above this place in its own order, and the other there or higher."""
    rises = random.lognormal(np.log(0.5), 0.4, (2, 1)) * random.lognormal(0, 0.3, (2, 3))
    delays, curves = random.permutation([0, abs(random.normal(0, 0.5))]), {}
    for (name, limit), delay in zip(LIMITS.items(), delays, strict=True):
        a, b = rises.cumsum(axis=1) * random.lognormal(0, 0.2, (2, 1))
        log_hazards = np.add.outer(a, b)
        ranked = np.append(np.sort(log_hazards, axis=None), log_hazards.max() + 0.3)
        crossing = random.uniform(ranked[place], ranked[place + 1]) + delay
        curves[name] = -np.expm1(log1p(-limit) * np.exp(log_hazards - crossing))
    return _stated(curves, float(random.choice([0.6, 0.8, 1, 1.4])))


def _helman(random: Generator, dose: int, doses: int, window: float) -> Section:
    """One outcome is on its limit at `dose`. The other is too, or is well below."""
    hazards: Section = {"beta1": -0.5}
    if random.random() < 0.6:
        scale = np.interp(np.linspace(0, 4, doses), range(5), [0.1, 0.2, 0.4, 0.6, 0.7])
        hazards = {"form": "cox-weibull", "beta0": -0.5, "beta1": 2, "below_lowest": 0.05}
        hazards |= {"dose_scale": scale.round(4).tolist()}
        hazards |= {"alpha": float(random.choice([0.5, 0.8, 1.1]))}
    slack = [(1, 1), (1, 0.62), (0.6, 1)][random.integers(3)]
    targets = {name: LIMITS[name] * share for name, share in zip(LIMITS, slack, strict=True)}
    hazards |= dict.fromkeys(RATES.values(), 0.01)
    for _ in range(12):
        given = Hazards.model_validate(hazards)
        rates = rates_of(given, "reduction", doses)[dose]
        found = event_probabilities(rates, "reduction", window**given.alpha)
        for name, key in RATES.items():
            hazards[key] *= log1p(-targets[name]) / log1p(-found[name])
    return {"hazards": hazards | {key: float(f"{hazards[key]:.4g}") for key in RATES.values()}}


def _smooth(random: Generator, dose: int, doses: int, window: float) -> Section:
    """One outcome crosses its limit just above `dose`, and the other there or higher."""
    position = np.cumsum(random.lognormal(0, 0.3, doses + 1))
    crossing = random.uniform(position[dose], position[dose + 1])
    slope = random.lognormal(np.log(0.58), 0.3) * np.sqrt(5 / doses)
    later = random.permutation([0, abs(random.normal(0, 1))])
    curves = {}
    for (name, limit), delay in zip(LIMITS.items(), later, strict=True):
        log_ratio = slope * random.lognormal(0, 0.2) * (position[:doses] - crossing - delay)
        curves[name] = -np.expm1(log1p(-limit) * np.exp(log_ratio))
    return _stated(curves, float(random.choice([0.6, 0.8, 1, 1.4])))


def _toxic(random: Generator, dose: int, doses: int, window: float) -> Section:
    over = {"dlt": random.uniform(0.36, 0.46), "reduction": random.uniform(0.3, 0.55)}
    if random.random() < 0.5:
        over = {"dlt": random.uniform(0.1, 0.22), "reduction": random.uniform(0.61, 0.7)}
    rise = np.exp(random.uniform(0.15, 0.4) * np.arange(doses))
    curves = {name: -np.expm1(log1p(-lowest) * rise) for name, lowest in over.items()}
    return _stated(curves, float(random.choice([0.8, 1, 1.2])))


def _stated(curves: dict[str, Any], shape: float) -> Section:
    return {
        "dlt": curves["dlt"].clip(0.001, 0.75).round(3).tolist(),
        "reduction": curves["reduction"].clip(0.001, 0.8).round(3).tolist(),
        "onset": {"distribution": "weibull", "shape": shape},
    }
