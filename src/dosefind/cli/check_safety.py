"""What `dosefind check` says of designs that are reckless when everyone has a DLT."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from dosefind.conduct.counts import plural
from dosefind.conduct.probes import safety_warnings
from dosefind.designs.base import Design
from dosefind.settings.trial import Trial

MOST_CANDIDATES = 20  # of one sweep, since each costs up to a hundred fits
MOST_NAMED = 2  # candidates in one warning; other designs are all named


class Use(NamedTuple):
    """A design, with a trial and a sample size that it runs with."""

    name: str
    swept: str  # the design whose candidate this is, or nothing
    design: Design
    trial: Trial
    sample_size: int


def safety_lines(uses: Iterable[Use]) -> Iterator[str]:
    """Designs with the same warning share a line."""
    warned: dict[str, list[Use]] = {}
    candidates = Counter[str]()
    for use in uses:
        if use.swept:
            candidates[use.swept] += 1
        if candidates[use.swept] <= MOST_CANDIDATES:
            for warning in safety_warnings(use.design, use.trial, use.sample_size):
                warned.setdefault(warning, []).append(use)
    for warning, sharing in warned.items():
        yield f"warning: {_named(sharing)}: {warning}"
    for name, count in candidates.items():
        if count > MOST_CANDIDATES:
            yield (
                f"{name}: only the first {MOST_CANDIDATES} of its {count:,} candidates were tried "
                "on cohorts in which everyone has a DLT. Check the one that you choose."
            )


def _named(uses: list[Use]) -> str:
    swept = [use.name for use in uses if use.swept]
    names = ", ".join([*(use.name for use in uses if not use.swept), *swept[:MOST_NAMED]])
    if len(swept) > MOST_NAMED:
        return f"{names} and {plural(len(swept) - MOST_NAMED, 'more candidate')}"
    return names
