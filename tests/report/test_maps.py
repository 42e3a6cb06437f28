"""The report of a study whose doses are not in one order."""

from functools import cache
from itertools import pairwise

import numpy as np
from support.grids import DLT, WILD, grid_study
from support.reports import AWKWARD, figure_texts, named, results_of

from dosefind.report.build import report_files
from dosefind.report.charts import Chart
from dosefind.report.cutting import picture


@cache
def on_a_grid():
    dlt = [DLT[0], DLT[1], [*DLT[2][:2], None]]
    study = grid_study(trial={"left_out": [[30, 100]], "dose_unit": "mg"})
    return results_of(**study | {"scenarios": {"s": {"dlt": dlt}}})


def matrix(panel):
    found = np.full((3, 3), np.nan)
    for tile in panel.tiles:
        found[tile.y, tile.x] = float(tile.text)
    return found


def test_the_truth_is_drawn_as_the_study_writes_it():
    (panel,) = named(on_a_grid(), Chart)["true-curves"].panels
    np.testing.assert_equal(matrix(panel), [[2, 8, 14], [10, 30, 45], [30, 50, np.nan]])
    assert {(tile.y, tile.x) for tile in panel.tiles if tile.outlined} == {(1, 1), (2, 0)}
    assert (panel.y.label, [*panel.y.ticks.values()]) == ("a (mg)", ["10", "20", "30"])
    assert panel.y.low > panel.y.high  # the first row is at the top


def test_the_maps_hold_the_selection_table():
    results = on_a_grid()
    table, charts = results.tables["selection"], named(results, Chart)
    for name, column in (("selection", "selected_pct"), ("allocation", "patients")):
        expected = table[table.dose > 0].pivot_table(column, "amount_a", "amount_b")
        np.testing.assert_allclose(matrix(charts[name].panels[0]), expected, atol=0.051)
    assert charts["selection"].panels[0].subtitle == f"d (no dose: {table.selected_pct[0]:.1f})"


def test_the_page_says_what_an_overdose_is_on_a_grid():
    page = report_files(on_a_grid())["report.html"].decode()
    assert "unless it is at or below a correct one" in page
    assert "highest correct one" not in page
    assert "Dose 5 (a 20 + b 50 mg)" in page


def test_a_drugs_name_stays_text():
    results = results_of(
        **grid_study(trial={"doses": {AWKWARD[2]: [1, 2, 3], "<b>$x$": [0, 1, 2]}})
    )
    texts = figure_texts(picture(named(results, Chart)["selection"]).file)
    assert {AWKWARD[2], "<b>$x$"} <= set(texts)


def test_a_curve_joins_only_doses_that_are_in_order():
    trial = {"doses": [10, 20, 20, 40], "dose_order": [[1, 2, 4], [1, 3, 4]]}
    study = grid_study({"method": "python", "source": WILD}, trial=trial)
    results = results_of(**study | {"scenarios": {"s": {"dlt": [0.1, 0.3, 0.2, 0.5]}}})
    chart = named(results, Chart)["true-curves"]
    x = chart.panels[0].marks[0].x
    joined = {(a, b) for a, b in pairwise(x) if a < b}
    assert joined == {(1, 2), (1, 3), (2, 4), (3, 4)}
    assert "Level 1 is below 2 and 3; 2 is below 4; 3 is below 4." in chart.caption
