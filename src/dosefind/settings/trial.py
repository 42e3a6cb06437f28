"""The `trial` section of a study: what every scenario and design shares."""

from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dosefind.settings.dose_names import ShortText, label_key, level_named
from dosefind.settings.fields import (
    MAX_DOSES,
    MAX_PATIENTS,
    Ascending,
    Count,
    KeyProblem,
    Number,
    Positive,
    Probability,
    Settings,
    Time,
    TimeOrZero,
    per_dose,
)

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
Patients = Annotated[Count, Field(le=MAX_PATIENTS)]
Level = Count | Annotated[str, Field(pattern=r"[^0-9.\s]")]
"""A level counted from 1 or, as text, an amount with its unit or a label."""
StartDose = Level


class Windows(Settings):
    """How long after entry each outcome is assessed. Zero means that it is known at once."""

    dlt: TimeOrZero | None = None
    """Default: the longest window of the other harms, or 0."""
    reduction: TimeOrZero | None = None
    """Default: as for `dlt`."""
    second_reduction: TimeOrZero | None = None
    """Default: as for `reduction`."""
    interruption: TimeOrZero | None = None
    """Default: as for `reduction`."""
    response: TimeOrZero = 0
    """The window for a response."""
    progression: TimeOrZero | None = None
    """Default: as for `dlt`."""

    def of(self, event: str) -> float:
        given = getattr(self, event, 0)
        if given is not None:
            return float(given)
        if event == "dlt":
            return max(self.reduction or 0, self.interruption or 0, self.progression or 0)
        return self.of("dlt" if event in ("reduction", "progression") else "reduction")


class Limits(Settings):
    """The highest acceptable probability of each harm, and the lowest of a response."""

    dlt: Probability | None = None
    """Also the target of designs that aim at one."""
    reduction: Probability | None = None
    """For a first dose reduction."""
    second_reduction: Probability | None = None
    """For a second dose reduction."""
    interruption: Probability | None = None
    """For a dose interruption."""
    response: Probability | None = None
    """A floor."""
    progression: Probability | None = None
    """For progression before any DLT."""

    def given(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


class Utilities(Settings):
    """The worth of each way a patient can end the window."""

    none: Number = 100
    """Neither progression nor DLT."""
    progression: Number = 25
    """Progression first."""
    dlt: Number = 0
    """DLT first."""


class Accrual(Settings):
    """How patients arrive."""

    pattern: Literal["poisson", "fixed", "uniform"] = "poisson"
    """Exponential gaps between patients, equal ones, or gaps uniform up to twice their mean."""
    mean_gap: Annotated[Time, Field(le=1e6)] = 1
    """The mean time between two patients."""
    together: Literal["never", "start-up", "always"] | None = None
    """When a cohort enters on one day, not as its patients arrive. Default: as in the design's
    paper."""
    while_closed: Literal["waits", "lost"] = "waits"
    """A patient who arrives while accrual is closed `waits` and enters when it reopens, or is
    `lost`, so that the trial waits for the next arrival."""


class Trial(Settings):
    """The doses, windows, limits and accrual."""

    doses: Annotated[list[Positive], Field(min_length=1, max_length=MAX_DOSES), Ascending]
    """The amounts, ascending. Dose levels count from 1."""
    dose_unit: ShortText | None = None
    """The unit of the amounts, such as `mg`."""
    dose_labels: list[ShortText] | None = None
    """The protocol's name for each level, such as `-1` or `2a`. People then read and type these.
    Tables and JSON keep the level's position beside the label."""
    added_doses: list[Level] = []  # noqa: RUF012
    """Doses that were added after the trial began, named as for `start_dose`. The patients before
    their first use are then not compared with the design."""
    time_unit: Literal["day", "week", "month", "year"] = "week"
    """The unit of every time in the study and in patient files."""
    windows: Windows = Windows()
    """The assessment window of each outcome."""
    limits: Limits = Limits()
    """A ceiling for each harm and a floor for response."""
    accrual: Accrual = Accrual()
    """How patients arrive."""
    cohort_size: Patients | None = None
    """Patients per decision. Default: as in the design's paper."""
    start_dose: StartDose = 1
    """The first dose: a level counted from 1, an amount with its unit such as `25 mg`, or a label
    such as `DL1`. `correct` starts each scenario at its lowest correct dose."""

    @model_validator(mode="after")
    def _one_label_each(self) -> Self:
        if self.dose_labels is not None:
            keys = [label_key(x) for x in per_dose("dose_labels", self.dose_labels, self.levels)]
            if repeated := [key for key in keys if keys.count(key) > 1]:
                raise KeyProblem("dose_labels", f"has {repeated[0]} twice; give each dose its own")
        return self

    @model_validator(mode="after")
    def _start_exists(self) -> Self:
        if self.start_dose != "correct":
            self.level_of("start_dose", self.start_dose)
        for dose in self.added_doses:
            self.level_of("added_doses", dose)
        return self

    @property
    def start_level(self) -> int | None:
        """None where each scenario starts at its correct dose."""
        start = self.start_dose
        return None if start == "correct" else self.level_of("start_dose", start)

    def level_of(self, key: str, given: int | str) -> int:
        """The level that the setting `key` names."""
        if isinstance(given, str):
            try:
                return level_named(given, self.labels, self.doses, self.dose_unit)
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        if given > self.levels:
            problem = f"must be a level from 1 to {self.levels}, not an amount"
            raise KeyProblem(key, f"{problem}; an amount needs its unit, and trial.dose_unit")
        return given

    @property
    def labels(self) -> list[str]:
        """What people call each level: its label, or else its number."""
        return self.dose_labels or [str(level) for level in range(1, self.levels + 1)]

    def label(self, level: int) -> str:
        return self.labels[level - 1]

    def amount(self, level: int) -> str:
        """Such as `25 mg`."""
        number = f"{self.doses[level - 1]:g}"
        return f"{number} {self.dose_unit}" if self.dose_unit else number

    def dose_name(self, level: int) -> str:
        """Such as `level 2a (25 mg)`, or with no unit `level 2 (dose 25)`."""
        amount = self.amount(level) if self.dose_unit else f"dose {self.amount(level)}"
        return f"level {self.label(level)} ({amount})"

    @property
    def levels(self) -> int:
        return len(self.doses)

    def window(self, event: str) -> float:
        return self.windows.of(event)

    def horizon(self, outcomes: Collection[str]) -> float:
        """How long a patient is followed for these outcomes."""
        return max(self.window(outcome) for outcome in outcomes)

    def limit(self, event: str) -> float:
        """A limit that a design needs."""
        if event not in (limits := self.limits.given()):
            raise ValueError(f"needs a limit for {event}; add it under trial.limits")
        return limits[event]

    def target(self, event: str) -> float:
        """A limit that a design aims at."""
        if not 0 < (limit := self.limit(event)) < 1:
            raise ValueError(f"cannot aim at {limit:g}; set trial.limits.{event} between 0 and 1")
        return limit

    def span(self, time: float) -> str:
        """A length of time, in words."""
        return f"{time:g} {self.time_unit}{'' if time == 1 else 's'}"

    def changed(self, **changes: Any) -> Self:
        """A copy with these keys replaced, and these sections' given keys replaced."""
        return self.model_validate(merged(self, changes))


def merged(base: Settings, changes: dict[str, Any]) -> dict[str, Any]:
    """The given keys of `base` with `changes` laid over them, one section deep."""
    data = base.model_dump(exclude_unset=True)
    for key, value in changes.items():
        if isinstance(value, Settings):
            value = value.model_dump(exclude_unset=True)
        if isinstance(value, dict) and isinstance(data.get(key), dict):
            value = data[key] | value
        if value is not None:
            data[key] = value
    return data
