"""The `trial` section of a study: what every scenario and design shares."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from dosefind.settings.dose_names import ShortText, label_key, level_named
from dosefind.settings.dose_order import DoseOrder, Grid
from dosefind.settings.fields import (
    MAX_DOSES,
    MAX_PATIENTS,
    Ascending,
    Count,
    KeyProblem,
    NonNegative,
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
Pair = tuple[NonNegative, NonNegative]
Level = Count | Annotated[str, Field(pattern=r"[^0-9.\s]")] | Pair
"""A level counted from 1; as text, an amount with its unit or a label; or two drugs' amounts."""
Amounts = Annotated[list[Positive], Field(min_length=1, max_length=MAX_DOSES)]
Drugs = Annotated[
    dict[ShortText, Annotated[list[NonNegative], Field(min_length=1), Ascending]],
    Field(min_length=2, max_length=2),
]
StartDose = Level


_GRID = TypeAdapter(tuple[Drugs, list[Pair]], config=ConfigDict(defer_build=True))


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

    def in_words(self, gap: str) -> str:
        """How patients arrive, given the mean gap with its unit."""
        return {
            "fixed": f"{gap} apart",
            "poisson": f"at random, {gap} apart on average",
            "uniform": f"{gap} apart on average, with gaps that are uniform up to twice that",
        }[self.pattern]


class Trial(Settings):
    """The doses, windows, limits and accrual."""

    doses: Annotated[Amounts, BeforeValidator(lambda x: x, json_schema_input_type=Amounts | Drugs)]
    """The amounts, ascending. Dose levels count from 1. For two drugs, each one's amounts under its
    name, where 0 is the other drug alone; the levels then run along the first drug's rows."""
    drugs: Annotated[Drugs | None, SkipJsonSchema()] = None
    """Two drugs' `doses` are moved here, and the levels' numbers take their place."""
    left_out: list[Pair] = []  # noqa: RUF012
    """For two drugs, the pairs of amounts that are not doses of the trial."""
    dose_order: list[list[Level]] | None = None
    """For one list of doses that are not all in order: chains from low to high, such as
    `[[DL1, 2a, DL3], [DL1, 2b, DL3]]`, with doses named as for `start_dose`."""
    path_levels: Annotated[list[int] | None, SkipJsonSchema()] = None
    """Set by `along`: the level that each dose has in the whole trial."""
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

    @model_validator(mode="before")
    @classmethod
    def _number_the_grid(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and isinstance(given := data.get("doses"), dict)):
            return data
        try:
            drugs, left_out = _GRID.validate_python((given, data.get("left_out", [])))
        except ValidationError:
            problem = "needs two drugs, each with ascending amounts, and pairs under left_out"
            raise KeyProblem("doses", f"{problem}; write {{a: [10, 20], b: [0, 50]}}") from None
        if not 0 < (levels := len(Grid.of(drugs, left_out).cells)) <= MAX_DOSES:
            raise KeyProblem("doses", f"makes {levels} pairs; a trial has 1 to {MAX_DOSES}")
        return data | {"drugs": drugs, "doses": list(range(1, levels + 1))}

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if self.left_out and not self.drugs:
            raise KeyProblem("left_out", "is only for two drugs; remove it")
        for pair in self.left_out if self.drugs else ():
            if any(pair) and not Grid.of(self.drugs or {}).level_of(pair):
                raise KeyProblem("left_out", f"{list(pair)} is not a pair of the drugs' amounts")
        if self.path_levels:
            return self
        if self.dose_order is None:
            for lower, higher in pairwise(self.doses):
                if higher <= lower:
                    problem = f"must rise with dose, but {higher:g} follows {lower:g}"
                    raise KeyProblem("doses", problem)
        elif self.drugs:
            raise KeyProblem("dose_order", "two drugs have their own order; remove it")
        elif any(a >= b for chain in self._chains() for a, b in pairwise(chain)):
            raise KeyProblem("dose_order", "list trial.doses so that each follows those below it")
        return self

    def _chains(self) -> list[list[int]]:
        if self.dose_order is None:
            return [list(range(1, self.levels + 1))]
        return [[self.level_of("dose_order", dose) for dose in chain] for chain in self.dose_order]

    @property
    def grid(self) -> Grid | None:
        return Grid.of(self.drugs, self.left_out) if self.drugs else None

    @property
    def order(self) -> DoseOrder:
        grid = self.grid
        return grid.order if grid else DoseOrder.from_chains(self.levels, self._chains())

    @property
    def is_one_drug_in_order(self) -> bool:
        """Whether a design may treat `doses` as those of one drug, as most need to. It may along a
        path, where `grid` still names the doses."""
        return bool(self.path_levels) or (not self.drugs and self.dose_order is None)

    def along(self, path: Sequence[Level], start_dose: StartDose | None) -> Self:
        """The trial with only the doses of a path, which keep their labels. Settings go on naming
        doses as the whole trial does. The start is by default the trial's, or else the lowest."""
        if self.is_one_drug_in_order:
            raise KeyProblem("path", "is only for two drugs or a trial.dose_order; remove it")
        levels, order = [self.level_of("path", dose) for dose in path], self.order
        for lower, higher in pairwise(levels):
            if higher == lower or order.is_above(lower, higher):
                problem = f"{self.dose_name(higher)} follows {self.dose_name(lower)}"
                raise KeyProblem("path", f"must rise, but {problem}")
            if not order.is_above(higher, lower):
                raise KeyProblem(
                    "path",
                    f"{self.dose_name(higher)} is not known to be above {self.dose_name(lower)}; "
                    "each dose must be above the one before",
                )
        if start_dose is None:
            start_dose = self.start_dose if "start_dose" in self.model_fields_set else levels[0]
        if start_dose == "correct" or self.level_of("start_dose", start_dose) not in levels:
            raise KeyProblem(
                "path", "must hold the start dose; give this design a start_dose on it"
            )
        added = [self.level_of("added_doses", dose) for dose in self.added_doses]
        data = self.model_dump(exclude_unset=True, exclude={"dose_order"}) | {
            "doses": [self.doses[level - 1] for level in levels],
            "dose_labels": [self.label(level) for level in levels],
            "path_levels": levels,
            "start_dose": self.level_of("start_dose", start_dose),
            "added_doses": [level for level in added if level in levels],
        }
        if grid := self.grid:
            off = [level for level in range(1, self.levels + 1) if level not in levels]
            data["left_out"] = [*self.left_out, *map(grid.pair, off)]
            data["doses"] = list(range(1, len(levels) + 1))
        return self.model_validate(data)

    def whole_level(self, level: int) -> int:
        """A path's level as the whole trial numbers it. 0 stays no dose."""
        return self.path_levels[level - 1] if self.path_levels and level else level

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

    def level_of(self, key: str, given: int | str | tuple[float, float]) -> int:
        """The level that the setting `key` names."""
        if isinstance(given, tuple):
            if not (self.grid and (level := self.grid.level_of(given))):
                raise KeyProblem(key, f"{list(given)} is not a pair of amounts in trial.doses")
            return level
        if isinstance(given, str):
            try:
                return level_named(
                    given, self.labels, [] if self.drugs else self.doses, self.dose_unit
                )
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        if self.path_levels:
            if given not in self.path_levels:
                raise KeyProblem(key, f"level {given} is not on this design's path")
            return self.path_levels.index(given) + 1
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
        """Such as `25 mg`, or for two drugs `a 10 + b 50 mg`."""
        number = f"{self.doses[level - 1]:g}"
        if grid := self.grid:
            given = zip(grid.drugs, grid.pair(level), strict=True)
            number = " + ".join(f"{drug} {amount:g}" for drug, amount in given if amount)
        return f"{number} {self.dose_unit}" if self.dose_unit else number

    def dose_name(self, level: int) -> str:
        """Such as `level 2a (25 mg)`, or with no unit `level 2 (dose 25)`."""
        amount = (
            self.amount(level) if self.dose_unit or self.drugs else f"dose {self.amount(level)}"
        )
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
