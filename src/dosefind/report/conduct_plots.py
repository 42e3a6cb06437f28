"""Figures for a running trial, drawn from what `recommend --json` and `paths --json` print."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dosefind.designs.rules import NAMES
from dosefind.report.content import capital
from dosefind.report.style import BLUE, RED, SHADE
from dosefind.terms.errors import InputError

MOST_DRAWN = 500  # ends of paths


def estimates_plot(title: str, result: Mapping[str, Any]) -> Figure:
    """A panel for each outcome: estimates and intervals by dose, the data, and the limit."""
    limits, levels = result["limits"], len(result["doses"])
    width = max(len(limits) * min(1.2 + 0.65 * levels, 12), 7.5)
    figure = Figure((width, 4.6), layout="constrained")
    panels = figure.subplots(1, len(limits), sharey=True, squeeze=False)[0]
    for axes, outcome in zip(panels, limits, strict=True):
        _outcome_panel(axes, result, outcome)
    panels[0].set_ylabel("Probability (%)")
    figure.suptitle(title, fontweight="bold")
    handles = {
        k: v for axes in panels for v, k in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles.values(), handles, loc="outside lower center", ncols=6, frameon=False, fontsize=8
    )
    return figure


def _outcome_panel(axes: Axes, result: Mapping[str, Any], outcome: str) -> None:
    rows = result["doses"]
    level = np.arange(1, len(rows) + 1)
    estimate, low, high, events, known, pending = (
        np.array([row[outcome + end] for row in rows], float)
        for end in ("", "_lower", "_upper", "_events", "_known", "_pending")
    )
    known += pending
    if dose := result["next_dose"]:
        label = "Next dose" if result["action"] == "treat" else "Selected"
        axes.axvspan(dose - 0.4, dose + 0.4, color=SHADE, label=label)
    if (limit := result["limits"][outcome]) is not None:
        axes.axhline(100 * limit, color=RED, linestyle="--", linewidth=1, label="Limit")
    axes.vlines(level, 100 * low, 100 * high, BLUE, label=f"95% {result['intervals']} interval")
    axes.plot(level, 100 * estimate, "o", color=BLUE, label="Estimate")
    if (barred := np.array([not row["admissible"] for row in rows])).any():
        hollow: dict[str, Any] = {"color": BLUE, "markerfacecolor": "white"}
        axes.plot(level[barred], 100 * estimate[barred], "o", label="Not admissible", **hollow)
    observed = 100 * events / np.where(known > 0, known, np.nan)
    axes.plot(level + 0.17, observed, "x", color="0.35", label="Observed so far")
    ticks = [
        f"{j}\n{row['dose']:g}\n{events[j - 1]:.0f}/{known[j - 1]:.0f}"
        for j, row in enumerate(rows, 1)
    ]
    axes.set_xticks(level, ticks, fontsize=9 if len(rows) <= 16 else 4)
    axes.set(xlim=(0.5, len(rows) + 0.5), ylim=(-3, 103), title=capital(NAMES[outcome]))
    axes.set_xlabel("Level, dose and events/patients")
    axes.spines[["top", "right"]].set_visible(False)


def paths_plot(result: Mapping[str, Any]) -> Figure:
    """The tree from left to right: outcomes on the branches and decisions in the boxes."""
    rows = result["paths"]
    parents, heights, ends = _layout([row["cohort"] for row in rows])
    if ends > MOST_DRAWN:
        problem = f"the tree has {ends:,} ends and a figure holds {MOST_DRAWN}; lower --cohorts"
        raise InputError("--plot", "", problem)
    depth, top = max(row["cohort"] for row in rows), max(row["next_dose"] or 1 for row in rows)
    longest = max(len(row["outcome"] or "") for row in rows)
    size = (max((1.5 + 0.07 * longest) * depth + 2, 6), 0.28 * ends + 1.3)
    figure = Figure(size, layout="constrained")
    axes = figure.subplots()
    for row, parent, y in zip(rows, parents, heights, strict=True):
        x, fill = row["cohort"], "#F6D5C8"
        if x:
            axes.plot([x - 1, x - 0.7, x - 0.7, x], [*[heights[parent]] * 2, y, y], "0.6", lw=0.8)
            axes.text(x - 0.67, y - 0.05, row["outcome"], fontsize=8, va="bottom")
        shade = colormaps["YlGnBu"](0.05 + 0.45 * (row["next_dose"] or 0) / top)
        box = {"boxstyle": "round", "fc": shade if row["next_dose"] else fill, "ec": "0.5"}
        axes.text(x, y, _label(row), fontsize=8, ha="center", va="center", bbox=box)
    axes.set(xlim=(-0.4, depth + 0.4), ylim=(ends - 0.3, -0.9))
    axes.set_axis_off()
    axes.set_title(f"Dose paths of {result['design']}", fontweight="bold", parse_math=False)
    key = [f"{letter}: {said}" for letter, said in result["letters"].items()]
    key += ["*: a close call"] * any(row["close_call"] for row in rows)
    figure.supxlabel("    ".join(key), fontsize=8)
    return figure


def _layout(depths: list[int]) -> tuple[list[int], list[float], int]:
    """Each node's parent and height, and the number of ends, from depths listed parent first."""
    parents, latest, ends = [], {-1: -1}, 0
    spans: list[list[int]] = [[] for _ in depths]
    for node, depth in enumerate(depths):
        parents.append(latest[depth - 1])
        latest[depth] = node
        if node + 1 == len(depths) or depths[node + 1] <= depth:
            for above in range(depth + 1):
                spans[latest[above]].append(ends)
            ends += 1
    return parents, [(span[0] + span[-1]) / 2 for span in spans], ends


def _label(row: Mapping[str, Any]) -> str:
    dose = row["next_dose"] or "none"
    words = {"treat": f"level {dose}", "finished": f"select {dose}"}
    return str(words.get(row["action"], row["action"])) + "*" * bool(row["close_call"])
