"""What the report says, which sections it has, and what it leaves out of a large study."""

import re
from html import escape

import numpy as np
import pytest
from support import every_design, reports
from support.reports import USUAL, named, results_of, sections_of

from dosefind.report.build import report_files
from dosefind.report.charts import Chart
from dosefind.report.content import Table

PLAIN = ["comparison", "scenarios", "doses", "accuracy", "estimation", "conduct", "example"]
PLAIN += ["designs", "methods"]
ONE = {"sample_sizes": 6, "trials": 4, "designs": {"boin": {"method": "boin"}}}


def plain(doses, **trial):
    return ONE | {
        "trial": {"doses": list(range(1, doses + 1)), "limits": {"dlt": 0.3}} | trial,
        "scenarios": {"s": {"dlt": np.linspace(0.1, 0.6, doses).tolist()}},
    }


def test_a_plain_study_has_only_the_plain_sections():
    assert list(sections_of(reports.usual()[0])) == PLAIN


def test_the_opening_figure_has_the_means_their_errors_and_the_benchmark():
    results = reports.usual()[0]
    cells = results.tables["pcs"].merge(results.tables["overdose"]).query("sample_size == 18")
    means = cells.groupby("design").mean(numeric_only=True)
    panel = named(results, Chart)["comparison"].panels[-1]
    assert panel.title == "n = 18"
    assert panel.guides[0][0] == pytest.approx(means["pcs_pct"]["ceiling"])
    assert {mark.name for mark in panel.marks} == set(means.index)
    for mark in panel.marks:
        row = means.loc[mark.name]
        assert (mark.x, mark.y) == pytest.approx((row["overdose_pct"], row["pcs_pct"]))
        assert mark.y_error == pytest.approx(1.96 * row["pcs_pct_se"])
    best = means["pcs_pct"].drop("ceiling")
    claim = f"{best.idxmax()} selects correctly most often, in {best.max():.1f}%"
    assert claim in sections_of(results)["comparison"].parts[0].text


def test_every_axis_has_a_label_with_its_unit():
    charts = named(reports.usual()[0], Chart).values()
    labels = {axis.label for chart in charts for p in chart.panels for axis in (p.x, p.y)}
    unitless = {"Design", "Scenario", "Dose level", "Patients enrolled"}
    assert all(re.fullmatch(r".+ \(.+\)", label) for label in labels - unitless)
    assert "Duration (days)" in labels


def test_bias_is_at_the_correct_dose_in_points():
    results = reports.usual()[0]
    rows = "scenario == 'middle' and design == 'crm' and sample_size == 18 and dose == 2"
    table = results.tables["bias_mse"].query(rows)
    line = next(m for m in named(results, Chart)["bias"].panels[0].marks if m.name == "crm")
    assert list(line.x) == list(table["patients_enrolled"])
    assert list(line.y) == pytest.approx(list(100 * table["bias"]))


def test_the_timeline_has_each_patient_and_event():
    results = reports.usual()[0]
    rows = "scenario == 'middle' and design == 'boin' and sample_size == 12"
    patients = results.tables["patients"].query(rows)
    marks = named(results, Chart)["example-trial"].panels[0].marks
    spans = {(m.name, x) for m in marks if m.kind == "spans" for x in m.x}
    assert spans == {
        (results.trial.dose_name(p.dose_level), p.entry) for p in patients.itertuples()
    }
    (dlts,) = (mark for mark in marks if mark.name == "DLT")
    np.testing.assert_allclose(dlts.x, patients["entry"] + patients["dlt_time"])
    assert (np.diff(dlts.y[np.argsort(patients["dose_level"].to_numpy(), stable=True)]) > 0).all()


def test_the_headline_table_has_the_sample_size_and_the_early_stops():
    results = reports.usual()[0]
    table = named(results, Table)["summary"]
    (row,) = (dict(zip(table.header, r, strict=True)) for r in table.blocks[0].rows if "boin" in r)
    conduct = results.tables["conduct"].query("design == 'boin' and sample_size == 12")
    assert row["Mean sample size"].value == pytest.approx(conduct["patients"].mean())
    assert row["Stopped early (%)"].value == pytest.approx(conduct["stop_too_toxic_pct"].mean())
    assert row["Stopped early (%)"].value > 0


def test_durations_show_the_spread_of_single_trials():
    results = results_of(sample_sizes=12, keep_trials=40, designs=ONE["designs"])
    lengths = results.tables["decisions"].groupby(["scenario", "trial"])["time"].max()
    band, mean = named(results, Chart)["duration"].panels[0].marks
    assert mean.x == pytest.approx(lengths.mean())
    assert band.x_end - mean.x == pytest.approx(lengths.std(), rel=0.02)


def test_doses_have_the_protocols_labels_and_units():
    results, files = reports.labelled()
    ticks = reports.figure_texts(files["figures/selection.svg"])
    assert {"-1", "1", "2a", "40", "Dose level and amount (mg/m²)"} <= set(ticks)
    assert "2a (40 mg/m²)" in reports.figure_texts(files["figures/example-trial.svg"])
    page = files["report.html"].decode()
    assert "middle: level 1 (20 mg/m²) correct" in page
    assert "Dose -1 (10 mg/m²)" in page
    assert "Dose 3" not in page
    assert b"Dose 2a" in files["tables.tex"]
    names = {0: "none", 1: "-1", 2: "1", 3: "2a"}
    for name, table in results.tables.items():
        for column in {"dose", "dose_level", "model_dose"} & set(table):
            beside = table.iloc[:, table.columns.get_loc(column) + 1]
            assert beside.name.endswith("dose_label"), name
            assert list(beside) == list(table[column].map(names))


def test_each_design_has_its_prose_references_and_tables():
    results, files = reports.usual()
    page, cell = files["report.html"].decode(), results.cells[1]
    assert (cell.design, cell.sample_size) == ("boin", 18)
    for text in (*cell.settings.describe(cell.trial, 18), *cell.settings.references):
        assert escape(text).replace("&#x27;", "&#39;") in page
    assert "Escalate if DLTs ≤" in page


def test_tumors_samplers_and_published_figures_each_add_a_section(tmp_path):
    published = tmp_path / "paper.csv"
    published.write_text(
        "scenario,design,sample_size,dose,selected_pct\ns,d,12,2,41.5\ns,d,12,1,\n"
    )
    results = results_of(
        trials=4,
        sample_sizes=12,
        trial=USUAL["trial"] | {"time_unit": "week", "accrual": {"mean_gap": 2}},
        scenarios={"s": USUAL["scenarios"]["middle"] | {"tumor": {"shrinkage": [20, 40, 50]}}},
        designs={"d": {"method": "illness-death"}},
        published=str(published),
    )
    assert set(sections_of(results)) - set(PLAIN) == {"estimands", "diagnostics", "reproduction"}
    tables, ours = named(results, Table), results.tables["selection"]["selected_pct"][2]
    assert [number.value for number in tables["published"].rows[0][2:]] == [41.5, ours]
    assert tables["agreement"].rows[0][2].value == pytest.approx(ours - 41.5)
    locf = results.tables["efficacy_estimands"].query("estimand == 'locf'")
    line = named(results, Chart)["estimands-response-rate"].panels[0].marks[2]
    assert line.name == "Last observation"
    np.testing.assert_allclose(line.y, 100 * locf.query("summary == 'response_rate'")["estimate"])
    assert b"Published against ours" in report_files(results)["report.html"]


def test_designs_are_averaged_only_over_what_they_all_met():
    variants = {"base": {}, "fast": {"accrual": {"mean_gap": 1}, "designs": ["crm"]}}
    results = results_of(variants=variants, sample_sizes=12)
    blocks = named(results, Table)["summary"].blocks
    assert [(b.title, len(b.rows)) for b in blocks] == [("base, n = 12", 3), ("fast, n = 12", 1)]
    fast = results.tables["pcs"].query("variant == 'fast'")["pcs_pct"].mean()
    assert blocks[1].rows[0][1].value == pytest.approx(fast)


@pytest.mark.parametrize(
    ("changes", "absent"),
    [
        (plain(1), []),
        (plain(64) | {"designs": {"d": {"method": "crm", "start_dose": 20}}}, []),
        (plain(3) | {"trials": 1, "sample_sizes": 1}, []),
        (plain(3) | {"keep_trials": 0}, ["example"]),
        (plain(3, limits={}) | {"designs": {"d": {"method": "three-plus-three"}}}, ["accuracy"]),
        (plain(3) | {"designs": {"d": {"method": "optimal-benchmark"}}}, ["conduct", "example"]),
        (plain(3) | {"scenarios": {"s": {"dlt": [1, 1, 1]}}}, []),
        (plain(3) | {"scenarios": {"s" * 200: {"dlt": [0, 1, 1]}}, "name": "\uffff"}, []),
    ],
)
def test_extreme_studies_have_a_sound_report(changes, absent):
    results = results_of(**changes)
    assert list(sections_of(results)) == [name for name in PLAIN if name not in absent]
    for path, content in report_files(results).items():
        assert path.endswith("xlsx") or not re.search(rb"(?<![a-z])(nan|inf)(?![a-z])", content)
        assert not path.endswith("svg") or reports.figure_texts(content)


def test_a_large_study_is_cut_down_and_says_so():
    results = results_of(
        **plain(3)
        | {
            "trials": 2,
            "keep_trials": 0,
            "designs": {f"d{k}": {"method": "boin", "cohort_size": 1 + k % 3} for k in range(32)},
            "scenarios": {f"s{k}": {"dlt": [0.1, 0.2, 0.3 + k / 100]} for k in range(10)},
        }
    )
    charts, tables = named(results, Chart), named(results, Table)
    assert len(charts["comparison"].panels[0].marks) == len(tables["summary"].rows) == 32
    assert len({look for _, look in charts["comparison"].legend}) == 13
    assert "the 12 of 32 designs with the highest" in charts["bias"].caption
    assert "8 of the 10 scenarios" in charts["bias"].caption
    means = results.tables["pcs"].groupby("design")["pcs_pct"].mean()
    drawn = [name for name, _ in charts["bias"].legend]
    assert means[drawn].min() >= means.drop(drawn).max()
    (journal,) = sections_of(results)["doses"].files_only
    assert len(journal.rows) == 10 * (1 + 2 * 32)


def test_a_reckless_design_is_named_at_the_top_and_in_its_own_section():
    sections = sections_of(reports.usual()[0])
    assert sections["comparison"].parts[1].text.endswith(": crm.")
    folds = {fold.title: fold.parts[0] for fold in sections["designs"].parts}
    assert "cannot stop for toxicity" in folds["crm (with a safety warning)"].text
    assert folds["boin"].kind != "warning"


def test_the_safeguards_rules_are_counted_and_explained():
    results = results_of(safeguards="standard")
    assert not any(results.warnings.values())
    table = named(results, Table)["overruled"]
    assert "Over limit" in table.header
    assert "Over limit: the share of patients with a DLT is over the limit." in table.note


def test_the_page_says_when_the_rules_for_the_correct_dose_disagree():
    study = plain(3) | {"scenarios": {"s": {"dlt": [0.05, 0.15, 0.33]}}}
    header = report_files(results_of(**study))["report.html"].decode().partition("</header>")[0]
    assert "disagree on the correct dose" in header


@pytest.mark.parametrize("method", every_design.METHODS)
def test_every_method_has_its_sections(method):
    results = results_of(**every_design.study_for(method, trials=2))
    assert {"comparison", "doses", "designs"} <= set(sections_of(results))
    assert all(len(row) == len(t.header) for t in named(results, Table).values() for row in t.rows)


def test_a_blrm_adds_every_designs_figures_by_true_interval():
    designs = USUAL["designs"] | {"blrm": {"method": "blrm", "cuts": [0.16, 0.33]}}
    results = results_of(designs=designs, sample_sizes=12, trials=10)
    table = named(results, Table)["by-interval"]
    (row,) = (dict(zip(table.header, r, strict=True)) for r in table.blocks[0].rows if "boin" in r)
    none, under, target, over = results.tables["selection"].query(
        "scenario == 'middle' and design == 'boin'"
    )["selected_pct"]
    assert row["Target interval (%)"] == "16 to 33"
    shown = [figure.value for heading, figure in row.items() if heading.startswith("Selects")]
    assert shown == pytest.approx([under, target, over, none])
    stacks = named(results, Chart)["intervals"].panels[0].marks
    np.testing.assert_allclose(stacks[-1].x_end, 100)


def test_backfill_and_a_comparison_add_their_section_and_mark_the_roles():
    stages = {"backfill": {"cap": 6, "needs": "nothing"}, "compare": {"doses": 2, "patients": 8}}
    truth = {"dlt": [0.02, 0.05, 0.2], "tumor": {"shrinkage": [30, 50, 55]}}
    results = results_of(
        trials=6,
        sample_sizes=12,
        trial={"doses": [1, 2, 3], "windows": {"dlt": 4}, "limits": {"dlt": 0.3, "response": 0.1}},
        scenarios={"s": truth | {"response": [0.3, 0.5, 0.6]}},
        designs={"plain": {"method": "boin"}, "staged": {"method": "boin"} | stages},
    )
    tables, (found,) = named(results, Table), results.tables["optimisation"].to_dict("records")
    ((name, mtd, *_, chosen),) = tables["stage-findings"].rows
    assert (name, mtd.value) == ("staged", found["mtd_found_pct"])
    assert chosen.value == found["best_chosen_pct"]
    patients = [number.value for number in tables["stage-costs"].rows[0][1:4]]
    assert patients == list(results.tables["stages"]["patients"])
    (row,) = (row for row in tables["stage-doses"].rows if row[1] == "Chosen (%)")
    none, *doses = results.tables["selection"].query("design == 'staged'")["selected_pct"]
    assert [number.value for number in row[2:]] == pytest.approx([*doses, none])
    assert len(tables["stage-estimands"].rows) == 4
    legend = dict(named(results, Chart)["example-trial"].legend)
    assert {"entry", "entry as backfill", "entry to the comparison"} <= set(legend)
    assert b"Dose optimisation" in report_files(results)["report.html"]
