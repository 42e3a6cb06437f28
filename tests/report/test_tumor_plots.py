import io

import pandas as pd
from support.tumors import TUMOR_30

from dosefind.report.tumor_plots import spider_plot, waterfall_plot
from dosefind.tumor.analysis import analyse_tumors


def marks(axes, marker):
    return [line.get_xdata()[0] for line in axes.lines if line.get_marker() == marker]


def test_the_plots_mark_reductions_dlts_and_imputed_visits():
    analysis = analyse_tumors(TUMOR_30, cross_check=False, imputations=16)
    dose_2 = spider_plot(analysis).axes[1]
    assert (marks(dose_2, "s"), marks(dose_2, "v")) == ([45, 37], [35] * 4)
    dashed = [list(line.get_xdata()) for line in dose_2.lines if line.get_linestyle() == "--"]
    assert dashed == [[40, 48], [32, 40, 48]]
    best, final = waterfall_plot(analysis).axes
    assert best.patches[-1].get_height() == -100
    assert sum(bool(bar.get_hatch()) for bar in final.patches) == len(marks(final, "s")) == 4


def test_names_stay_text_and_patients_with_no_value_are_counted():
    frame = pd.DataFrame({"patient": [r"$\x$", "b"], "dose_level": [0, 2], "time": [8, None]})
    analysis = analyse_tumors(frame.assign(change_pct=[-5, None]))
    waterfall = waterfall_plot(analysis)
    for figure in (spider_plot(analysis), waterfall):
        figure.savefig(io.BytesIO(), format="svg")
    assert waterfall.axes[0].get_xlabel() == "Patient (1 with no value)"
