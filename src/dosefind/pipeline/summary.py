"""The few lines that sum the tables up at the end of a run."""

import pandas as pd

from dosefind.metrics.verdict import Tables, comparison_rows, sample_size_rows
from dosefind.study.cells import KEYS, natural

MOST_ROWS = 40
_FIGURES = [
    ("correct %", "pcs_pct", "mean"),
    ("worst", "pcs_pct", "min"),
    ("overdose %", "overdose_pct", "mean"),
    ("worst", "overdose_pct", "max"),
    ("patients overdosed %", "patients_overdosed_pct", "mean"),
]


def comparison(tables: Tables, calibrated: str) -> str:
    """The designs side by side. With a sweep, what it found follows."""
    if "calibration" in tables:
        title, rows = comparison_rows(tables)
        return f"{title}\n{_aligned(rows)}\n\n{calibrated.rstrip()}"
    cells = tables["pcs"].merge(tables["overdose"], on=list(KEYS))
    error = cells[["pcs_pct_se", "overdose_pct_se"]].to_numpy().max()
    return (
        f"{_aligned(_over_the_cells(cells))}\n"
        "correct %, overdose %: the trials that select the correct dose, or too high a dose.\n"
        "Means and worst cases over the cells. "
        f"A cell's Monte Carlo error is at most {error:.1f} points."
    )


def remarks(tables: Tables) -> list[str]:
    """The sample sizes that reach the target, and a warning for each poor sampler."""
    lines, checks = [], tables["diagnostics"]
    if "sample_size" in tables and checks["sample_size"].nunique() > 1:
        title, rows = sample_size_rows(tables["sample_size"], tables.get("calibration"))
        lines += [title, _aligned(rows), ""]
    for design, poor in checks[checks["poor"]].groupby("design", sort=False):
        lines.append(
            f"warning: the sampler of {design} mixed poorly in {len(poor)} of "
            f"{(checks['design'] == design).sum()} cells (down to "
            f"{poor['effective_draws'].min():.0f} effective draws a fit, R-hat up to "
            f"{poor['r_hat'].max():.2f}); raise its `draws`"
        )
    return lines


def _over_the_cells(cells: pd.DataFrame) -> list[list[str]]:
    """Each design's mean over the scenarios, and its worst one. The header comes first."""
    keys = ["design", "sample_size"]
    if cells["variant"].nunique() > 1 and cells.groupby([*keys, "variant"]).ngroups <= MOST_ROWS:
        keys.append("variant")
    groups = cells.groupby(keys, sort=False)
    figures = [groups[column].agg(how).map("{:.1f}".format) for _, column, how in _FIGURES]
    table = pd.concat([groups.size(), *figures], axis=1, ignore_index=True).reset_index()
    rows = table.astype(str).to_numpy().tolist()
    rows.sort(key=lambda row: [natural(name) for name in row[: len(keys)]])
    return [["design", "n", *keys[2:], "cells", *(heading for heading, _, _ in _FIGURES)], *rows]


def _aligned(rows: list[list[str]]) -> str:
    """The first column to the left, and the others to the right."""
    shown, hidden = rows[: MOST_ROWS + 1], len(rows) - 1 - MOST_ROWS
    first, *widths = (max(map(len, column)) for column in zip(*shown, strict=True))
    lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in shown]
    if hidden > 0:
        lines.append(f"... and {hidden} more rows")
    return "\n".join(lines)
