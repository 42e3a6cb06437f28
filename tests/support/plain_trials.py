"""Whole trials in plain NumPy, written from the manual. They share no code with the core."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from support.exact_selection import one_patient


def wages_tait(truth, dlt_skeleton, response_skeletons, limits, randomised, size, trials):
    """The paper's design, for all trials at once. Gives the selections and the patients by dose."""
    rng, rows, doses = np.random.default_rng(1), np.arange(trials), len(dlt_skeleton)
    nodes = np.linspace(-6, 5, 89)
    skeletons = np.array([dlt_skeleton, *response_skeletons])
    chances = skeletons.T[:, :, None] ** np.exp(nodes)  # [dose, skeleton, node]
    density = np.tile(stats.norm.pdf(nodes, scale=1.34**0.5), (trials, len(skeletons), 1))
    margins = zip(truth["dlt"], truth["response"], strict=True)
    joint = np.array([one_patient(*p, truth.get("association", 0)).ravel() for p in margins])
    patients, dlts, responses = np.zeros((3, trials, doses), int)
    going, dose = np.ones(trials, bool), np.zeros(trials, int)

    def draw(weights):
        total = weights.cumsum(axis=1)
        return (total < rng.random((trials, 1)) * total[:, -1:]).sum(axis=1)

    for treated in range(size + 1):
        evidence = density.sum(axis=2)
        powers = np.exp(density @ nodes / evidence)
        tied = evidence[:, 1:] >= evidence[:, 1:].max(axis=1, keepdims=True) * (1 - 1e-9)
        chosen = 1 + draw(tied)
        acceptable = skeletons[0] ** powers[:, :1] <= limits["dlt"]
        acceptable[:, 0] = True
        estimates = acceptable * skeletons[chosen] ** powers[rows, chosen, None]
        # An exact 95% interval excludes a rate when the tail at that rate is under 2.5%.
        going &= stats.binom.sf(dlts[:, 0] - 1, patients[:, 0], limits["dlt"]) >= 0.025
        if treated > randomised:
            last = responses[rows, dose], patients[rows, dose]
            going &= stats.binom.cdf(*last, limits["response"]) >= 0.025
        if treated == size:
            break
        dose = draw(estimates) if treated < randomised else estimates.argmax(axis=1)
        dlt, response = np.divmod(draw(joint[dose]), 2)
        for counts, more in ((patients, 1), (dlts, dlt), (responses, response)):
            counts[rows, dose] += going * more
        events = np.column_stack([dlt, *[response] * len(response_skeletons)])
        density *= np.where(events[:, :, None], chances[dose], 1 - chances[dose])
    return {"selected": going * (1 + estimates.argmax(axis=1)), "patients": patients}


DOWN, STAY, UP = -1, 0, 1


@dataclass
class Patient:
    backfill: bool
    dlt: bool
    known_at: float
    responds_at: float


class BackfillBoin:
    """BF-BOIN on a reference case's settings. The windows are 1, and a response is seen at the end.

    Arrivals with no place are turned away, and a DLT has a Weibull time with half in each half.
    """

    def __init__(self, given):
        self.given, self.rng, target = given, np.random.default_rng(1), given["target"]
        self.escalate, self.de_escalate = (
            np.log((1 - low) / (1 - high)) / (special.logit(high) - special.logit(low))
            for low, high in ((0.6 * target, target), (target, 1.4 * target))
        )
        self.doses = len(given["p_dlt"])

    def run(self, trials):
        selected, patients = zip(*(self.trial() for _ in range(trials)), strict=True)
        return {"selected": np.array(selected), "patients": np.array(patients)}

    def trial(self):
        self.at = [[] for _ in range(self.doses)]
        self.now, self.remaining, dose = 0.0, self.doses, 0
        for cohorts_left in reversed(range(self.given["escalation_patients"] // 3)):
            ends = 0
            for _ in range(3):
                ends = max(ends, self.treat(dose, backfill=False).known_at)
                self.await_arrival()
            while cohorts_left and self.now < ends:
                if (lower := self.open_dose(dose)) is not None:
                    self.treat(lower, backfill=True)
                self.await_arrival()
            if not cohorts_left:
                break
            self.eliminate(self.now)
            following = min(max(self.next_dose(dose), 0), self.remaining - 1)
            enough = self.treated(dose) >= self.given["n.earlystop"]
            if following < 0 or (following == dose and enough):
                break
            dose = following
        self.eliminate(np.inf)
        return self.select(), [self.treated(dose) for dose in range(self.doses)]

    def await_arrival(self):
        gap, poisson = 1 / self.given["accrual_rate"], "poisson" in self.given.get("arrivals", "")
        self.now += self.rng.exponential(gap) if poisson else self.rng.uniform(0, 2 * gap)

    def treat(self, dose, backfill):
        whole, half = -np.log1p(-self.given["p_dlt"][dose] * np.array([1, 0.5]))
        time = (self.rng.exponential() / whole) ** (1 / np.log2(whole / half))
        responds = self.rng.random() < self.given["p_response"][dose]
        seen = self.now + 1 if responds else np.inf
        self.at[dose].append(Patient(backfill, time < 1, self.now + min(time, 1), seen))
        return self.at[dose][-1]

    def treated(self, dose):
        return len(self.at[dose])

    def counts(self, low, high, when=None):
        """The DLTs and the evaluated patients, pooled over these doses."""
        when = when or self.now
        known = [p.dlt for own in self.at[low : high + 1] for p in own if p.known_at <= when]
        return sum(known), len(known)

    def move(self, low, high):
        dlts, known = self.counts(low, high)
        if not known or ((dlts, known) == (1, 3) and self.given.get("stay_on_1_of_3", True)):
            return STAY
        return int(dlts / known <= self.escalate) - int(dlts / known >= self.de_escalate)

    def eliminate(self, when):
        for dose in reversed(range(self.remaining)):
            dlts, treated = self.counts(dose, dose, when)[0], self.treated(dose)
            below = special.betainc(1 + dlts, 1 + treated - dlts, self.given["target"])
            if treated >= 3 and below < 0.05:
                self.remaining = dose

    def open_dose(self, current):
        found, responded = None, False
        for dose in range(min(current, self.remaining)):
            if self.move(dose, dose) == self.move(dose, dose + 1) == DOWN:
                break
            responded |= any(p.responds_at <= self.now for p in self.at[dose])
            if responded and self.treated(dose) < self.given["cap"]:
                found = dose
        return found

    def next_dose(self, current):
        own = self.move(current, current)
        backfilled = [b for b in range(current) if any(p.backfill for p in self.at[b])]
        conflicts = [
            b for b in backfilled if self.move(b, b) == DOWN or self.move(b, b) < own == UP
        ]
        if not conflicts:
            return current + own
        low = max(conflicts)
        pooled = self.move(low, current)
        if pooled == DOWN:
            return max(
                (k for k in range(low, current) if self.move(low, k) != DOWN), default=low - 1
            )
        return current + (STAY if own == DOWN else pooled)

    def select(self):
        tried = [dose for dose in range(self.remaining) if self.treated(dose)]
        if not tried:
            return 0
        dlts, known = np.array([self.counts(dose, dose, np.inf) for dose in tried]).T
        mean = (dlts + 0.05) / (known + 0.1)
        rates = optimize.isotonic_regression(mean, weights=(known + 1.1) / mean / (1 - mean)).x
        return 1 + tried[abs(rates + 1e-10 * np.array(tried) - self.given["target"]).argmin()]
