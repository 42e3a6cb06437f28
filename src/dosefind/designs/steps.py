"""How far and how fast a design climbs: titration, and tables of increments and cohort sizes.

The tables are those of the R package crmPack. The last row whose `from` is reached applies.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from dosefind.core.specs import TableRow
from dosefind.settings.fields import KeyProblem, NonNegative, Settings
from dosefind.settings.trial import Level, Patients, Trial

MOST_ROWS = 16  # as in core/trial/cohort_sizes.pxd


class Titration(Settings):
    """Single patients at first."""

    until_dose: Level | None = None
    """The dose at which the titration ends even with no DLT. Default: the highest."""


# `from` is a word of Python's own, so no class body can name it.
_FROM: dict[str, Any] = {
    "from": (
        list[NonNegative],
        Field(
            min_length=1,
            max_length=MOST_ROWS,
            description="Where each row starts, ascending: a dose's amount, or a number of DLTs.",
        ),
    )
}
_Rows: Any = create_model("_Rows", __base__=Settings, **_FROM)


class Table(_Rows):
    """Values that change at given points."""

    values: Sequence[float]

    @property
    def starts(self) -> list[float]:
        return list(getattr(self, "from"))

    @model_validator(mode="after")
    def _has_rows(self) -> Self:
        if len(self.values) != len(self.starts):
            raise KeyProblem("values", f"needs {len(self.starts)}, one for each under `from`")
        if any(later <= earlier for earlier, later in pairwise(self.starts)):
            raise KeyProblem("from", "must ascend")
        return self

    def at(self, key: float) -> float:
        return [v for start, v in zip(self.starts, self.values, strict=True) if start <= key][-1]

    def rows(self, say: str, unit: str) -> str:
        """The rows in words, each value formatted by `say`."""
        return ", ".join(
            f"{say.format(value)} from {start:g}{unit}"
            for start, value in zip(self.starts, self.values, strict=True)
        )


class IncrementTable(Table):
    """The largest increases."""

    values: list[NonNegative]
    """Each row's increase on the last dose, as a share of it: 1, or 100%, allows doubling."""


class SizeTable(Table):
    """The sizes of cohorts."""

    values: list[Patients]
    """Each row's number of patients."""


class Tables(Settings):
    """A table by dose, one by the DLTs so far, or both."""

    by_dose: Table | None = None
    by_dlts: Table | None = None

    @model_validator(mode="after")
    def _has_a_table(self) -> Self:
        if not (self.by_dose or self.by_dlts):
            raise ValueError("needs a table; give by_dose, by_dlts or both")
        starts = self.by_dlts.starts if self.by_dlts else [0]
        if starts[0] != 0 or any(start != int(start) for start in starts):
            raise KeyProblem("by_dlts.from", "must be whole numbers of DLTs that start at 0")
        return self

    def grid(self, key: str, trial: Trial) -> dict[int, list[list[float]]]:
        """For each number of DLTs at which a row starts, the tables' values at each dose."""
        if self.by_dose and self.by_dose.starts[0] > trial.doses[0]:
            problem = f"has no row for the lowest dose, {trial.amount(1)}; start it at 0"
            raise KeyProblem(f"{key}.by_dose.from", problem)
        return {
            int(dlts): [
                [
                    table.at(at)
                    for table, at in ((self.by_dose, dose), (self.by_dlts, dlts))
                    if table
                ]
                for dose in trial.doses
            ]
            for dlts in (self.by_dlts.starts if self.by_dlts else [0])
        }

    def in_words(self, say: str, trial: Trial, which_dose: str) -> str:
        said = []
        if self.by_dose:
            unit = f" {trial.dose_unit}" if trial.dose_unit else ""
            said.append(f"by the {which_dose} dose, {self.by_dose.rows(say, unit)}")
        if self.by_dlts:
            said.append(f"by the number of DLTs so far, {self.by_dlts.rows(say, '')}")
        return "; ".join(said)


class Increments(Tables):
    """The largest increase on the last dose given. With both tables, the smaller applies."""

    by_dose: IncrementTable | None = None
    """By the amount of the last dose."""
    by_dlts: IncrementTable | None = None
    """By the number of DLTs in the trial so far."""

    def reach(self, trial: Trial) -> list[TableRow]:
        return [
            TableRow(
                dlts,
                [
                    sum(
                        1 << k
                        for k, dose in enumerate(trial.doses)
                        if dose <= last * (1 + min(values)) * (1 + 1e-9)
                    )
                    for last, values in zip(trial.doses, row, strict=True)
                ],
            )
            for dlts, row in self.grid("increments", trial).items()
        ]

    def cautions(self, trial: Trial) -> list[str]:
        """A gap between doses that is wider than its increment can never be crossed."""
        for row in self.reach(trial):
            for level, reach in enumerate(row.by_dose[:-1], 1):
                if not reach >> level & 1:
                    when = f"after {row.dlts_from} or more DLTs, " if row.dlts_from else ""
                    return [
                        f"{when}the increments allow no step from {trial.amount(level)} to "
                        f"{trial.amount(level + 1)}; add a dose between them, or allow more"
                    ]
        return []

    def describe(self, trial: Trial) -> str:
        rows = self.in_words("{:.0%}", trial, "last")
        return f"The dose rises by at most the smallest of these shares of the last one: {rows}."


class CohortSizes(Tables):
    """The size of each new cohort."""

    by_dose: SizeTable | None = None
    """By the amount of the cohort's dose."""
    by_dlts: SizeTable | None = None
    """By the number of DLTs in the trial so far."""
    combine: Literal["max", "min"] = "max"
    """With both tables, take the larger size or the smaller."""

    def sizes(self, trial: Trial) -> list[TableRow]:
        combined = max if self.combine == "max" else min
        return [
            TableRow(dlts, [int(combined(values)) for values in row])
            for dlts, row in self.grid("cohort_sizes", trial).items()
        ]

    def describe(self, trial: Trial) -> str:
        which = "largest" if self.combine == "max" else "smallest"
        rows = self.in_words("{:g}", trial, "cohort's")
        return f"A cohort has the {which} of these numbers of patients: {rows}."


def _one_increment(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "none":
        return None
    if isinstance(value, int | float | str):
        return {"by_dose": {"from": [0], "values": [value]}}
    return value


AnyIncrements = Annotated[
    Increments | None,
    BeforeValidator(_one_increment, json_schema_input_type=Increments | float | str | None),
]
