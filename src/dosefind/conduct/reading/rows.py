"""Whose each row is: one row a patient, or one for each of a patient's adverse events."""

from collections.abc import Collection, Sequence
from typing import TypeVar

from dosefind.conduct.reading.time_columns import Timing
from dosefind.files.dose_columns import DOSE_COLUMNS
from dosefind.files.exports import column_option, listed, patient_names
from dosefind.files.headers import DRUG_AMOUNT
from dosefind.files.tables import Table
from dosefind.settings.fields import MAX_PATIENTS

T = TypeVar("T")


class PatientRows:
    """The rows of each patient, and the one value that they give together."""

    def __init__(self, table: Table, meanings: Collection[str]) -> None:
        self.table = table
        self.rows: dict[str, list[int]] = {}
        others = [i for i in range(len(table.headers)) if table.name_at(i) not in meanings]
        self._others = [table.texts_at(index) for index in others if table.headers[index]]
        first_rows: dict[str, int] = {}
        names = patient_names(table)
        for row, name in enumerate(names):
            first = first_rows.setdefault(name.casefold(), row)
            if first != row and (name != names[first] or not self._others):
                raise table.error(
                    row,
                    "patient",
                    f"patient {name!r} is repeated: they are also in row "
                    f"{table.row_numbers[first]}; give each patient one identifier, and if the "
                    "rows are adverse events, add a column that names them",
                )
            self.rows.setdefault(name, []).append(row)
            if len(self.rows) > MAX_PATIENTS:
                problem = f"there are more than {MAX_PATIENTS:,} patients, which is the limit"
                raise table.error(row, "patient", f"{problem}; check that this is one trial's file")
        if merged := [name for name, rows in self.rows.items() if len(rows) > 1]:
            table.note(
                f"Several rows were merged into one for {listed(merged)}. An event in any row "
                "counts, at its earliest time."
            )

    def agreed(self, column: str, values: Sequence[T | None]) -> list[T | None]:
        """Each patient's value, which may be on any or all of their rows."""
        found = []
        for name, rows in self.rows.items():
            filled = [row for row in rows if values[row] is not None] or rows
            for row in filled:
                if values[row] != values[filled[0]]:
                    raise self._disagreement(name, column, filled[0], row)
            found.append(values[filled[0]])
        return found

    def any_yes(self, column: str, flags: Sequence[bool | None]) -> list[bool | None]:
        """One adverse event may be a DLT and another not, but the same one cannot be both."""
        found = []
        for name, rows in self.rows.items():
            answers = {flags[row]: row for row in rows if flags[row] is not None}
            if len(answers) == 2 and all(len({c[row] for row in rows}) == 1 for c in self._others):
                raise self._disagreement(name, column, *answers.values())
            found.append(any(answers) if answers else None)
        return found

    def earliest(self, timings: Sequence[Timing | None]) -> list[Timing | None]:
        found = ([timings[row] for row in rows] for rows in self.rows.values())
        return [min(filter(None, own), default=None) for own in found]

    def _disagreement(self, name: str, column: str, first: int, row: int) -> Exception:
        table = self.table
        # Of two drugs' columns, it may be the other that differs.
        texts = table.text(column) if column in table else None
        texts = None if column.startswith(DRUG_AMOUNT) else texts
        values = f" ({texts[first]!r} and {texts[row]!r})" if texts else ""
        remedy = "give a patient the same on every row"
        if column in DOSE_COLUMNS or column.startswith(DRUG_AMOUNT):
            remedy = "give the starting dose on every row"
        elif column == "start_date":
            remedy = f"give the day of the first dose, as in {column_option(column, 'HEADER')}"
        return table.error(
            row,
            column,
            f"patient {name!r} is also in row {table.row_numbers[first]}, and the two disagree"
            f"{values}; {remedy}, or give two patients two identifiers",
        )
