"""What the 3+3 and the rolling six say of a dose that they have found too toxic."""

from dosefind.core.fit import Fit
from dosefind.settings.trial import Trial
from dosefind.terms.events import EVENTS

DLT = EVENTS.index("dlt")


def lowest_too_toxic(trial: Trial, fit: Fit) -> str | None:
    """It need not be the current dose: backfill, or a departure from the design, can show it."""
    counts = zip(fit.yes[DLT], fit.no[DLT], fit.admissible, strict=True)
    for level, (dlts, free, admissible) in enumerate(counts, 1):
        if not admissible and dlts >= 2 and 3 * dlts >= dlts + free:
            return (
                f"level {trial.label(level)} is too toxic, with {dlts} DLTs in {dlts + free} "
                "evaluated, and so is every dose above it"
            )
    return None
