"""Spider and waterfall plots of one trial's tumors."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dosefind.report.canvas import Canvas
from dosefind.report.style import ORANGE, RED, dose_color, rendering
from dosefind.tumor.estimands import IMPUTATION
from dosefind.tumor.visits import DLT, REDUCTION, SECOND_REDUCTION

if TYPE_CHECKING:
    from dosefind.tumor.analysis import TumorAnalysis

_Style = dict[str, Any]
_MARK: _Style = {"linestyle": "", "markeredgecolor": "black", "zorder": 4}
_REDUCTION: _Style = _MARK | {"marker": "v", "markersize": 6, "markerfacecolor": ORANGE}
_DLT: _Style = _MARK | {"marker": "s", "markersize": 6, "markerfacecolor": RED}
_IMPUTED: _Style = {"linestyle": "--", "marker": "o", "markerfacecolor": "white"}
_CHANGE = "Change from baseline (%)"
_MOST_NAMED = 60


@rendering()
def spider_plot(analysis: TumorAnalysis) -> Figure:
    """Each patient's trajectory, continued by the mean imputation, in a panel per starting dose."""
    start = analysis.data.visits.start[0]
    colors = _colors(analysis)
    columns = len(colors) if len(colors) <= 3 else min(math.ceil(len(colors) / 2), 4)
    rows = math.ceil(len(colors) / columns)
    figure = Canvas((max(3.8 * columns, 7), 3.6 * rows + 0.6), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (level, color) in zip(panels, colors.items(), strict=False):
        for patient in np.flatnonzero(start == level):
            _trajectory(axes, analysis, int(patient), color)
        _guides(axes, analysis)
        axes.tick_params(labelbottom=True)
        axes.set(
            title=f"{_arm(analysis, level)} (n = {(start == level).sum()})",
            xlabel="Time since entry",
        )
    for axes in panels[len(colors) :]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel(_CHANGE)
    _legend(
        figure,
        Line2D([], [], color="0.3", marker="o", markersize=3, label="Observed"),
        Line2D([], [], color="0.3", markersize=4, label="Imputed (mean)", **_IMPUTED),
    )
    return figure


def _trajectory(axes: Axes, analysis: TumorAnalysis, patient: int, color: Any) -> None:
    visits, grid = analysis.data.visits, analysis.grid
    seen = np.isfinite(visits.change[0, patient])
    time = np.append(0, visits.time[0, patient, seen])
    change = np.append(0, visits.change[0, patient, seen])
    axes.plot(time, change, color=color, linewidth=1, marker="o", markersize=2.5)

    mean = analysis.imputed[patient].mean(axis=-1)
    shown = np.isfinite(mean) & ((grid > time[-1] + grid[0] / 2) | (grid == analysis.at))
    style: _Style = _IMPUTED | {"color": color, "linewidth": 1, "markersize": 4}
    if shown.any() and analysis.at < time[-1]:  # a gap between visits
        axes.plot(grid[shown], mean[shown], **style)
    elif shown.any():
        last = len(time) - 1
        time, change = np.append(time, grid[shown]), np.append(change, mean[shown])
        axes.plot(time[last:], change[last:], markevery=slice(1, None), **style)
    for event, mark in ((REDUCTION, _REDUCTION), (SECOND_REDUCTION, _REDUCTION), (DLT, _DLT)):
        if math.isfinite(when := visits.events[0, patient, event]):
            axes.plot(when, np.interp(when, time, change), **mark)


@rendering()
def waterfall_plot(analysis: TumorAnalysis) -> Figure:
    """Each patient's best change, above their change at the time of interest."""
    at_time = analysis.values[:, IMPUTATION]
    imputed = np.isnan(at_time)
    completed = np.where(imputed, analysis.imputed[:, -1].mean(axis=-1), at_time)
    figure = Canvas((min(max(0.24 * len(at_time) + 2, 8), 18), 8), layout="constrained")
    above, below = figure.subplots(2)
    _bars(above, analysis, analysis.values[:, 0], np.zeros_like(imputed))
    _bars(below, analysis, completed, imputed)
    above.set_title(f"Best change by time {analysis.at:g}")
    below.set_title(f"Change at time {analysis.at:g}")
    _legend(
        figure,
        *(
            Patch(color=color, label=_arm(analysis, level))
            for level, color in _colors(analysis).items()
        ),
        Patch(facecolor="white", edgecolor="0.3", hatch="////", label="Imputed (mean)"),
    )
    return figure


def _bars(axes: Axes, analysis: TumorAnalysis, change: Any, imputed: Any) -> None:
    visits, colors = analysis.data.visits, _colors(analysis)
    order = np.argsort(-change, kind="stable")[: np.isfinite(change).sum()]
    gap = 0.05 * max(np.abs(change[order]).max(initial=0), 100)
    for place, patient in enumerate(order):
        color, height = colors[visits.start[0, patient]], change[patient]
        fill: _Style = {"color": "white", "hatch": "////"} if imputed[patient] else {"color": color}
        axes.bar(place, height, edgecolor=color, **fill)
        had = visits.events[0, patient] <= analysis.at
        marks = [mark for event, mark in ((REDUCTION, _REDUCTION), (DLT, _DLT)) if had[event]]
        for rank, mark in enumerate(marks, 1):
            axes.plot(place, height + math.copysign(rank * gap * 1.3, height), **mark)
    named = order if len(order) <= _MOST_NAMED else order[:0]
    names = [analysis.data.patients[patient][:14] for patient in named]
    axes.set_xticks(range(len(named)), names, rotation=90, fontsize=8, parse_math=False)
    left_out = len(change) - len(order)
    axes.set(ylabel=_CHANGE, xlabel=f"Patient ({left_out} with no value)" if left_out else "")
    axes.use_sticky_edges = False
    axes.margins(x=0.01, y=0.08)
    _guides(axes, analysis)


def _colors(analysis: TumorAnalysis) -> dict[int, Any]:
    """From light to dark with the dose, and grey for the reference arm."""
    levels = np.unique(analysis.data.visits.start).tolist()
    return {level: dose_color(level, levels[-1]) if level else "0.55" for level in levels}


def _arm(analysis: TumorAnalysis, level: int) -> str:
    return f"Dose {analysis.data.label(level)}" if level else "Reference"


def _guides(axes: Axes, analysis: TumorAnalysis) -> None:
    cutoffs = analysis.settings.cutoffs
    axes.axhline(0, color="0.6", linewidth=0.6, zorder=0)
    for cutoff in (cutoffs.partial, cutoffs.progressive):
        axes.axhline(cutoff, color="0.4", linewidth=0.8, linestyle=":", zorder=0)
    axes.spines[["top", "right"]].set_visible(False)


def _legend(figure: Figure, *own: Any) -> None:
    handles = [
        *own,
        Line2D([], [], label="Dose reduction", **_REDUCTION),
        Line2D([], [], label="DLT", **_DLT),
        Line2D([], [], color="0.4", linewidth=0.8, linestyle=":", label="Cut-offs"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=7, frameon=False, fontsize=8)
