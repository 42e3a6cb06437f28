"""The building blocks of every typed section of a study file."""

import os
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

MAX_DOSES = 64
MAX_COUNT = 2**31 - 1  # the core holds a count in a C int
MAX_PATIENTS = 10_000


class Settings(BaseModel):
    """A section of a study file: immutable, and with no unknown keys.

    The docstring under each field is its description in the JSON Schema and the reference.
    Finding them in the source would slow every command, so only tools/reference.py asks for them.
    """

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings="DOSEFIND_DESCRIBE_KEYS" in os.environ,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise KeyProblem(key, f"unknown key; {suggest(key, cls.model_fields)}")
        return data


class KeyProblem(ValueError):
    """A problem with one key of the section being checked. `key` may be a dotted path."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for a word that is not among the choices."""
    choices = list(choices)
    close = get_close_matches(str(word).lower(), choices, n=1, cutoff=0.6)
    if close:
        return f"did you mean {close[0]!r}?"
    return "use one of " + ", ".join(choices[:30]) + (", ..." if len(choices) > 30 else "")


def per_dose(key: str, values: Sequence[Any], doses: int) -> list[Any]:
    """`values` as a list, if there is one for each dose."""
    if len(values) != doses:
        raise KeyProblem(
            key, f"has {len(values)} values but trial.doses has {doses}; give one for each dose"
        )
    return list(values)


def _ascending(values: list[float]) -> list[float]:
    for lower, higher in pairwise(values):
        if higher <= lower:
            raise ValueError(f"must rise with dose, but {higher:g} follows {lower:g}")
    return values


def _is_percent(value: Any) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")


def fits_the_core(count: float) -> float:
    if count > MAX_COUNT:
        raise ValueError(f"{count} is too large; give a smaller number")
    return count


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    if _is_percent(value):
        try:
            return float(f"{value.rstrip()[:-1].strip()}e-2")
        except ValueError:
            return value
    return value


def _points(value: Any) -> Any:
    return value.rstrip().removesuffix("%").strip() if _is_percent(value) else value


def _time(value: Any, info: ValidationInfo) -> Any:
    notes = (info.context or {}).get("notes")
    if _is_percent(value) and notes is not None:
        note = f"{value} is read as {_number(value)} of one time_unit, not as a share of a window"
        notes.append(f"{note}; write the time as a plain number")
    return value


def _probability(value: Any) -> Any:
    value = _number(value)
    if isinstance(value, int | float) and not 0 <= value <= 1:
        hint = f"; for {value:g} percent write {value / 100:g} or {value:g}%"
        raise ValueError(
            f"{value:g} is not a probability, which lies between 0 and 1"
            + (hint if 1 < value <= 100 else "")
        )
    return value


def _none(value: Any) -> Any:
    return None if isinstance(value, str) and value.lower() == "none" else value


def number_for(key: str, section: type[Settings]) -> BeforeValidator:
    """Lets a probability stand for a section that has only this key."""
    return BeforeValidator(
        lambda value: {key: value} if isinstance(value, int | float | str) else value,
        json_schema_input_type=section | Probability,
    )


_PERCENT = WithJsonSchema(
    {
        "anyOf": [
            {"type": "number", "minimum": 0, "maximum": 1},
            {"type": "string", "pattern": r"^\s*[0-9.]+\s*%$"},
        ]
    }
)

Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number), AfterValidator(fits_the_core)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_probability), _PERCENT]
OpenProbability = Annotated[float, Field(gt=0, lt=1), BeforeValidator(_probability), _PERCENT]
Time = Annotated[Positive, BeforeValidator(_time)]
TimeOrZero = Annotated[NonNegative, BeforeValidator(_time)]
Points = Annotated[Number, BeforeValidator(_points)]
"""A number that is a percentage already, so that `30%` is 30."""
Ascending = AfterValidator(_ascending)
OrNone = BeforeValidator(_none)
"""Lets an optional setting be switched off with the word `none`."""
