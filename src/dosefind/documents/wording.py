"""Words and figures as both documents write them."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version

from dosefind.designs.rules import NAMES
from dosefind.report.content import BLANK
from dosefind.settings.trial import Trial
from dosefind.terms.reasons import REASONS

EVENT_NAMES = NAMES | {"dropout": "dropout"}


def software() -> str:
    return f"dosefind {version('dosefind')}"


def series(items: Iterable[str], last: str = "and") -> str:
    """Such as `a, b and c`."""
    *first, final = items
    return f"{', '.join(first)} {last} {final}" if first else final


def percent(share: float | None, digits: int = 1) -> str:
    return BLANK if share is None else f"{100 * share:.{digits}f}"


def dose_heading(trial: Trial, level: int) -> str:
    """A dose in a table, such as `2a (25 mg)`."""
    return trial.dose_name(level).removeprefix("level ")


def decision(trial: Trial, action: str, level: int | None, patients: int | None = None) -> str:
    """A decision in a few words."""
    if action == "treat" and level:
        who = f" {patients}" if patients else ""
        return f"Treat{who} at {trial.dose_name(level)}"
    if action == "finished":
        return f"Select {trial.dose_name(level)}" if level else "End, with no dose selected"
    return "Wait" if action == "wait" else "Stop, with no dose selected"


def reason(code: str) -> str:
    return REASONS.get(code, code.replace("_", " "))


def settings_in_words(value: object) -> str:
    """Settings under the names that a study file gives them."""
    if isinstance(value, Mapping):
        return "; ".join(
            f"{key} ({settings_in_words(item)})"
            if isinstance(item, Mapping)
            else f"{key}: {settings_in_words(item)}"
            for key, item in value.items()
        )
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(settings_in_words, value))}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
