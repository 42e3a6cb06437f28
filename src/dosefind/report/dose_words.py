"""How the report names doses: by the protocol's labels, with amounts where they have a unit."""

from collections.abc import Sequence

from dosefind.settings.trial import Trial


def every_level(trial: Trial) -> range:
    return range(1, trial.levels + 1)


def named(trial: Trial, level: int) -> str:
    """Such as `2a (25 mg)`, or with no unit `2a`."""
    label, amount = trial.label(level), trial.amount(level)
    return f"{label} ({amount})" if trial.dose_unit and label != amount else label


def headings(trial: Trial) -> list[str]:
    return [f"Dose {named(trial, level)}" for level in every_level(trial)]


def listed(trial: Trial, levels: Sequence[int]) -> str:
    """Such as `no dose`, `level 2` or `levels 2, 3`."""
    if not levels:
        return "no dose"
    noun = "level" if len(levels) == 1 else "levels"
    return f"{noun} {', '.join(named(trial, level) for level in levels)}"


def amounts(trial: Trial) -> str:
    """A sentence on every dose's amount."""
    return f"Dose amounts: {', '.join(trial.amount(level) for level in every_level(trial))}."
