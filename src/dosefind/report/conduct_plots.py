"""Figures for a running trial, drawn from what `recommend --json` and `paths --json` print."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from dosefind.designs.rules import NAMES
from dosefind.report.canvas import Canvas
from dosefind.report.conduct_maps import draw_maps, maps_size
from dosefind.report.content import capital
from dosefind.report.lettering import fitted
from dosefind.report.style import BLUE, RED, SHADE, rendering
from dosefind.terms.errors import InputError

MOST_DRAWN = 500  # ends of paths
Printed: TypeAlias = Mapping[str, Any]  # a JSON object, or one of its rows
_ALERT_FILL, _ALERT_INK, _NO_DOSE_FILL = "#FDF0E7", "#9C3A00", "#E3E6EA"
_LETTERS_AN_INCH, _LINE_INCHES = 13, 0.17  # of an alert's text


@rendering()
def estimates_plot(title: str, result: Printed) -> Figure:
    """A panel for each outcome: estimates and intervals by dose, the data, and the limit.
    For two drugs, these are maps of the grid."""
    limits, levels = result["limits"], len(result["doses"])
    width, height = max(len(limits) * min(1.2 + 0.65 * levels, 12), 7.5), 4.6
    if "drugs" in result:
        width, height = maps_size(result)
    figure = Canvas((width, height), layout="constrained")
    body: Figure | SubFigure = figure
    if alerts := _wrapped([f"Alert: {alert}" for alert in result["alerts"]], width):
        room = _LINE_INCHES * len(alerts) + 0.25
        figure.set_figheight(height + room)
        grid = figure.add_gridspec(2, height_ratios=[room, height])
        banner, body = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        banner.set_facecolor(_ALERT_FILL)
        banner.text(0.015, 0.5, "\n".join(alerts), color=_ALERT_INK, size=9.5, va="center")
    body.suptitle(title, fontweight="bold", wrap="drugs" in result)
    if "drugs" in result:
        draw_maps(body, result)
        return figure
    panels = body.subplots(1, len(limits), sharey=True, squeeze=False)[0]
    for axes, outcome in zip(panels, limits, strict=True):
        _outcome_panel(axes, result, outcome)
    panels[0].set_ylabel("Probability (%)")
    handles = {
        k: v for axes in panels for v, k in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    body.legend(
        handles.values(), handles, loc="outside lower center", ncols=6, frameon=False, fontsize=8
    )
    return figure


def _wrapped(sentences: Sequence[str], inches: float) -> list[str]:
    letters = int(_LETTERS_AN_INCH * inches)
    return [line for sentence in sentences for line in textwrap.wrap(sentence, letters)]


def _outcome_panel(axes: Axes, result: Printed, outcome: str) -> None:
    rows = result["doses"]
    level = np.arange(1, len(rows) + 1)
    estimate, low, high, events, known, pending = (
        np.array([row[outcome + end] for row in rows], float)
        for end in ("", "_lower", "_upper", "_events", "_known", "_pending")
    )
    known += pending
    if result["next_dose"]:
        dose = 1 + [row["dose_level"] for row in rows].index(result["next_dose"])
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
        f"{fitted(row['dose_label'], 56)}\n{row['dose']:g}\n{had:.0f}/{seen:.0f}"
        for row, had, seen in zip(rows, events, known, strict=True)
    ]
    axes.set_xticks(level, ticks, fontsize=9 if len(rows) <= 16 else 4)
    axes.set(xlim=(0.5, len(rows) + 0.5), ylim=(-3, 103), title=capital(NAMES[outcome]))
    amount = f"dose ({unit})" if (unit := result["dose_unit"]) else "dose"
    axes.set_xlabel(f"Level, {amount} and events/patients")
    axes.spines[["top", "right"]].set_visible(False)


@rendering()
def paths_plot(result: Printed) -> Figure:
    """The tree from left to right: outcomes on the branches and decisions in the boxes."""
    rows = result["paths"]
    parents, heights, ends = _layout([row["cohort"] for row in rows])
    if ends > MOST_DRAWN:
        problem = f"the tree has {ends:,} ends and a figure holds {MOST_DRAWN}; lower --cohorts"
        raise InputError("--plot", "", problem)
    depth, top = max(row["cohort"] for row in rows), max(row["next_dose"] or 1 for row in rows)
    longest = max(len(row["outcome"] or "") for row in rows)
    labels = [_label(row) for row in rows]
    step = 0.8 + 0.07 * (longest + 1.6 * max(map(len, labels)))  # inches from cohort to cohort
    width = max(step * (depth + 0.8) + 0.5, 6)
    key = _wrapped(_key(result), width)
    figure = Canvas((width, 0.28 * ends + 1.1 + _LINE_INCHES * len(key)), layout="constrained")
    axes = figure.subplots()
    for row, parent, y, label in zip(rows, parents, heights, labels, strict=True):
        x = row["cohort"]
        if x:
            fork = x - 0.65
            axes.plot([x - 1, fork, fork], [heights[parent], heights[parent], y], "0.6", lw=0.8)
            axes.plot([fork, x], [y, y], color=RED if row["alerts"] else "0.6", lw=0.8)
            axes.text(x - 0.63, y - 0.05, row["outcome"], fontsize=8, va="bottom")
        shade = colormaps["YlGnBu"](0.05 + 0.45 * (row["next_dose"] or 0) / top)
        box: dict[str, Any] = {
            "boxstyle": "round",
            "fc": shade if row["next_dose"] else _NO_DOSE_FILL,
            "ec": "0.5",
        }
        if row["alerts"]:
            box |= {"fc": _ALERT_FILL, "ec": RED, "lw": 1.6}
        axes.text(x, y, label, fontsize=8, ha="center", va="center", bbox=box)
    axes.set(xlim=(-0.4, depth + 0.4), ylim=(ends - 0.3, -0.9))
    axes.set_axis_off()
    axes.set_title(f"Dose paths of {result['design']}", fontweight="bold")
    figure.supxlabel("\n".join(key), fontsize=8)
    return figure


def _key(result: Printed) -> list[str]:
    """What the letters, the marks and the levels stand for."""
    rows = result["paths"]
    key = ["    ".join(f"{letter}: {said}" for letter, said in result["letters"].items())]
    if any(row["close_call"] for row in rows):
        key.append("*: a close call")
    if any(row["alerts"] for row in rows):
        key.append("(!): an alert, as this decision breaks a standard safeguard")
    reached = sorted({row["next_dose"] for row in rows if row["next_dose"]})
    key.append(capital(", ".join(result["dose_names"][level - 1] for level in reached)))
    return key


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


def _label(row: Printed) -> str:
    dose = row["next_dose_label"] or "none"
    words = {"treat": f"level {dose}", "finished": f"select {dose}"}
    label = str(words.get(row["action"], row["action"]))
    if row["close_call"]:
        label += "*"
    return f"{label} (!)" if row["alerts"] else label
