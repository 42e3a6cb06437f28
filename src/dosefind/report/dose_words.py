"""How the report names doses: by the protocol's labels, with amounts where they have a unit."""

from collections.abc import Sequence

from dosefind.settings.trial import Trial


def every_level(trial: Trial) -> range:
    return range(1, trial.levels + 1)


def named(trial: Trial, level: int) -> str:
    """Such as `2a (25 mg)`, or with no unit `2a`."""
    label, amount = trial.label(level), trial.amount(level)
    return f"{label} ({amount})" if (trial.dose_unit or trial.grid) and label != amount else label


def headings(trial: Trial) -> list[str]:
    return [f"Dose {named(trial, level)}" for level in every_level(trial)]


def order_in_words(trial: Trial) -> str:
    """A sentence on which doses are known to be higher, with a space before it; or nothing."""
    if trial.order.is_one_order:
        return ""
    if trial.grid:
        return (
            " One dose is above another if it has at least as much of both drugs. Other pairs "
            "cannot be compared, whatever their levels' numbers."
        )
    steps = [
        f"{trial.label(level)} is below {' and '.join(map(trial.label, higher))}"
        for level in every_level(trial)
        if (higher := trial.order.one_up(level))
    ]
    known = f"Level {'; '.join(steps)}. " if steps else ""
    return f" {known}Doses that this leaves unordered cannot be compared."


def overdose_in_words(trial: Trial, in_one_order: str) -> str:
    """What an overdose is, as the end of a sentence."""
    if trial.order.is_one_order:
        return in_one_order
    return (
        "any dose that is above a correct one or exceeds the limit of a toxicity, unless it is at "
        "or below a correct one"
    )


def listed(trial: Trial, levels: Sequence[int]) -> str:
    """Such as `no dose`, `level 2` or `levels 2, 3`."""
    if not levels:
        return "no dose"
    noun = "level" if len(levels) == 1 else "levels"
    return f"{noun} {', '.join(named(trial, level) for level in levels)}"


def amounts(trial: Trial) -> str:
    """A sentence on every dose's amount."""
    return f"Dose amounts: {', '.join(trial.amount(level) for level in every_level(trial))}."
