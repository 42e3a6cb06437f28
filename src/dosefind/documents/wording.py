"""Words and figures as both documents write them."""

from collections.abc import Iterable, Mapping
from importlib.metadata import version

from dosefind.designs.rules import NAMES
from dosefind.documents.model import Strong
from dosefind.report.content import BLANK
from dosefind.report.dose_words import every_level
from dosefind.settings.trial import Trial
from dosefind.terms.reasons import REASONS

EVENT_NAMES = NAMES | {"dropout": "dropout"}
_CLOSE, _ALERT = "[close call]", "[alert]"
_FLAGS = {
    _CLOSE: "In a close call, the sampler's error could change the decision.",
    _ALERT: "A decision with an alert breaks one of the standard safeguards.",
}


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


def amounts_row(trial: Trial) -> list[str]:
    """The row under a header of the levels' labels: its name, and each level's amount."""
    unit = trial.dose_unit
    amounts = [trial.amount(level).removesuffix(f" {unit}") for level in every_level(trial)]
    return [f"Dose ({unit})" if unit else "Dose", *amounts]


def decision(trial: Trial, action: str, level: int | None, patients: int | None = None) -> str:
    """A decision in a few words."""
    if action == "treat" and level:
        who = f" {patients}" if patients else ""
        return f"Treat{who} at {trial.dose_name(level)}"
    if action == "finished":
        return f"Select {trial.dose_name(level)}" if level else "End, with no dose selected"
    return "Wait" if action == "wait" else "Stop, with no dose selected"


def flagged(said: str, *, close_call: bool, alert: bool) -> str:
    """A decision in a table of possible ones. One with an alert is in bold."""
    said = f"{said} {_CLOSE}" if close_call else said
    return Strong(f"{said} {_ALERT}") if alert else said


def flags_explained(decisions: Iterable[str]) -> str:
    """Sentences on the flags that these decisions have, each with a space before it."""
    text = " ".join(decisions)
    return "".join(f" {meaning}" for flag, meaning in _FLAGS.items() if flag in text)


def reason(code: str) -> str:
    if code == "model":  # most rows of a table have it, so it is short
        return "the design's rule"
    return REASONS.get(code, code.replace("_", " "))


def settings_in_words(value: object) -> str:
    """Settings under the names that a study file gives them."""
    if isinstance(value, Mapping):
        return "; ".join(f"{key}: {_nested(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_nested, value))}]"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _nested(value: object) -> str:
    said = settings_in_words(value)
    return f"({said})" if isinstance(value, Mapping) else said
