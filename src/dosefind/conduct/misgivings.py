"""Notes on a dose that breaks no safeguard, but that a committee should look at twice."""

from collections.abc import Iterator

from dosefind.conduct.counts import Counts
from dosefind.conduct.live import LiveDesign
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit

PROBABLY_OVER = 0.9


def misgivings(design: LiveDesign, patients: Patients, fit: Fit) -> Iterator[str]:
    if not fit.dose:
        return
    if fit.reason == "fill_cohort" and design.order.is_above(fit.dose, fit.model_dose or fit.dose):
        label = design.trial.label
        yield (
            f"The cohort at level {label(fit.dose)} is filled because it was begun, but the design "
            f"would now choose level {label(fit.model_dose)}. Consider ending the cohort early."
        )
    if design.standard.limit:
        counts = Counts.of(patients, fit)
        yield from _too_few(design, counts, fit.dose, design.standard.limit)
        yield from _toxic_below(design, counts, fit.dose, design.standard.limit)


def _too_few(design: LiveDesign, counts: Counts, level: int, limit: float) -> Iterator[str]:
    standard = design.standard
    chance = counts.chance_over(level, limit)
    is_few = counts.treated[level - 1] < standard.closing_patients
    if is_few and standard.closing_probability and chance > standard.closing_probability:
        yield (
            f"Level {design.trial.label(level)} has had {counts.dlts_in(level)}. No safeguard "
            f"closes a dose on fewer than {standard.closing_patients} patients, but under a "
            f"uniform prior its DLT rate exceeds {limit:.4g} with probability {chance:.3f}. "
            "Consider a lower dose."
        )


def _toxic_below(design: LiveDesign, counts: Counts, level: int, limit: float) -> Iterator[str]:
    """Late DLTs, or those of backfill patients, can come after the trial has moved up."""
    for lower in design.order.below(level):
        chance = counts.chance_over(lower, limit)
        if counts.dlts[lower - 1] > 1 and chance > PROBABLY_OVER:
            yield (
                f"Level {design.trial.label(lower)}, which is below the dose chosen, has had "
                f"{counts.dlts_in(lower)}. Under a uniform prior its DLT rate exceeds {limit:.4g} "
                f"with probability {chance:.3f}. Consider a lower dose."
            )
