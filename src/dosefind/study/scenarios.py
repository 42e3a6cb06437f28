"""A study's scenarios, from its own text or from a table with a row per scenario and outcome."""

import re
from pathlib import Path

from dosefind.files.tables import read_table
from dosefind.settings.fields import suggest
from dosefind.study.loading import Study
from dosefind.terms.errors import InputError
from dosefind.terms.events import OUTCOMES
from dosefind.truth.settings import Scenario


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
    doses = study.settings.trial.levels
    table = read_table(path, ["scenario", "outcome"])
    table.require("scenario", "outcome")
    found = {int(m[1]): c for c in table.columns if (m := re.fullmatch(r"dose_?(\d+)", c))}
    if sorted(found) != list(range(1, doses + 1)):
        raise InputError(
            path, "header", f"needs the columns dose1 to dose{doses}, one for each of trial.doses"
        )
    columns = {found[level]: table.numbers(found[level]) for level in sorted(found)}
    scenarios: dict[str, dict[str, list[float]]] = {}
    for row, (name, text) in enumerate(
        zip(table.text("scenario"), table.text("outcome"), strict=True)
    ):
        outcome = (text or "").lower().replace(" ", "_")
        if not name:
            raise table.error(row, "scenario", "is empty; name the scenario in every row")
        if outcome not in OUTCOMES:
            problem = f"{text!r} is no outcome" if text else "is empty"
            raise table.error(row, "outcome", f"{problem}; {suggest(outcome, OUTCOMES)}")
        if outcome in scenarios.setdefault(name, {}):
            raise table.error(row, "outcome", f"{name} already has a {outcome} row; remove one")
        scenarios[name][outcome] = []
        for column, values in columns.items():
            if (value := values[row]) is None or not 0 <= value <= 1:
                raise table.error(row, column, "needs a probability, such as 0.2 or 20%")
            scenarios[name][outcome].append(value)
    study.note(*table.notes)
    return {name: Scenario.model_validate(outcomes) for name, outcomes in scenarios.items()}
