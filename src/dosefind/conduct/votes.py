"""Settle a sampler's decision by a vote of short fits, which is far quicker than one long fit."""

from collections import Counter
from typing import NamedTuple

from dosefind.conduct.live import Choice, LiveDesign, is_sampled
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit

CLEAR = 0.8  # a decision with this share of the votes needs no long fit


class Ballot(NamedTuple):
    lead: int  # voting ends once a clear decision is this far ahead of all the others together
    most: int  # votes
    warm_up: int  # fits that do not vote


# A decision that gets only a third of all short fits wins early at most once in 2^lead ballots.
CAREFUL = Ballot(lead=12, most=48, warm_up=4)
QUICK = Ballot(lead=5, most=20, warm_up=1)


class Vote(NamedTuple):
    fit: Fit  # one that gave the commonest decision
    share: float  # of the short fits that gave it

    @property
    def is_clear(self) -> bool:
        return self.share >= CLEAR


def vote(design: LiveDesign, patients: Patients, ballot: Ballot = CAREFUL) -> Vote | None:
    """None if no sampler is used, or if the decision depends on the seed in another way too."""
    votes: Counter[Choice] = Counter()
    fits: dict[Choice, Fit] = {}
    for cast, fit in enumerate(design.short_fits(patients, warm_up=ballot.warm_up), 1):
        if fit.arms or not is_sampled(fit):
            return None
        votes[Choice.of(fit)] += 1
        fits[Choice.of(fit)] = fit
        ((leader, count),) = votes.most_common(1)
        result = Vote(fits[leader], count / cast)
        if cast == ballot.most or (result.is_clear and count - (cast - count) >= ballot.lead):
            break
    return result
