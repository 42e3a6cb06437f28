"""How far and how fast a design climbs: titration, and tables of increments and cohort sizes.

The tables are those of the R package crmPack. The last row whose `from` is reached applies.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from dosefind.core.specs import TableRow
from dosefind.settings.dose_order import mask_of
from dosefind.settings.fields import MAX_COUNT, KeyProblem, NonNegative, Settings, suggest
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
        if not (self.by_dose or self.by_dlts or getattr(self, "by_drug", None)):
            raise ValueError("needs a table; give by_dose, by_dlts or both")
        starts = self.by_dlts.starts if self.by_dlts else [0]
        if starts[0] != 0 or any(start != int(start) for start in starts):
            raise KeyProblem("by_dlts.from", "must be whole numbers of DLTs that start at 0")
        if starts[-1] > MAX_COUNT:
            raise KeyProblem("by_dlts.from", "has a number that is too large; remove that row")
        return self

    @property
    def dlt_rows(self) -> list[int]:
        """The numbers of DLTs at which a row starts."""
        return [int(dlts) for dlts in self.by_dlts.starts] if self.by_dlts else [0]

    def at(self, key: str, trial: Trial, amount: float, dlts: int) -> list[float]:
        """Each table's value. `key` is where the tables stand in the design."""
        if self.by_dose and self.by_dose.starts[0] > amount:
            lowest = f"{amount:g} {trial.dose_unit or ''}".strip()
            problem = f"has no row for the lowest dose, {lowest}; start it at 0"
            raise KeyProblem(f"{key}.by_dose.from", problem)
        looked_up = ((self.by_dose, amount), (self.by_dlts, dlts))
        return [table.at(where) for table, where in looked_up if table]

    def in_words(self, say: str, trial: Trial, which_dose: str) -> str:
        said = []
        if self.by_dose:
            unit = f" {trial.dose_unit}" if trial.dose_unit else ""
            said.append(f"by the {which_dose} dose, {self.by_dose.rows(say, unit)}")
        if self.by_dlts:
            said.append(f"by the number of DLTs so far, {self.by_dlts.rows(say, '')}")
        return "; ".join(said)


def _one_increment(value: Any) -> Any:
    if isinstance(value, str) and value.lower() == "none":
        return None
    if isinstance(value, int | float | str):
        return {"by_dose": {"from": [0], "values": [value]}}
    return value


class DrugIncrements(Tables):
    """The largest increase on one drug's last amount. With both tables, the smaller applies."""

    by_dose: IncrementTable | None = None
    """By the amount of the last dose."""
    by_dlts: IncrementTable | None = None
    """By the number of DLTs in the trial so far."""


class _Drug(NamedTuple):
    key: str  # of its tables in the design
    tables: DrugIncrements
    amounts: list[float]  # by level

    def within_reach(self, trial: Trial, level: int, dlts: int) -> set[int]:
        """A drug that was not given can be brought in at its lowest amount."""
        if last := self.amounts[level - 1]:
            most = last * (1 + min(self.tables.at(self.key, trial, last, dlts)))
        else:
            most = min(filter(None, self.amounts), default=0)
        return {k for k, amount in enumerate(self.amounts, 1) if amount <= most * (1 + 1e-9)}


_OneDrug = Annotated[
    DrugIncrements,
    BeforeValidator(_one_increment, json_schema_input_type=DrugIncrements | float | str),
]


class Increments(DrugIncrements):
    """The largest increase on the last dose given. With both tables, the smaller applies. For two
    drugs, they apply to the amount of each."""

    by_drug: dict[str, _OneDrug] | None = None
    """For two drugs, the tables of each under its name, or a number for one increase at every
    amount. They apply as well as any tables for both."""

    def _drugs(self, trial: Trial) -> list[_Drug]:
        if not (grid := trial.grid):
            if self.by_drug:
                raise KeyProblem("increments.by_drug", "is only for two drugs; use by_dose")
            return [_Drug("increments", self, trial.doses)]
        pairs = [grid.pair(level) for level in range(1, trial.levels + 1)]
        amounts = {name: [pair[k] for pair in pairs] for k, name in enumerate(grid.drugs)}
        is_shared = self.by_dose or self.by_dlts
        drugs = [_Drug("increments", self, each) for each in amounts.values()] if is_shared else []
        for name, tables in (self.by_drug or {}).items():
            key = f"increments.by_drug.{name}"
            if name not in amounts:
                raise KeyProblem(key, f"the trial has no such drug; {suggest(name, amounts)}")
            drugs.append(_Drug(key, tables, amounts[name]))
        if not is_shared and (free := set(amounts) - set(self.by_drug or ())):
            problem = f"would let {min(free)} rise without limit; give it an increment too"
            raise KeyProblem("increments.by_drug", problem)
        return drugs

    def reach(self, trial: Trial) -> list[TableRow]:
        drugs, order = self._drugs(trial), trial.order
        starts = sorted({dlts for drug in drugs for dlts in drug.tables.dlt_rows})
        if len(starts) > MOST_ROWS:
            raise KeyProblem("increments", f"has over {MOST_ROWS} rows by DLTs in all; use fewer")

        def mask(level: int, dlts: int) -> int:
            reach = set.intersection(*(drug.within_reach(trial, level, dlts) for drug in drugs))
            return mask_of(reach.union(*map(order.below, order.highest_of(reach))))

        levels = range(1, trial.levels + 1)
        return [TableRow(dlts, [mask(level, dlts) for level in levels]) for dlts in starts]

    def cautions(self, trial: Trial) -> list[str]:
        """A gap between doses that is wider than its increment can never be crossed."""
        order = trial.order
        steps = [(low, up) for low in range(1, trial.levels + 1) for up in order.one_up(low)]
        for row in self.reach(trial):
            for level, up in steps:
                if not row.by_dose[level - 1] & mask_of([up]):
                    when = f"after {row.dlts_from} or more DLTs, " if row.dlts_from else ""
                    return [
                        f"{when}the increments allow no step from {trial.amount(level)} to "
                        f"{trial.amount(up)}; add a dose between them, or allow more"
                    ]
        return []

    def describe(self, trial: Trial) -> str:
        rising: dict[str, DrugIncrements] = {}
        if self.by_dose or self.by_dlts:
            rising["Each drug's dose" if trial.grid else "The dose"] = self
        rising |= {f"The dose of {name}": tables for name, tables in (self.by_drug or {}).items()}
        said = [
            f"{what} rises by at most the smallest of these shares of the last one: "
            f"{tables.in_words('{:.0%}', trial, 'last')}."
            for what, tables in rising.items()
        ]
        if trial.grid and any(0 in amounts for amounts in trial.grid.amounts):
            said.append("Under these limits, a drug that was not given starts at its lowest dose.")
        return " ".join(said)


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
        if self.by_dose and trial.grid:
            problem = "needs one amount for each dose, and two drugs have two; use by_dlts"
            raise KeyProblem("cohort_sizes.by_dose", problem)
        return [
            TableRow(
                dlts,
                [int(combined(self.at("cohort_sizes", trial, dose, dlts))) for dose in trial.doses],
            )
            for dlts in self.dlt_rows
        ]

    def describe(self, trial: Trial) -> str:
        which = "largest" if self.combine == "max" else "smallest"
        rows = self.in_words("{:g}", trial, "cohort's")
        return f"A cohort has the {which} of these numbers of patients: {rows}."


AnyIncrements = Annotated[
    Increments | None,
    BeforeValidator(_one_increment, json_schema_input_type=Increments | float | str | None),
]
