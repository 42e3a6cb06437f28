"""Notes on a study that is valid, but may not say what its author meant."""

from collections.abc import Iterable, Iterator, Sequence

from dosefind.settings.dose_names import label_key
from dosefind.settings.trial import Trial
from dosefind.truth.resolve import Truth

MOST_NAMED = 5


def on_start_dose(trial: Trial) -> Iterator[str]:
    """A bare number is a position, which may be another dose's amount or label."""
    number = trial.start_dose
    if not isinstance(number, int) or trial.path_levels:
        return
    stated = "start_dose" in trial.model_fields_set
    read = f"start_dose: {number}" if stated else "the default start_dose"
    read += f" counts levels from the lowest, so the first dose is {trial.dose_name(number)}"
    for level, (amount, label) in enumerate(zip(trial.doses, trial.labels, strict=True), 1):
        if level == number:
            continue
        other = trial.dose_name(level)
        if stated and amount == number and not trial.drugs:
            remedy = trial.amount(level) if trial.dose_unit else level
            yield (
                f"{read}. {number} is also an amount, that of {other}; to start there, write "
                f"start_dose: {remedy}"
            )
        if label_key(label) == str(number):
            yield (
                f"{read}. {number} is also the label of {other}; to start there, write "
                f"start_dose: DL{number}"
            )


def on_truths(truths: Iterable[tuple[str, Trial, Truth]]) -> Iterator[str]:
    """One note for each kind of doubt, however many of the named scenarios raise it."""
    falls, disagreements = [], []
    for name, trial, truth in truths:
        if fall := _fall(trial, truth.probabilities["dlt"]):
            falls.append(f"{name!r} ({fall})")
        if rules := truth.rival_rules:
            disagreements.append(
                f"{name!r} (closest: {_levels(trial, rules.closest)}; "
                f"highest-safe: {_levels(trial, rules.highest_safe)})"
            )
    if falls:
        yield (
            f"the DLT probability falls with dose in {_scenarios(falls)}. Most designs assume "
            "that it rises; check for a slip"
        )
    if disagreements:
        yield (
            "the rules `closest` and `highest-safe` disagree on the correct dose in "
            f"{_scenarios(disagreements)}. The ranking of the designs may depend on `correct.rule`"
        )


def _fall(trial: Trial, dlt: Sequence[float]) -> str | None:
    order = trial.order
    for level, lower in enumerate(dlt, 1):
        for up in order.above(level):
            # Solved probabilities may differ in their last digits.
            if dlt[up - 1] < lower - 1e-6 and up in order.one_up(level):
                return (
                    f"from {lower:.3g} at level {trial.label(level)} "
                    f"to {dlt[up - 1]:.3g} at level {trial.label(up)}"
                )
    return None


def _levels(trial: Trial, levels: Sequence[int]) -> str:
    return f"level {' or '.join(map(trial.label, levels))}" if levels else "no dose"


def _scenarios(found: list[str]) -> str:
    distinct = list(dict.fromkeys(found))
    if len(distinct) == 1:
        return f"the scenario {distinct[0]}"
    text = f"the scenarios {', '.join(distinct[:MOST_NAMED])}"
    if len(distinct) > MOST_NAMED:
        text += f" and {len(distinct) - MOST_NAMED:,} more"
    return text
