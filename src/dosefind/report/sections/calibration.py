"""A sweep's frontier, its best candidate and that one's confirmation; and the sample sizes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dosefind.metrics.sums import Z
from dosefind.metrics.verdict import (
    confirmation_title,
    findings,
    sample_size_rows,
    snippet,
    worth_showing,
)
from dosefind.report import style
from dosefind.report.charts import LARGE, Axis, Chart, Marks, Panel, x_extent, y_extent
from dosefind.report.content import Block, Fold, Number, Part, Section, Table, Text
from dosefind.report.results import Results, shown_of, spread
from dosefind.report.sections.common import BARS, ERRORS, MOST_PANELS, MOST_ROWS
from dosefind.report.sections.comparison import OVERDOSE, PCS

_MEETS, _MISSES = style.Look(style.GREY), style.OTHER
_FRONTIER = style.Look(style.INK, "none")
_COLUMNS = {
    "pcs_pct": "Correct selection (%)",
    "worst_pcs_pct": "Lowest in a scenario",
    "overdose_pct": "Overdose selection (%)",
    "worst_overdose_pct": "Highest in a scenario",
    "patients_overdosed_pct": "Patients overdosed (%)",
}
_DIFFERENCES = {
    "pcs_difference": "Correct selection minus the best's",
    "overdose_difference": "Overdose minus the best's",
}


def finalists(results: Results) -> Results:
    """Without the many candidates that would crowd the other sections."""
    if (table := results.tables.get("calibration")) is None:
        return results
    kept = worth_showing(table)
    return replace(results, cells=[cell for cell in results.cells if cell.design in kept])


def calibration(results: Results) -> Section | None:
    if (table := results.tables.get("calibration")) is None:
        return None
    parts: list[Part] = []
    for sentences in findings(results.tables, results.settings.calibration):
        parts.append(Text(" ".join(sentences), "lead"))
    parts.append(_frontier(results, table))
    if (confirmation := results.tables.get("confirmation")) is not None:
        parts += [
            _confirmation(confirmation),
            Text("To paste in place of the swept design", "heading"),
            Text(snippet(table, results.cells), "code"),
        ]
    later = (
        "The sections that follow have the figures of the search, which flatter the candidate "
        "chosen by them. They leave out most candidates; the tables folder has all."
    )
    parts += [Fold("Every candidate", [_candidates(table)], printed=False), Text(later, "note")]
    return Section("calibration", "Calibration", parts)


def sample_size(results: Results) -> Section | None:
    if (table := results.tables.get("sample_size")) is None:
        return None
    title, (header, *rows) = sample_size_rows(table, results.tables.get("calibration"))
    note = (
        f"Only n = {', '.join(map(str, results.sizes))} were simulated. The range runs from the "
        "first n whose 95% Monte Carlo interval reaches the target to the first whose interval "
        f"is wholly above it.{shown_of(MOST_ROWS, len(rows), 'rows')}"
    )
    headings, blocks = [text.capitalize() for text in header], [Block("", rows[:MOST_ROWS])]
    return Section(
        "sample-size", "Sample size", [Table("smallest-n", title, headings, blocks, note)]
    )


def _frontier(results: Results, table: pd.DataFrame) -> Chart:
    every = list(table[table["swept"] != ""].groupby(["swept", "sample_size"], sort=False))
    contests, panels = [every[k] for k in spread(range(len(every)), MOST_PANELS // 2)], []
    for (name, size), rows in contests:
        others = table[(table["swept"] == "") & (table["sample_size"] == size)]
        for prefix, basis in (("", "Mean"), ("worst_", "Worst scenario")):
            marks = list(_marks(results, rows, others, prefix))
            x = Axis.over(OVERDOSE, [10, *x_extent(marks)])
            y = Axis.over(PCS, y_extent(marks), zero=False)
            panels.append(Panel(f"{basis}: {name}, n = {size}", x, y, marks))
    legend = [("frontier", _FRONTIER), ("candidate", _MEETS)]
    if results.settings.calibration.constraints():
        legend.append(("misses the constraint", _MISSES))
    caption = (
        "Higher and further left is better. No candidate beats one on the frontier in both "
        f"respects. The two worst cases may come from different scenarios. {BARS}"
        + shown_of(len(contests), len(every), "searches")
    )
    return Chart("frontier", "The search", caption, panels, legend + results.legend, LARGE)


def _marks(
    results: Results, rows: pd.DataFrame, others: pd.DataFrame, prefix: str
) -> Iterator[Marks]:
    x, y = f"{prefix}overdose_pct", f"{prefix}pcs_pct"
    line = rows[rows[f"{prefix}frontier"]].sort_values(x)
    yield Marks("line", "frontier", _FRONTIER, line[x], line[y])
    for meets, some in rows.groupby("meets_constraint"):
        yield Marks(
            "points", "candidates", _MEETS if meets else _MISSES, some[x], some[y], scale=0.8
        )
    for row in pd.concat([others, rows[rows["best"]]]).to_dict("records"):
        name, look = "best" if row["best"] else row["design"], results.look(row["design"])
        errors = Z * row[f"{x}_se"], Z * row[f"{y}_se"]
        yield Marks("points", name, look, row[x], row[y], *errors, scale=1.45, labelled=True)


def _confirmation(table: pd.DataFrame) -> Table:
    columns = _COLUMNS | _DIFFERENCES
    blocks = [
        Block(
            f"n = {size}",
            [[row["design"], *_numbers(row, columns)] for row in rows.to_dict("records")],
        )
        for (size, _), rows in table.groupby(["sample_size", "versus"], sort=False)
    ]
    first = table.iloc[0]
    note = (
        f"Means and worst cases, with {first['trials']:,} trials in each cell and seed "
        f"{first['seed']}. Differences are in points, on the same patients. {ERRORS}"
    )
    return Table(
        "confirmed", confirmation_title(table), ["Design", *columns.values()], blocks, note
    )


def _candidates(table: pd.DataFrame) -> Table:
    table = table[table["swept"] != ""]
    shown = table.sort_values(["meets_constraint", "pcs_pct"], ascending=False).head(MOST_ROWS)
    blocks = [
        Block(
            f"{name}, n = {size}",
            [
                [row["settings"][1:-1], *_numbers(row, _COLUMNS), _standing(row)]
                for row in rows.to_dict("records")
            ],
        )
        for (name, size), rows in shown.groupby(["swept", "sample_size"])
    ]
    header = ["Settings", *_COLUMNS.values(), "Constraint"]
    note = ERRORS + shown_of(len(shown), len(table), "candidates")
    return Table("candidates", "The candidates in the search", header, blocks, note)


def _numbers(row: Mapping[Any, Any], columns: Mapping[str, str]) -> list[Number]:
    return [Number(row[name], error=row[f"{name}_se"]) for name in columns]


def _standing(row: Mapping[Any, Any]) -> str:
    if row["best"]:
        return "met, best"
    return "met" if row["meets_constraint"] else "missed"
