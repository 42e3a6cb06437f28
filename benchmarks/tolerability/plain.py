"""The tolerability model in plain NumPy and SciPy, written from the equations on its page."""

import numpy as np
from scipy.linalg import expm

from dosefind.terms.events import SEQUENCES

TRIAL = {
    "doses": [10, 20, 40, 65, 100],
    "windows": {"dlt": 52, "reduction": 52},
    "limits": {"dlt": 0.2, "reduction": 0.4},
    "accrual": {"mean_gap": 1.5},
}
GRID = TRIAL | {"doses": {"a": [10, 20, 40], "b": [50, 100, 200]}}


class Plain:
    """Parameters are a dict of arrays, named as in a live fit's posterior."""

    def __init__(self, design, trial):
        self.first, self.second = SEQUENCES[design.events]
        self.names = ["dlt", *self.first, *([self.second] if self.second else [])]
        self.windows = {name: trial.window(name) for name in self.names}
        given = design.parameters(trial, 30)
        self.position, self.priors = np.array(given["model"]["position"]), given["prior"]
        self.places = np.argsort(given["model"]["orders"], axis=1)  # [order, dose]

    def prior(self, random, count):
        form, rates = (
            random.multivariate_normal(part["mean"], part["covariance"], count).T
            for part in (self.priors["form"], self.priors["rates"])
        )
        p = {"shape": np.exp(form[0]), "relief": 1 / (1 + np.exp(-form[1]))}
        for name, slope, rate in zip(self.names, form[2:], rates, strict=True):
            p |= {f"{name}_slope": np.exp(slope), f"{name}_log_hazard": rate}
        if len(self.places) > 1:
            p["order"] = 1 + random.choice(len(self.places), count, p=self.priors["orders"])
        return p

    def rates(self, p, level, state):
        """The hazards per unit of t^α, by event, of a patient who has had `state` events."""
        at_risk = ["dlt", *(self.first, [self.second] if self.second else [], [])[state]]
        place, found = self.places[np.asarray(p.get("order", 1), int) - 1, level - 1], {}
        for name in at_risk:
            x = self.position[place] - (p["relief"] if name == "dlt" and state else 0)
            hazard = np.exp(p[f"{name}_log_hazard"] + p[f"{name}_slope"] * x)
            found[name] = hazard / self.windows[name] ** p["shape"]
        return found

    def log_likelihood(self, p, doses, follow_up, times):
        shape, total = p["shape"], 0
        for i, level in enumerate(doses):
            seen = sorted((t[i], name) for name, t in times.items() if t[i] <= follow_up[i])
            if not seen or seen[-1][1] != "dlt":
                seen.append((follow_up[i], None))
            start = 0
            for state, (end, name) in enumerate(seen):
                rates = self.rates(p, level, state)
                total = total - sum(rates.values()) * (end**shape - start**shape)
                if name:
                    total = total + np.log(rates[name] * shape * end ** (shape - 1))
                start = end
        return total

    def times(self, p, doses, random):
        """Event times from one set of parameters."""
        times = {name: np.full(len(doses), np.inf) for name in self.names}
        for i, level in enumerate(doses):
            clock, name, state = 0, None, 0
            while name != "dlt":
                rates = self.rates(p, level, state)
                wait, name = min((random.exponential() / rate, k) for k, rate in rates.items())
                clock, state = clock + wait, state + 1
                times[name][i] = clock ** (1 / p["shape"])
        return times

    def risks(self, p, level):
        """Each event's probability as [draw]: the mass that it moves to an absorbing state."""
        found = {}
        for name in self.names:
            flow = np.zeros((len(p["shape"]), 5, 5))  # three states, the event, and any other end
            for state in range(2 + bool(self.second)):
                for event, rate in self.rates(p, level, state).items():
                    target = 3 if event == name else 4 if event == "dlt" else state + 1
                    flow[:, state, target] += rate
                    flow[:, state, state] -= rate
            found[name] = expm(flow * (self.windows[name] ** p["shape"])[:, None, None])[:, 0, 3]
        return found
