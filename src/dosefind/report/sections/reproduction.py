"""A paper's published figures against ours."""

import numpy as np
import pandas as pd

from dosefind.report import dose_words, style
from dosefind.report.charts import MEDIUM, Axis, Chart, Marks, Panel
from dosefind.report.content import Block, Fold, Number, Part, Row, Section, Table
from dosefind.report.results import Results, shown_of
from dosefind.study.cells import KEYS

MOST_ROWS = 1500
_LABELS = {
    "selected_pct": ("Selection", "%"),
    "best_pct": ("Best dose selected", "%"),
    "good_pct": ("Good dose selected", "%"),
    "patients": ("Patients", "mean number"),
    "duration": ("Duration", ""),
}


def reproduction(results: Results) -> Section | None:
    table = results.tables.get("reproduction")
    if table is None or table.empty:
        return None
    suffixes = {table["measure"].iloc[0]: ""}
    suffixes |= {name: f"_{name}" for name in _LABELS if f"published_{name}" in table}
    suffixes = {k: end for k, end in suffixes.items() if table[f"difference{end}"].notna().any()}
    if not suffixes:
        return None
    shown = table.head(MOST_ROWS)
    cut = shown_of(len(shown), len(table), "published rows")
    panels = [_panel(results, shown, name, end) for name, end in suffixes.items()]
    legend = [key for key in results.legend if key[0] in set(shown["design"])]
    caption = "A point for each published figure. Points on the dashed line agree exactly." + cut
    chart = Chart(
        "reproduction", "Ours against published", caption, panels, legend, (MEDIUM[0], 320)
    )
    rows = _rows(results, shown, suffixes, cut)
    parts: list[Part] = [
        chart,
        _agreement(table, suffixes),
        Fold(rows.title, [rows], printed=False),
    ]
    return Section("reproduction", "Published against ours", parts)


def _panel(results: Results, table: pd.DataFrame, measure: str, end: str) -> Panel:
    title, unit = _LABELS[measure]
    unit = unit or f"{results.settings.trial.time_unit}s"
    both = table[[f"published{end}", f"ours{end}"]].dropna()
    x, y = (Axis.over(f"{label} ({unit})", [both]) for label in ("Published", "Ours"))
    ends = [x.low, x.high]
    marks = [Marks("line", "equal", style.Look(style.GREY, "none", dashed=True), ends, ends)]
    marks += [
        Marks(
            "points",
            str(name),
            results.look(str(name)),
            rows.iloc[:, 0],
            rows.iloc[:, 1],
            scale=0.75,
        )
        for name, rows in both.groupby(table["design"])
    ]
    return Panel(title, x, y, marks)


def _agreement(table: pd.DataFrame, suffixes: dict[str, str]) -> Table:
    blocks = []
    for measure, end in suffixes.items():
        rows: list[Row] = []
        once = table.dropna(subset=f"difference{end}")
        if measure not in ("selected_pct", "patients"):  # repeated on the row of each dose
            once = once.drop_duplicates([*KEYS, "table"])
        for design, found in once.groupby("design")[f"difference{end}"]:
            gaps = np.abs(found.to_numpy())
            figures = found.mean(), gaps.mean(), gaps.max()
            rows.append([str(design), Number(len(gaps), 0), *map(Number, figures)])
        blocks.append(Block(_LABELS[measure][0], rows))
    header = ["Design", "Figures", "Mean difference", "Mean absolute difference"]
    header.append("Largest absolute difference")
    note = "Ours minus published. The published figures have Monte Carlo error too."
    return Table("agreement", "Agreement with the paper", header, blocks, note)


def _rows(results: Results, table: pd.DataFrame, suffixes: dict[str, str], cut: str) -> Table:
    by_dose = "dose" in table
    trial = results.trial
    names = ["None", *(dose_words.named(trial, level) for level in dose_words.every_level(trial))]
    blocks: dict[str, list[Row]] = {}
    for row in table.to_dict("records"):
        scenario, variant, design, size = (row[key] for key in KEYS)
        title = f"Table {row['table']}: " if row["table"] else ""
        title += f"{scenario}, {results.group_label(variant, size)}"
        figures = [
            number
            for end in suffixes.values()
            for number in (
                Number(row[f"published{end}"]),
                Number(row[f"ours{end}"], error=row[f"ours{end}_se"]),
            )
        ]
        dose = [names[row["dose"]]] if by_dose else []
        blocks.setdefault(title, []).append([design, *dose, *figures])
    header = ["Design", "Dose"] if by_dose else ["Design"]
    labels = len(header)
    header += [
        f"{_LABELS[name][0]}, {whose}" for name in suffixes for whose in ("published", "ours")
    ]
    note = "Our Monte Carlo standard errors are in brackets." + cut
    parts = [Block(*block) for block in blocks.items()]
    return Table("published", "Every published figure", header, parts, note, labels)
