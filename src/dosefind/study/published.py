"""A paper's published results, which the `reproduction` table sets beside ours."""

from typing import Any

from dosefind.files.tables import read_table
from dosefind.study.loading import Study
from dosefind.terms.errors import InputError

MEASURES = ("selected_pct", "best_pct", "good_pct", "patients", "duration")
_DEFAULTS = {"table": "", "variant": "base"}


def published_of(study: Study) -> dict[str, list[Any]]:
    """The columns of the study's `published` file, with None for a blank figure."""
    if study.settings.published is None:
        return {}
    if study.published:
        return study.published
    path = study.folder / study.settings.published
    table = read_table(path, ["scenario", "design"])
    table.require("scenario", "design", "sample_size")
    measures = [name for name in MEASURES if name in table]
    if not measures:
        raise InputError(path, "header", f"has no figures; add one of {', '.join(MEASURES)}")
    if "selected_pct" in measures:
        table.require("dose")
    columns: dict[str, list[Any]] = {}
    for name in ("table", "scenario", "variant", "design"):
        given = table.text(name) if name in table else [None] * len(table)
        columns[name] = [text or _DEFAULTS.get(name, "") for text in given]
    for name in (name for name in ("sample_size", "dose") if name in table):
        numbers = table.numbers(name, "refuse")
        for row, number in enumerate(numbers):
            if number is None or number != int(number):
                raise table.error(row, name, "needs a whole number")
        columns[name] = [int(number or 0) for number in numbers]
    for name in measures:
        columns[name] = table.numbers(name, "points" if name.endswith("_pct") else "refuse")
    study.note(*table.notes)
    return columns
