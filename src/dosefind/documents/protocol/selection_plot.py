"""A panel for each scenario: how often each dose is selected, and the true probabilities."""

from collections.abc import Sequence
from math import ceil

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dosefind.documents.figures import MARKERS, WIDEST, label
from dosefind.documents.protocol.scenarios import Case
from dosefind.documents.wording import EVENT_NAMES
from dosefind.report.results import Results
from dosefind.report.style import CURVE_LOOKS, FAINT, INK, SHADE, rendering
from dosefind.settings.trial import Trial

MOST_PANELS = 12


@rendering()
def selection_plot(results: Results, trial: Trial, cases: Sequence[Case]) -> Figure:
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
