"""The logistic model of two drugs, with either interaction and with or without pending patients."""

import numpy as np
from scipy.special import expit

from benchmarks.sbc.model import Model

PAIRS = np.array([(a, b) for a in (0, 10, 20) for b in (0, 50, 100)][1:])
WEAK = {"weight": 1, "mean": [-1.5, 0], "sd": [2, 1], "corr": 0}
MIXTURES = {
    "interaction": "linear",
    "prior_a": [
        {"weight": 0.7, "mean": [-3, 0.3], "sd": [0.4, 0.3], "corr": -0.5},
        WEAK | {"weight": 0.3},
    ],
    "prior_b": [
        {"weight": 0.5, "mean": [-2.5, -1], "sd": [0.3, 0.3], "corr": 0.4},
        {"weight": 0.5, "mean": [0, 0.7], "sd": [0.5, 0.3], "corr": 0},
    ],
}
REFERENCES, ETA = [15, 80], {"mean": 0.2, "sd": 1.121}


class TwoDrugBlrm(Model):
    trial = {"doses": {"a": [0, 10, 20], "b": [0, 50, 100]}, "windows": {"dlt": 6}}  # noqa: RUF012
    window, gap = 6, 1
    dose = np.repeat([1, 3, 4, 5, 7, 8, 7, 4], 3)

    def __init__(self, *, live, **design):
        usual = {"prior_a": [WEAK], "prior_b": [WEAK], "interaction": "saturating"}
        fixed = {"reference_doses": REFERENCES, "prior_eta": ETA, "safeguards": "none"}
        super().__init__(live=live, **usual | fixed | design)

    def follow_up(self, size):
        """Only the time-to-event form is given patients who are part of the way through."""
        partial = self.design["method"] == "tite-blrm"
        return super().follow_up(size) if partial else np.full(size, float(self.window))

    def prior(self, random):
        p = {"eta": random.normal(ETA["mean"], ETA["sd"])}
        for drug in "ab":
            parts = self.design[f"prior_{drug}"]
            part = parts[random.choice(len(parts), p=[x["weight"] for x in parts])]
            correlation = np.array([[1, part["corr"]], [part["corr"], 1]])
            p[f"intercept_{drug}"], p[f"log_slope_{drug}"] = random.multivariate_normal(
                part["mean"], correlation * np.outer(part["sd"], part["sd"])
            )
        return p

    def risks(self, p):
        a, b = (PAIRS[self.dose - 1] / REFERENCES).T
        x = np.exp(p["intercept_a"]) * a ** np.exp(p["log_slope_a"])
        y = np.exp(p["intercept_b"]) * b ** np.exp(p["log_slope_b"])
        growth = a * b if self.design["interaction"] == "linear" else 2 * a * b / (1 + a * b)
        return expit(np.log((1 + x) * (1 + y) - 1) + p["eta"] * growth)

    def times(self, p, random):
        had_dlt = random.random(len(self.dose)) < self.risks(p)
        return {"dlt": np.where(had_dlt, random.uniform(0, self.window, len(self.dose)), np.inf)}

    def derived(self, p, patients):
        risks, seen = self.risks(p), patients.follow_up / self.window
        each = np.log(np.where(patients.seen("dlt"), risks, 1 - seen * risks))
        return {"log likelihood": each.sum(axis=1), "risk at the last dose": risks[:, -1]}
