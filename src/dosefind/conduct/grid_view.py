"""A recommendation on a grid of two drugs, as a map. It is made from what `--json` prints."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from dosefind.settings.dose_order import Grid

Printed = Mapping[str, Any]


class MapCell(NamedTuple):
    label: str
    data: str
    """DLTs over the patients who are evaluable or may yet be, such as `1/3`; or nothing."""
    pending: int
    is_next: bool
    admissible: bool


def grid_of(result: Printed) -> Grid:
    (first, rows), (second, columns) = result["drugs"].items()
    cells = [
        (rows.index(dose[f"amount_{first}"]), columns.index(dose[f"amount_{second}"]))
        for dose in result["doses"]
    ]
    return Grid((first, second), (rows, columns), cells)


def map_cells(result: Printed) -> list[MapCell]:
    """For each level."""
    chosen = result["next_dose"] or result["backfill_dose"]
    return [
        MapCell(
            dose["dose_label"],
            f"{dose['dlt_events']}/{dose['patients'] - dose['unevaluable']}"
            if dose["patients"]
            else "",
            dose["dlt_pending"],
            dose["dose_level"] == chosen,
            dose["admissible"],
        )
        for dose in result["doses"]
    ]


def chosen_in_words(result: Printed) -> str:
    """What the marked dose is, or nothing if there is none."""
    if result["backfill_dose"]:
        return "the dose with a backfill place"
    if not result["next_dose"]:
        return ""
    return "the next dose" if result["action"] == "treat" else "the selected dose"


def text_map(result: Printed) -> tuple[list[list[str]], str]:
    """The map's rows, header first, and a key to it."""
    grid, cells, texts = grid_of(result), map_cells(result), []
    for cell in cells:
        pending = f" ({cell.pending} pending)" if cell.pending else ""
        marks = ("" if cell.admissible else " x") + (" <" if cell.is_next else "")
        texts.append(f"[{cell.label}] {cell.data or '-'}{pending}{marks}")
    key = ["Each cell has its [level], and its DLTs/patients without those who are not evaluable."]
    if not all(cell.admissible for cell in cells):
        key.append("x marks a dose that is not admissible.")
    if chosen := chosen_in_words(result):
        key.append(f"< marks {chosen}.")
    return laid_out(grid, result["dose_unit"], texts), " ".join(key)


def laid_out(grid: Grid, unit: str | None, texts: list[str]) -> list[list[str]]:
    """A text for each level as a table, header first. A pair that is not a dose is blank."""
    (first, second), (rows, columns) = grid.drugs, grid.amounts
    at, unit = dict(zip(grid.cells, texts, strict=True)), f" {unit}" if unit else ""
    return [
        ["", *(f"{second} {amount:g}{unit}" for amount in columns)],
        *(
            [f"{first} {amount:g}{unit}", *(at.get((i, j), "") for j in range(len(columns)))]
            for i, amount in enumerate(rows)
        ),
    ]
