"""A study's scenarios, from its own text or from a table.

The table has a row for each scenario and outcome, or for two drugs a matrix of rows.
"""

import re
from collections.abc import Iterator
from math import isclose
from pathlib import Path

from dosefind.files.headers import plain_name
from dosefind.files.tables import Table, read_table
from dosefind.files.usual_headers import drug_headers
from dosefind.settings.dose_order import Grid
from dosefind.settings.fields import suggest
from dosefind.study.loading import Study
from dosefind.terms.errors import InputError
from dosefind.terms.events import OUTCOMES
from dosefind.truth.settings import Scenario

Key = tuple[str, str]  # a scenario and an outcome


def scenarios_of(study: Study) -> dict[str, Scenario]:
    """The stated scenarios and the random ones."""
    settings, scenarios = study.settings, dict(stated_scenarios(study))
    for name, wanted in settings.random_scenarios.items():
        with study.blame("random_scenarios", name):
            drawn = wanted.draw(name, settings.trial, settings.correct, settings.seed)
            if taken := {name, *drawn} & set(scenarios) or set(drawn) & set(
                settings.random_scenarios
            ):
                raise ValueError(f"the name {min(taken)!r} is taken; rename this set")
        scenarios |= drawn
    return scenarios


def scenario_members(study: Study) -> dict[str, list[str]]:
    """The scenarios that each name stands for: itself, or those of a random set."""
    sets = {name: wanted.names(name) for name, wanted in study.settings.random_scenarios.items()}
    singles = [*stated_scenarios(study), *(name for names in sets.values() for name in names)]
    return sets | {name: [name] for name in singles}


def stated_scenarios(study: Study) -> dict[str, Scenario]:
    source = study.settings.scenarios
    if isinstance(source, str):
        return read_scenarios(study.folder / source, study)
    return source


def read_scenarios(path: Path, study: Study) -> dict[str, Scenario]:
    trial = study.settings.trial
    table = read_table(path, ["scenario", "outcome"])
    table.require("scenario", "outcome")
    found = {int(m[1]): c for c in table.columns if (m := re.fullmatch(r"dose_?(\d+)", c))}
    if trial.grid and (not found or _first_drugs_column(table, trial.grid, trial.dose_unit)):
        curves = _matrices(table, trial.grid, trial.dose_unit)
    elif sorted(found) == list(range(1, trial.levels + 1)):
        curves = _rows(table, [found[level] for level in sorted(found)])
    else:
        needed = f"needs the columns dose1 to dose{trial.levels}, one for each of trial.doses"
        raise InputError(path, "header", needed)
    scenarios: dict[str, dict[str, list[float]]] = {}
    for (name, outcome), values in curves.items():
        scenarios.setdefault(name, {})[outcome] = values
    study.note(*table.notes)
    return {name: Scenario.model_validate(outcomes) for name, outcomes in scenarios.items()}


def _keys(table: Table, *, merged: bool = False) -> Iterator[tuple[int, Key]]:
    """If `merged`, a row with no scenario goes on with the one above, as under a merged cell."""
    above: tuple[str | None, str | None] = None, None
    for row, (name, text) in enumerate(
        zip(table.text("scenario"), table.text("outcome"), strict=True)
    ):
        if merged and name in (None, above[0]):
            name, text = above[0], text or above[1]
        above = name, text
        outcome = (text or "").lower().replace(" ", "_")
        if not name:
            raise table.error(row, "scenario", "is empty; name the scenario in every row")
        if outcome not in OUTCOMES:
            problem = f"{text!r} is no outcome" if text else "is empty"
            raise table.error(row, "outcome", f"{problem}; {suggest(outcome, OUTCOMES)}")
        yield row, (name, outcome)


def _probability(table: Table, row: int, column: str, value: float | None) -> float:
    if value is None or not 0 <= value <= 1:
        raise table.error(row, column, "needs a probability, such as 0.2 or 20%")
    return value


def _rows(table: Table, by_level: list[str]) -> dict[Key, list[float]]:
    columns, curves = {column: table.numbers(column) for column in by_level}, {}
    for row, key in _keys(table):
        if key in curves:
            raise table.error(row, "outcome", f"{key[0]} already has a {key[1]} row; remove one")
        curves[key] = [_probability(table, row, name, columns[name][row]) for name in by_level]
    return curves


def _matrices(table: Table, grid: Grid, unit: str | None) -> dict[Key, list[float]]:
    """A row for each dose of the first drug, and a column for each dose of the second."""
    (drug, second), own = grid.drugs, _first_drugs_column(table, grid, unit)
    names = _second_drugs_columns(table, grid, unit)
    if not own or {j for _, j in grid.cells} - set(names):
        wanted = ["scenario", "outcome", drug, *(f"{second} {x:g}" for x in grid.amounts[1])]
        raise table.error(None, None, f"for two drugs, the header must be {', '.join(wanted)}")
    columns = {name: table.numbers(name) for name in names.values()}
    cells, rows_of = table.text(own), dict[Key, dict[int, int]]()
    for row, key in _keys(table, merged=True):
        text = cells[row] or ""
        is_signed = text.startswith(("-", "–"))  # a plain name would lose the sign
        named = None if is_signed else _amount_pattern(drug, unit).fullmatch(plain_name(text))
        amount = table.number(row, own, named[1] if named else text, "refuse") if text else None
        if (i := _place(amount, grid.amounts[0])) is None:
            listed = ", ".join(f"{amount:g}" for amount in grid.amounts[0])
            raise table.error(row, own, f"needs one of the doses of {drug}: {listed}")
        if i in rows_of.setdefault(key, {}):
            raise table.error(row, own, f"{key[0]} already has this {key[1]} row; remove one")
        rows_of[key][i] = row
    for (name, outcome), rows in rows_of.items():
        if lacking := {i for i, _ in grid.cells} - set(rows):
            problem = f"{name} has no {outcome} row for {drug} {grid.amounts[0][min(lacking)]:g}"
            raise table.error(max(rows.values()), own, f"{problem}; add it")
    return {
        key: [
            _probability(table, rows[i], names[j], columns[names[j]][rows[i]])
            for i, j in grid.cells
        ]
        for key, rows in rows_of.items()
    }


def _with_unit(unit: str | None) -> str:
    """A pattern for the trial's unit after a name or a number, in brackets or not, or for none."""
    return rf"(?:_?[(\[]?{re.escape(plain_name(unit))}[)\]]?)?" if unit else ""


def _amount_pattern(drug: str, unit: str | None) -> re.Pattern[str]:
    """An amount in a plain name, with or without the drug and the unit."""
    name = re.escape(plain_name(drug))
    return re.compile(rf"(?:{name}[_=:]*)?([0-9]*[.,]?[0-9]+){_with_unit(unit)}")


def _first_drugs_column(table: Table, grid: Grid, unit: str | None) -> str | None:
    names = "|".join(re.escape(plain_name(header)) for header in drug_headers(grid.drugs[0]))
    found = [c for c in table.columns if re.fullmatch(f"(?:{names}){_with_unit(unit)}", c)]
    if found[1:]:
        raise table.error(None, found[1], f"is a second column for {grid.drugs[0]}; remove one")
    return found[0] if found else None


def _second_drugs_columns(table: Table, grid: Grid, unit: str | None) -> dict[int, str]:
    """By the amount's place."""
    second, amounts = grid.drugs[1], grid.amounts[1]
    header = _amount_pattern(second, unit)
    found: dict[int, str] = {}
    for column in table.columns:
        if match := header.fullmatch(column):
            j = _place(float(match[1].replace(",", ".")), amounts)
            if j is None or j in found:
                problem = "is no dose" if j is None else "repeats a dose"
                raise table.error(None, column, f"{problem} of {second}; mend or remove it")
            found[j] = column
    return found


def _place(amount: float | None, amounts: list[float]) -> int | None:
    if amount is None:
        return None
    return next((k for k, known in enumerate(amounts) if isclose(known, amount)), None)
