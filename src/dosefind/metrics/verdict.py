"""What a calibration found, in words, and its best candidates as entries for a study file."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import pandas as pd
import yaml
from pydantic import JsonValue

from dosefind.designs.base import Design
from dosefind.metrics.calibration import shortfall, winners
from dosefind.settings.fields import OrNone
from dosefind.study.cells import Cell
from dosefind.study.settings import Calibration

Tables = Mapping[str, pd.DataFrame]
_FIGURES = {
    "pcs_pct": "PCS",
    "overdose_pct": "overdose",
    "worst_pcs_pct": "worst PCS",
    "worst_overdose_pct": "worst overdose",
    "patients_overdosed_pct": "patients overdosed",
}


class Standing(NamedTuple):
    """A row of `calibration` or `confirmation`. The figures are by the names of their columns."""

    design: str
    sample_size: int
    swept: str
    meets_constraint: bool
    figures: dict[str, float]
    errors: dict[str, float]

    @classmethod
    def all_in(cls, table: pd.DataFrame) -> list[Self]:
        return [
            cls(
                design=row["design"],
                sample_size=row["sample_size"],
                swept=row["swept"],
                meets_constraint=row["meets_constraint"],
                figures={name: row[name] for name in _FIGURES},
                errors={name: row[f"{name}_se"] for name in _FIGURES},
            )
            for row in table.to_dict("records")
        ]


def findings(tables: Tables, wishes: Calibration) -> list[list[str]]:
    """A few sentences for each swept design and sample size."""
    table = tables["calibration"]
    contests = table[table["swept"] != ""].groupby(["swept", "sample_size"], sort=False)
    return [_finding(rows, tables, wishes) for _, rows in contests]


def snippet(table: pd.DataFrame, cells: Sequence[Cell]) -> str:
    """The best candidates, indented to stand under `designs:`. Empty if there is none."""
    candidates, entries = {cell.design: cell.candidate for cell in cells}, {}
    for name, size in winners(table):
        suffix = f"-n{size}" if table["sample_size"].nunique() > 1 else ""
        entries[candidates[name].design + suffix] = _written(candidates[name].settings)
    text = yaml.safe_dump(
        {"designs": entries}, sort_keys=False, default_flow_style=None, allow_unicode=True, width=96
    )
    return text if entries else ""


def worth_showing(table: pd.DataFrame) -> set[str]:
    """The designs with no sweep, and each sweep's best candidates, or else its frontier."""
    undecided = ~table["swept"].isin(table["swept"][table["best"]])
    shown = (table["swept"] == "") | table["best"] | (undecided & table["frontier"])
    return set(table["design"][shown])


def confirmation_title(table: pd.DataFrame) -> str:
    if table["held_out"].any():
        return "Confirmation on fresh seeds and held-out scenarios"
    return "Confirmation on fresh seeds"


def comparison_rows(tables: Tables) -> tuple[str, list[list[str]]]:
    """A title and a table, header first: the confirmation, or else the search's frontier."""
    if "confirmation" in tables:
        table = tables["confirmation"].drop_duplicates(["design", "sample_size"])
        names = (table["swept"] + " (best)").where(table["swept"] != "", table["design"])
        title = confirmation_title(table)
    else:
        table = tables["calibration"].query("frontier or swept == ''")
        names, title = table["design"], "The frontier of the search"
    columns = {
        "pcs_pct": "correct %",
        "worst_pcs_pct": "worst",
        "overdose_pct": "overdose %",
        "worst_overdose_pct": "worst",
        "patients_overdosed_pct": "patients overdosed %",
    }
    rows = [
        [name, str(row.sample_size), *(_with_error(row, column) for column in columns)]
        for name, row in zip(names, Standing.all_in(table), strict=True)
    ]
    header = ["design", "n", *columns.values()]
    return f"{title}: means and worst cases (Monte Carlo error)", [header, *rows]


def sample_size_rows(
    table: pd.DataFrame, calibration: pd.DataFrame | None
) -> tuple[str, list[list[str]]]:
    """A title and a table, header first. It has only the designs worth showing."""
    title = (
        f"The smallest n with a PCS of {table['target_pcs_pct'].iloc[0]:g}% "
        "(and its range within Monte Carlo error)"
    )
    if calibration is not None:
        table = table[table["design"].isin(worth_showing(calibration))]
    rows = [["design", "on average", "in every scenario"]]
    for (design, variant), found in table.groupby(["design", "variant"], sort=False):
        name = f"{design}, {variant}" if table["variant"].nunique() > 1 else str(design)
        sizes = found.query("basis != 'scenario'")[
            ["sample_size", "sample_size_low", "sample_size_high"]
        ]
        rows.append([name, *(_needed(*row) for row in sizes.itertuples(index=False))])
    return title, rows


def _needed(size: float, low: float, high: float) -> str:
    if pd.isna(size):
        return "not reached" + ("" if pd.isna(low) else f" ({low:g} or more)")
    if pd.isna(high):
        return f"{size:g} ({low:g} or more)"
    return f"{size:g}" if low == high else f"{size:g} ({low:g} to {high:g})"


def _with_error(row: Standing, column: str) -> str:
    return f"{row.figures[column]:.1f} ({row.errors[column]:.1f})"


def _written(design: Design) -> dict[str, JsonValue]:
    data = {"method": design.method} | design.model_dump(mode="json", exclude_unset=True)
    if data.get("file"):
        for key in ("source", "table"):  # which were read from the file
            data.pop(key, None)
    for key, value in data.items():
        if value is None and OrNone in type(design).model_fields[key].metadata:
            data[key] = "none"
    return data


def _finding(contest: pd.DataFrame, tables: Tables, wishes: Calibration) -> list[str]:
    rows = Standing.all_in(contest)
    size, count = rows[0].sample_size, sum(row.meets_constraint for row in rows)
    heading, constraint = f"{rows[0].swept} at n = {size}:", " and ".join(wishes.constraints())
    if not count:
        rival = _rows_of(tables["calibration"], wishes.no_more_overdose_than, size)
        ceiling = rival["overdose_pct"].iloc[0] if len(rival) else None
        nearest = min(rows, key=lambda row: shortfall(row.figures, wishes, ceiling))
        return [
            f"{heading} no candidate meets the constraint ({constraint}).",
            f"The nearest is {nearest.design}, with {_figures(nearest, wishes)}.",
            "Nothing was chosen. Loosen the constraint, or sweep other values.",
        ]
    best = Standing.all_in(contest[contest["best"]])[0]
    confirmed = _rows_of(tables["confirmation"], best.design, size)
    again = Standing.all_in(confirmed)[0]
    where = "held-out scenarios and fresh seeds" if confirmed["held_out"].iloc[0] else "fresh seeds"
    said = [
        f"{heading} {count} of {len(rows)} candidates meet the constraint ({constraint})."
        if constraint
        else f"{heading} {len(rows)} candidates, and no constraint under `calibration`.",
        f"The best is {best.design}.",
        f"In the search: {_figures(best, wishes)}.",
        f"On {where}: {_figures(again, wishes)}.",
    ]
    if not again.meets_constraint:
        said.append("There it misses the constraint. Raise `trials`, or search with a tighter one.")
    return said


def _rows_of(table: pd.DataFrame, design: str | None, size: int) -> pd.DataFrame:
    return table[(table["design"] == design) & (table["sample_size"] == size)]


def _figures(row: Standing, wishes: Calibration) -> str:
    """PCS and overdose, and whatever else the choice rests on."""
    unused = {
        "worst_pcs_pct": wishes.min_worst_pcs is None and wishes.maximise == "pcs",
        "worst_overdose_pct": wishes.max_worst_overdose is None,
        "patients_overdosed_pct": wishes.max_patients_overdosed is None,
    }
    return ", ".join(
        f"{words} {row.figures[name]:.1f}% (SE {row.errors[name]:.1f})"
        for name, words in _FIGURES.items()
        if not unused.get(name)
    )
