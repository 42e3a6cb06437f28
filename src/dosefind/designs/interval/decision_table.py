"""A user's own decision table, checked for gaps and contradictions.

It runs on core/designs/interval.pyx. table_file.py reads one from a file.
"""

from bisect import bisect_right
from math import ceil
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, model_validator

from dosefind.core.fit import Fit
from dosefind.core.specs import Parameters
from dosefind.designs.interval.base import Boundaries, MtdInterval, Row, counts_at, dlts_in
from dosefind.designs.interval.table_checks import COLUMNS, first_fault
from dosefind.designs.interval.table_file import read_rows
from dosefind.settings.fields import KeyProblem, OrNone, Settings
from dosefind.settings.trial import Patients, Trial

Dlts = list[Annotated[Annotated[int, Field(ge=0, strict=True)] | None, OrNone]]


class OwnTable(Settings):
    """Numbers of DLTs, for each number of patients. `none` stands for no number."""

    patients: Annotated[list[Patients], Field(min_length=1)]
    """The evaluated patients at the current dose, ascending."""
    escalate: Dlts
    """Escalate with this many DLTs or fewer."""
    de_escalate: Dlts
    """De-escalate with this many or more."""
    eliminate: Dlts | None = None
    """Eliminate the dose, and all above it, with this many or more. Default: by `elimination`."""

    @property
    def rows(self) -> list[Row]:
        eliminate = self.eliminate or [None] * len(self.patients)
        columns = self.patients, self.escalate, self.de_escalate, eliminate
        return [Row(*row) for row in zip(*columns, strict=True)]

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        for key in COLUMNS[1:]:
            if (column := getattr(self, key)) is not None and len(column) != len(self.patients):
                problem = f"has {len(column)} values; give one for each of the {len(self.patients)}"
                raise KeyProblem(key, f"{problem} under `patients`")
        if fault := first_fault(self.rows):
            raise KeyProblem(fault.column, fault.problem)
        return self

    def counts(self, column: str) -> list[int]:
        """For 1, 2, ... patients up to the last row. Those between rows take the row before, which
        errs towards lower doses. Before the first row there is no escalation."""
        stated, counts = getattr(self, column), []
        for n in range(1, self.patients[-1] + 1):
            row = max(bisect_right(self.patients, n) - 1, 0)
            count, listed = stated[row], self.patients[row]
            if column == "escalate":
                counts.append(-1 if count is None or n < listed else count)
            else:
                counts.append(n + 1 if count is None or count > listed else count)
        return counts


class DecisionTable(MtdInterval):
    """A decision table of your own, with BOIN's final selection."""

    references = ()

    method: Literal["decision-table"] = "decision-table"
    file: str | None = None
    """A CSV or Excel file that holds the table, relative to the study file."""
    table: OwnTable
    """The table itself, in place of the file's."""

    @model_validator(mode="before")
    @classmethod
    def _read_file(cls, data: Any, info: ValidationInfo) -> Any:
        """The file is read once, with the study, and from then on `table` stands for it."""
        if not isinstance(data, dict) or data.get("table") is not None:
            return data
        if not isinstance(data.get("file"), str):
            raise KeyProblem("table", "is needed; write it here, or name its CSV or Excel `file`")
        rows, eliminates = read_rows(Path((info.context or {}).get("folder", ""), data["file"]))
        table = dict(zip(COLUMNS, map(list, zip(*rows, strict=True)), strict=True))
        return data | {"table": table if eliminates else table | {"eliminate": None}}

    def boundaries(self, trial: Trial, most: int) -> Boundaries:
        up, down = self.table.counts("escalate"), self.table.counts("de_escalate")
        if self.table.eliminate:
            down = list(map(min, down, self.table.counts("eliminate")))
        # Past the last row its rates apply, nudged so that rounding cannot move a count.
        rates = (up[-1] + 1e-9) / len(up), (down[-1] - 1e-9) / len(up)
        return Boundaries(*rates, tuple(up), tuple(down))

    def eliminating(self, trial: Trial, most: int) -> list[int]:
        if not self.table.eliminate:
            return super().eliminating(trial, most)
        counts = self.table.counts("eliminate")
        beyond = [ceil(counts[-1] * n / len(counts)) for n in range(len(counts) + 1, most + 1)]
        return [1, *counts, *beyond]

    def parameters(self, trial: Trial, sample_size: int) -> Parameters:
        self._check_cover(trial, sample_size)
        given = super().parameters(trial, sample_size)
        if not self.table.eliminate:
            return given
        if self.elimination not in (None, MtdInterval.model_fields["elimination"].default):
            raise KeyProblem("elimination", "has no effect, as the table eliminates; remove it")
        return given | {"eliminate": self.table.counts("eliminate"), "fewest": 1}

    def _check_cover(self, trial: Trial, sample_size: int) -> None:
        """Every whole number of cohorts that can be followed by a decision needs its row."""
        step = self.own_trial(trial).cohort_size or 1
        if self.cohort_sizes:
            step = max(max(row.by_dose) for row in self.cohort_sizes.sizes(trial))
        stops = [stop for stop in (self.stop_at_patients, self.stop_on_stay) if stop]
        needed = range(step, min([sample_size - 1, *stops]) + 1, step)
        if missing := sorted(set(needed) - set(self.table.patients)):
            shown = ", ".join(map(str, missing[:8])) + (", ..." if len(missing) > 8 else "")
            remedy = "add them"
            if missing[0] > self.table.patients[-1]:
                remedy += f", or end the trial sooner with stop_at_patients: {missing[0] - step}"
            raise KeyProblem(
                "file" if self.file else "table",
                f"has no rows for {shown} patients, which cohorts of {step} can reach; {remedy}",
            )

    def explain_move(self, trial: Trial, fit: Fit) -> str:
        """Say which row applies, where the table has none for these patients."""
        (dlts, known), rows = counts_at(fit, fit.current), self.table.patients
        if not known or known in rows:
            return super().explain_move(trial, fit)
        if known > rows[-1]:
            row = f"the rates of its last row, for {rows[-1]}, apply"
        elif known < rows[0]:
            row = f"its first row, for {rows[0]}, applies but for escalation"
        else:
            row = f"the row for {rows[bisect_right(rows, known) - 1]} applies"
        move = self.boundaries(trial, known).move(known, dlts)
        return f"{dlts_in(dlts, known)}, for which the table has no row, so {row}: {move}"

    def elimination_test(self, trial: Trial) -> str | None:
        if not self.table.eliminate:
            return super().elimination_test(trial)
        return "its DLTs reach the table's number"

    def describe_elimination(self, trial: Trial) -> str | None:
        if not self.table.eliminate:
            return super().describe_elimination(trial)
        return (
            "A dose whose DLTs reach the table's number for elimination is out for the rest of the "
            "trial, with all higher doses. If the lowest dose is eliminated, the trial stops with "
            "no dose selected."
        )

    def describe_moves(self, trial: Trial) -> str:
        return (
            f"The design aims at a DLT probability of {self.target_rate(trial):g}. The next cohort "
            "goes one level up, stays or goes one level down as the decision table says for the "
            "numbers of evaluated patients and DLTs at the current dose."
        )
