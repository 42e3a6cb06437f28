"""Each row's dose level, from cells such as `2`, `DL-1`, `50 mg` and `Cohort 2: 100 mg QD`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from dosefind.files.cells import number_readings
from dosefind.files.exports import column_option
from dosefind.files.tables import Table
from dosefind.settings.dose_names import UNIT, label_key, unit_key, unknown_level
from dosefind.settings.fields import MAX_DOSES
from dosefind.settings.trial import Trial

DOSE_COLUMNS = ("dose_level", "dose")

_NUMBER = r"(?<![\w.,])(^\d{1,3}(?:[ '’]\d{3})+|[.,]?\d[\d.,]*)"
_LEVEL = re.compile(r"\b(?:dose[\s_]*level|level|dl)[\s_]*([-−–+]?\s?\d+(?:\.\d+)?[a-z]?)\b")
_COHORT = re.compile(r"cohort[\s_]*(\S+)")
_SCHEDULE = re.compile(r"\b(?:qd|od|bid|bd|tid|qid|qod|qw|biw|q\d+[dwh])\b")
_REFERENCE = ("placebo", "control", "reference", "ref", "ref.")


@dataclass
class DoseColumns:
    """The `dose_level` and `dose` columns of a table. Where both are filled in, they agree."""

    table: Table
    trial: Trial | None
    """Without a study, levels are plain numbers, or the ranks of the file's amounts."""
    reference_arm: bool = False
    """Whether level 0 is a reference arm, as it is in a tumor file."""

    def __post_init__(self) -> None:
        self.columns = self._giving_columns()
        trial = self.trial
        self._unit = trial.dose_unit if trial else None
        self._labelled = bool(trial and trial.dose_labels)
        self._labels = [str(level) for level in range(1, MAX_DOSES + 1)]
        if trial and (self._labelled or not self.reference_arm):
            self._labels = trial.labels
        self._keys = [label_key(label) for label in self._labels]
        own = re.escape(self._unit.lower()) + "(?![\\w/])|" if self._unit else ""
        self._amount = re.compile(rf"{_NUMBER}\s*({own}{UNIT})")
        self._has_labels = False
        self._schedules: dict[int, tuple[set[str], str]] = {}
        self._units = self.table.text("dose_unit") if "dose_unit" in self.table else None
        if trial is None and len(self.columns) == 2:
            self.columns = ["dose_level"]
        self._doses: Sequence[float] = trial.doses if trial else self._amounts_in_file()

    def _giving_columns(self) -> list[str]:
        columns = [name for name in DOSE_COLUMNS if name in self.table]
        if not columns:
            columns = ["dose_label"] if "dose_label" in self.table else ["dose_level"]
            self.table.require(*columns)
        return columns

    def levels(self) -> list[int | None]:
        """None where the row gives no dose."""
        levels = self._of_label_column()
        for column in self.columns:
            for row, text in enumerate(self.table.text(column)):
                if text is not None:
                    levels[row] = self._agreed(row, column, text, levels[row])
        return levels

    def _agreed(self, row: int, column: str, text: str, known: int | None) -> int | None:
        """The row's level, given this cell and what its other cells gave."""
        if column == "dose_level" and known and self._is_position(text, known):
            return known
        level = self._level(row, column, text, known)
        if level is not None and known not in (None, level):
            raise self.table.error(
                row,
                column,
                f"{text} is level {self._label(level)}, but the row also gives level "
                f"{self._label(known or 0)}; correct one{self._labels_hint()}",
            )
        return known if level is None else level

    def _is_position(self, text: str, level: int) -> bool:
        """dosefind's own tables have the level's position beside its label."""
        return text == str(level) and self._has_labels

    def _of_label_column(self) -> list[int | None]:
        if "dose_label" in self.table:
            keys = [label_key(text or "") for text in self.table.text("dose_label")]
            if set(keys) <= set(self._keys):
                self._has_labels = True
                return [self._keys.index(key) + 1 for key in keys]
            self.table.note("Column 'dose_label' was ignored, as not all of it is dose labels.")
        return [None] * len(self.table)

    def _level(self, row: int, column: str, text: str, known: int | None) -> int | None:
        """None for an arm's name that holds no dose, when the other column gave one."""
        lower = text.lower()
        bare = bool(number_readings(text))
        if bare and (column == "dose" or column in self.table.units):
            return self._of_amount(row, column, self._stated_amount(row, column, text), known)
        if bare:
            return self._of_label(row, column, text)
        if label_key(text) in self._keys:
            return self._keys.index(label_key(text)) + 1
        if self.reference_arm and lower in _REFERENCE:
            return 0
        found = self._stated_levels(row, column, text)
        if (amount := self._stated_amount(row, column, text)) is not None:
            found.add(self._of_amount(row, column, amount, min(found, default=known)))
        if found:
            return self._the_one(row, column, text, found)
        if known is not None and self.table.header(column).lower() != column:
            return None
        return self._of_cohort(row, column, text)

    def _stated_levels(self, row: int, column: str, text: str) -> set[int]:
        return {self._of_label(row, column, label) for label in _LEVEL.findall(text.lower())}

    def _the_one(self, row: int, column: str, text: str, found: set[int]) -> int:
        if len(found) > 1:
            problem = f"{text!r} names two different levels of this trial; correct it"
            raise self.table.error(row, column, problem + self._labels_hint())
        return self._on_one_schedule(row, column, text, found.pop())

    def _of_cohort(self, row: int, column: str, text: str) -> int:
        """Two cohorts may share a dose, so a cohort is a level only in a column of levels."""
        cohort = _COHORT.fullmatch(text.lower())
        if cohort and column == "dose_level":
            self.table.note(f"In {self.table.header(column)!r}, each cohort's name is its level.")
            return self._of_label(row, column, cohort[1])
        if cohort:
            option = column_option("dose_level", self.table.header(column))
            problem = f"{text!r} gives no amount; if each cohort's name is its level, add {option}"
            raise self.table.error(row, column, problem)
        raise self.table.error(row, column, f"{text[:60]!r} is not a dose; {self._choices()}")

    def _of_label(self, row: int, column: str, text: str) -> int:
        key = label_key(text.replace(" ", ""))
        if key not in self._keys and number_readings(key):
            key = f"{self.table.number(row, column, key, 'refuse'):zg}"
        if key in self._keys:
            return self._keys.index(key) + 1
        if self.reference_arm and key == "0":
            return 0
        remedy = None if self._labelled else unknown_level(key)
        problem = f"{text} is not a dose level of this trial; {remedy or self._choices()}"
        raise self.table.error(row, column, problem)

    def _stated_amount(self, row: int, column: str, text: str) -> float | None:
        """The one amount in a cell, once its unit is checked."""
        if number_readings(text):
            found = [(text, None)]
        elif not (found := self._amount.findall(text.lower()[:200])):
            return None
        if len(found) > 1 or re.search(r"\d\s*(?:[/+x×*]|to|->|→)\s*\d", text.lower()):
            problem = f"{text[:60]!r} holds more than one amount; give the starting dose alone"
            raise self.table.error(row, column, problem)
        number, unit = found[0]
        for stated in (unit, self.table.units.get(column), self._units and self._units[row]):
            if stated:
                self._check_unit(row, column, stated)
        return self.table.number(row, column, number, "refuse")

    def _check_unit(self, row: int, column: str, unit: str) -> None:
        stated = self.trial.dose_unit if self.trial else None
        if self._unit is None:
            self._unit = unit
            if self.trial:
                self.table.note(f"The study has no trial.dose_unit, so it is taken to be {unit}.")
        if unit_key(unit) != unit_key(self._unit):
            other = f"trial.dose_unit is {stated}" if stated else f"others are in {self._unit}"
            problem = f"this dose is in {unit}, but {other}; give every dose in one unit"
            raise self.table.error(row, column, problem)

    def _of_amount(self, row: int, column: str, amount: float | None, known: int | None) -> int:
        """In a partial order, two levels may have one amount. The `known` level then settles it."""
        if self.reference_arm and amount == 0:
            return 0
        levels = [j for j, dose in enumerate(self._doses, 1) if math.isclose(amount or 0, dose)]
        if known in levels:
            return known
        if levels[1:]:
            problem = f"{amount:g} is the amount of levels {' and '.join(map(self._label, levels))}"
            raise self.table.error(row, column, f"{problem}; say which in a column dose_level")
        if levels:
            return levels[0]
        problem = f"{amount:g} is not a dose of this trial; {self._choices()}"
        raise self.table.error(row, column, problem)

    def _on_one_schedule(self, row: int, column: str, text: str, level: int) -> int:
        """50 mg once a day and 50 mg twice a day are not the same dose."""
        if schedule := set(_SCHEDULE.findall(text.lower().replace(".", ""))):
            first, other = self._schedules.setdefault(level, (schedule, text))
            if schedule != first:
                raise self.table.error(
                    row,
                    column,
                    f"{text!r} and {other!r} differ in schedule; give each its own level in a "
                    f"dose_level column, and add {column_option('dose', '')}",
                )
        return level

    def _amounts_in_file(self) -> list[float]:
        column = self.columns[0]
        bare_amounts = column == "dose" or column in self.table.units
        found = {
            self._stated_amount(row, column, text)
            for row, text in enumerate(self.table.text(column))
            if text and (bare_amounts or not number_readings(text))
        }
        amounts = sorted(amount for amount in found if amount and amount > 0)[:MAX_DOSES]
        if amounts:
            levels = ", ".join(f"{level} is {dose:g}" for level, dose in enumerate(amounts, 1))
            self.table.note(
                f"The levels are the file's amounts in order: {levels}. If the trial has other "
                "doses too, give --study."
            )
        return amounts

    def _label(self, level: int) -> str:
        return self._labels[level - 1] if level else "0"

    def _labels_hint(self) -> str:
        return "" if self._labelled else ", or name the protocol's levels in trial.dose_labels"

    def _choices(self) -> str:
        if self.trial is None:
            return "number the doses from 1, with 0 for a reference arm, or give --study"
        levels = ", ".join(self._labels) if self._labelled else f"1 to {self.trial.levels}"
        amounts = ", ".join(f"{dose:g}" for dose in self.trial.doses)
        return f"dose_level takes {levels}, and dose takes the amounts {amounts}"
