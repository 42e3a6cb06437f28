"""A panel for each scenario: how often each dose is selected, and the true probabilities."""

from collections.abc import Sequence
from math import ceil

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dosefind.documents.figures import MARKERS, TALLEST, WIDEST, label
from dosefind.documents.protocol.scenarios import Case
from dosefind.documents.wording import EVENT_NAMES
from dosefind.report.conduct_maps import draw_map
from dosefind.report.maps import map_panel
from dosefind.report.results import Results
from dosefind.report.style import BLUE, CURVE_LOOKS, FAINT, INK, SHADE, rendering
from dosefind.settings.dose_order import Grid
from dosefind.settings.trial import Trial

MOST_PANELS = 12
_MOST_COLUMNS_IN_HALF = 6  # of a map that takes half the width of the page
_KEY = 0.3  # inches


def most_panels(trial: Trial) -> int:
    """As many as fit a page."""
    if not trial.grid:
        return MOST_PANELS
    across, height = _map_layout(trial.grid)
    return min(across * max(int((TALLEST - _KEY) / height), 1), MOST_PANELS)


@rendering()
def selection_plot(results: Results, trial: Trial, cases: Sequence[Case]) -> Figure:
    grid = trial.grid
    return _maps(results, grid, cases) if grid else _bars(results, trial, cases)


def _map_layout(grid: Grid) -> tuple[int, float]:
    """How many maps fit across the page, and each one's height in inches."""
    rows, columns = grid.shape
    return 2 if columns <= _MOST_COLUMNS_IN_HALF else 1, 0.9 + 0.36 * rows


def _maps(results: Results, grid: Grid, cases: Sequence[Case]) -> Figure:
    across, height = _map_layout(grid)
    down = ceil(len(cases) / across)
    figure = Figure((WIDEST, _KEY + height * down), layout="constrained")
    found = [results.rows("selection", case.cells[0])["selected_pct"] for case in cases]
    top = max(max(selected[1:]) for selected in found) or 1
    for place, (case, (none, *selected)) in enumerate(zip(cases, found, strict=True), 1):
        cell = case.cells[0]
        pairs = zip(selected, cell.truth.probabilities["dlt"], strict=True)
        panel = map_panel(
            grid,
            cell.trial.dose_unit,
            f"{label(case.name, 430 / across - 90, 9)} (no dose: {none:.1f})",
            [f"{share:.1f}\n({100 * true:.0f})" for share, true in pairs],
            [share / top for share in selected],
            BLUE,
            cell.truth.correct_doses,
        )
        draw_map(figure.add_subplot(down, across, place), panel)
    figure.supxlabel(
        "Selected (%), and in brackets the true DLT probability (%). Correct doses are outlined.",
        fontsize=8,
    )
    return figure


def _bars(results: Results, trial: Trial, cases: Sequence[Case]) -> Figure:
    across = min(len(cases), 3 if trial.levels <= 6 and len(cases) != 4 else 2)
    down = ceil(len(cases) / across)
    figure = Figure((min(WIDEST, 2.2 + 2.2 * across), 1.0 + 1.7 * down), layout="constrained")
    panels = figure.subplots(down, across, sharey=True, squeeze=False).ravel()
    levels = range(1, trial.levels + 1)
    names = [*(label(name, 34) for name in trial.labels), "None"]
    key = {"Selected": Patch(color=FAINT), "Selected, and correct": Patch(fc=SHADE, ec=INK)}
    curves = {}
    for axes, case in zip(panels, cases, strict=False):
        truth = case.cells[0].truth
        none, *selected = results.rows("selection", case.cells[0])["selected_pct"]
        correct = [level in truth.correct_doses for level in levels] + [not truth.correct_doses]
        axes.bar(
            range(1, len(names) + 1),
            [*selected, none],
            color=[SHADE if each else FAINT for each in correct],
            edgecolor=[INK if each else FAINT for each in correct],
        )
        for outcome, values in truth.probabilities.items():
            (curves[f"True {EVENT_NAMES[outcome]}"],) = axes.plot(
                levels,
                [100 * p for p in values],
                color=CURVE_LOOKS[outcome].color,
                marker=MARKERS[outcome],
                markersize=4,
                linestyle="-" if trial.order.is_one_order else "",
            )
        axes.set_xticks(range(1, len(names) + 1), names, rotation=90 if len(names) > 10 else 0)
        axes.set_title(label(case.name, 430 / across, 9), fontsize=9)
        axes.set_ylim(0, 102)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    for unused in panels[len(cases) :]:
        unused.set_axis_off()
    for axes in panels[::across]:
        axes.set_ylabel("%", fontsize=9)
    for axes in panels[len(cases) - across : len(cases)]:
        axes.set_xlabel("Dose level", fontsize=9)
    handles = [*key.values(), *curves.values()]
    columns = 4 if across > 1 else 2
    figure.legend(
        handles,
        [*key, *curves],
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8,
    )
    return figure
