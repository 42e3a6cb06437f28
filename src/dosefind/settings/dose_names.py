"""Doses as a protocol names them: labels such as −1 or 2a, and amounts with their unit."""

import math
import re
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

_DASHES = str.maketrans("−–‑", "---")
_PREFIX = re.compile(r"^(?:dose[\s_]*level|level|dl)\s*(?=.)")
_AMOUNT = re.compile(r"\s*([0-9]*\.?[0-9]+)\s*([^\s0-9.].*?)\s*")

UNIT = (
    r"(?:[mµμunk]?g|mcg|c?gy|[mk]?i?u|units?|ml|[kmg]bq|mci|[mµμun]mol|cells)(?![^\W\d])"
    r"(?:(?:\s*/\s*|\s+per\s+)(?:m\s?\^?[2²]|[a-z]+))*"
)
"""A pattern for the common units of a dose, in lower case."""


def label_key(text: str) -> str:
    """What two spellings of one label share: `DL −1`, `level -1` and `-1` are the same."""
    return _PREFIX.sub("", text.strip().translate(_DASHES).casefold())


def unit_key(text: str) -> str:
    """What two spellings of one unit share, such as `µg/m²` and `mcg / m2`."""
    plain = re.sub(r"[\s^]", "", text.casefold().replace(" per ", "/")).replace("²", "2")
    return re.sub(r"^(?:μ|mc)(?=g)", "u", plain)


def unknown_level(key: str) -> str | None:
    """The remedy, if a level that a study without labels lacks looks like a protocol's own name."""
    if not re.fullmatch(r"0+|-[0-9]+[a-z]?|[0-9]+[a-z]", key):
        return None
    return (
        "levels count from 1 unless the study names them, so list the protocol's name for each "
        "dose in trial.dose_labels, such as [-1, 1, 2, 2a]"
    )


def level_named(text: str, labels: Sequence[str], doses: Sequence[float], unit: str | None) -> int:
    """The level, from 1, of an amount with its unit or of a label."""
    keys = [label_key(label) for label in labels]
    if label_key(text) in keys:
        return keys.index(label_key(text)) + 1
    if not (parts := _AMOUNT.fullmatch(text)):
        raise ValueError(f"give a level, an amount with its unit, or one of {', '.join(labels)}")
    if unit is None:
        raise ValueError(f"{text!r} has a unit; state it as trial.dose_unit too")
    if unit_key(parts[2]) != unit_key(unit):
        raise ValueError(f"is in {parts[2]}, but trial.dose_unit is {unit}; use that unit")
    for level, dose in enumerate(doses, 1):
        if math.isclose(dose, float(parts[1])):
            return level
    amounts = ", ".join(f"{dose:g}" for dose in doses)
    raise ValueError(f"{text} is not a dose of this trial; use one of {amounts} {unit}")


def _as_text(value: Any) -> Any:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    return f"{value:g}" if is_number else value


def _short(text: str) -> str:
    if not 0 < len(text.strip()) <= 40 or not text.isprintable():
        raise ValueError("needs 1 to 40 characters, with no tabs or line breaks")
    return text.strip()


ShortText = Annotated[str, AfterValidator(_short), BeforeValidator(_as_text)]
