"""Each row's level on a grid of two drugs, from a column for each drug or a cell that has both."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from dosefind.files.cells import number_readings
from dosefind.files.dose_columns import DoseColumns
from dosefind.files.exports import column_option
from dosefind.files.headers import DRUG_AMOUNT, Vocabulary
from dosefind.files.tables import Table
from dosefind.files.usual_headers import drug_headers
from dosefind.settings.dose_names import UNIT, unit_key
from dosefind.settings.dose_order import Grid
from dosefind.settings.trial import Trial

_NUMBER = r"[.,]?\d[\d.,]*"
_ALONE = r"(?:\s+(?:alone|only|mono|monotherapy))?"


def with_drugs(vocabulary: Vocabulary, trial: Trial) -> Vocabulary:
    """With the meaning `amount_<drug>` for each of a grid's drugs. A header that already has a
    meaning keeps it, so a drug called `DL` needs the word dose after its name."""
    if not trial.grid:
        return vocabulary
    drugs = {
        DRUG_AMOUNT + drug: [
            header for header in drug_headers(drug) if not vocabulary.match(header)
        ]
        for drug in trial.grid.drugs
    }
    return replace(vocabulary, usual={**vocabulary.usual, **drugs})


def dose_columns_of(table: Table, trial: Trial) -> DoseColumns:
    return DrugColumns(table, trial, trial.grid) if trial.grid else DoseColumns(table, trial)


class DrugColumns(DoseColumns):
    """Whatever a row gives of its level, its label and the drugs' amounts must agree."""

    def __init__(self, table: Table, trial: Trial, grid: Grid) -> None:
        self.grid, self._trial = grid, trial
        self._own = {drug: DRUG_AMOUNT + drug for drug in grid.drugs if DRUG_AMOUNT + drug in table}
        self._drug_units: dict[str, str] = {}
        unit = f"{re.escape(trial.dose_unit.lower())}|{UNIT}" if trial.dose_unit else UNIT
        self._with_unit = rf"({_NUMBER})\s*({unit})?"
        self._patterns = {
            drug: rf"(?<![\w-]){re.escape(drug.lower())}[\s:=]+({self._with_unit})"
            for drug in grid.drugs
        }
        super().__init__(table, trial)

    def _giving_columns(self) -> list[str]:
        named = [name for name in ("dose_level", "dose") if name in self.table]
        if named or "dose_label" in self.table:
            return named or ["dose_label"]
        for drug, amounts in zip(self.grid.drugs, self.grid.amounts, strict=True):
            if drug not in self._own and (amounts[1:] or not self._own):
                option = column_option(DRUG_AMOUNT + drug, "HEADER")
                problem = f"there is no column for {drug}, and no dose_level; add one headed {drug}"
                raise self.table.error(None, None, f"{problem}, or name yours as in {option}")
        return list(self._own.values())

    def levels(self) -> list[int | None]:
        levels = self._of_label_column()
        cells = {drug: self.table.text(column) for drug, column in self._own.items()}
        named = {
            name: self.table.text(name) for name in self.columns if name not in self._own.values()
        }
        for row, level in enumerate(levels):
            given = {
                drug: self._drug_amount(row, self._own[drug], drug, text)
                for drug, texts in cells.items()
                if (text := texts[row])
            }
            known = level or self._settled(row, given)
            for column, texts in named.items():
                if text := texts[row]:
                    known = self._agreed(row, column, text, known)
            levels[row] = self._checked(row, given, known)
        return levels

    def _settled(self, row: int, given: Mapping[str, float]) -> int | None:
        """The level, if the amounts of both drugs are known."""
        pair = [
            given.get(drug, None if amounts[1:] else amounts[0])
            for drug, amounts in zip(self.grid.drugs, self.grid.amounts, strict=True)
        ]
        if not given or pair[0] is None or pair[1] is None:
            return None
        return self._of_pair(row, self._own[next(iter(given))], (pair[0], pair[1]))

    def _checked(self, row: int, given: Mapping[str, float], level: int | None) -> int | None:
        if level is None:
            for drug in (drug for drug in self.grid.drugs if given and drug not in given):
                problem = f"the amount of {drug} is missing; fill it in, with 0 if none was given"
                raise self.table.error(row, self._own.get(drug), problem)
            return None
        for drug, amount in zip(self.grid.drugs, self.grid.pair(level), strict=True):
            if not math.isclose(given.get(drug, amount), amount):
                problem = f"{drug} is {given[drug]:g}, but the row also gives"
                name = self._trial.dose_name(level)
                raise self.table.error(row, self._own[drug], f"{problem} {name}; correct one")
        return level

    def _level(self, row: int, column: str, text: str, known: int | None) -> int | None:
        if named := self._named_amounts(row, column, text):
            pair = [named.get(drug) for drug in self.grid.drugs]
            # A drug that the cell does not name was not given, unless the cell holds more.
            is_alone = re.fullmatch(self._patterns[next(iter(named))] + _ALONE, text.lower()[:200])
            if None not in pair or (is_alone and known is None):
                if is_alone:
                    self.table.note(f"{text!r} was read as {next(iter(named))} alone.")
                level = self._of_pair(row, column, (pair[0] or 0, pair[1] or 0))
                return self._with_stated_level(row, column, text, level)
            if known is None:
                raise self._not_a_pair(row, column, text)
            return self._checked_text(row, column, text, named, known)
        is_amount = column == "dose" or column in self.table.units
        if (is_amount and number_readings(text)) or self._amount.search(text.lower()[:200]):
            stated = self._with_stated_level(row, column, text, None) or known
            if stated is None:
                raise self._not_a_pair(row, column, text)
            header = self.table.header(column)
            self.table.note(f"The amounts in {header!r} were not used, as they name no drug.")
            return stated
        return super()._level(row, column, text, known)

    def _checked_text(
        self, row: int, column: str, text: str, named: Mapping[str, float], level: int
    ) -> int:
        for drug, amount in zip(self.grid.drugs, self.grid.pair(level), strict=True):
            if not math.isclose(named.get(drug, amount), amount):
                problem = (
                    f"{text[:60]!r} is not {self._trial.dose_name(level)}, which the row gives"
                )
                raise self.table.error(row, column, f"{problem} too; correct one")
        return self._with_stated_level(row, column, text, level) or level

    def _with_stated_level(self, row: int, column: str, text: str, level: int | None) -> int | None:
        """The level, which a cell such as `DL2: a 10 + b 50` also names."""
        found = self._stated_levels(row, column, text) | ({level} if level else set())
        return self._the_one(row, column, text, found) if found else None

    def _named_amounts(self, row: int, column: str, text: str) -> dict[str, float]:
        """From a cell such as `a 10 mg + b 50 mg`."""
        named = {}
        for drug, pattern in self._patterns.items():
            found = re.findall(pattern, text.lower()[:200])
            if found[1:] or (found and re.search(r"\d\s*(?:[/x×*]|to|->|→)\s*\d", text.lower())):
                problem = f"{text[:60]!r} holds more than one amount of {drug}"
                raise self.table.error(row, column, f"{problem}; give the starting dose alone")
            if found:
                named[drug] = self._drug_amount(row, column, drug, found[0][0].rstrip(".,"))
        return named

    def _drug_amount(self, row: int, column: str, drug: str, text: str) -> float:
        number, units = text, [self.table.units.get(column)]
        if not number_readings(text):
            if not (parts := re.fullmatch(self._with_unit, text.lower()[:200].strip())):
                problem = f"{text[:60]!r} is not an amount of {drug}"
                raise self.table.error(row, column, f"{problem}; write one number, or 0 for none")
            number = parts[1]
            units.append(parts[2])
        for unit in filter(None, [*units, self._units[row] if self._units else None]):
            self._check_drug_unit(row, column, drug, unit)
        return self.table.number(row, column, number, "refuse")

    def _check_drug_unit(self, row: int, column: str, drug: str, unit: str) -> None:
        """Where the study states no unit, each drug may have its own."""
        stated = self._trial.dose_unit
        expected = stated or self._drug_units.setdefault(drug, unit)
        if unit_key(unit) != unit_key(expected):
            other = f"trial.dose_unit is {stated}" if stated else f"other rows are in {expected}"
            problem = f"{drug} is in {unit} here, but {other}; give its amounts in one unit"
            raise self.table.error(row, column, problem)
        if not stated:
            self.table.note(
                f"The study has no trial.dose_unit, so {drug} is taken to be in {expected}."
            )

    def _of_pair(self, row: int, column: str, pair: tuple[float, float]) -> int:
        if level := self.grid.level_of(pair):
            return level
        for drug, amount, amounts in zip(self.grid.drugs, pair, self.grid.amounts, strict=True):
            if not any(math.isclose(amount, each) for each in amounts):
                problem = f"{amount:g} is not an amount of {drug} in this trial; it takes "
                where = self._own.get(drug, column) if column in self._own.values() else column
                raise self.table.error(row, where, problem + ", ".join(f"{x:g}" for x in amounts))
        given = " + ".join(f"{d} {x:g}" for d, x in zip(self.grid.drugs, pair, strict=True))
        remedy = "correct it, or add the pair to the trial's doses and to the design's path, if any"
        raise self.table.error(row, column, f"{given} is not a dose of this design; {remedy}")

    def _not_a_pair(self, row: int, column: str, text: str) -> Exception:
        problem = f"{text[:60]!r} does not give the amount of each drug; {self._choices()}"
        return self.table.error(row, column, problem)

    def _choices(self) -> str:
        first, second = self.grid.drugs
        return (
            f"give each drug a column, headed {first} and {second}, or name both as in "
            f"{self._trial.amount(self._trial.levels)!r}; "
            f"dose_level takes {', '.join(self._labels)}"
        )
