"""The protocol and the meeting pack, for two drugs and for a stated partial order."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from support.documents import numbers, paragraphs, table, text_of
from support.grids import DLT, grid_study

import dosefind
from dosefind.documents import writers
from dosefind.documents.meeting import convene, meeting_pack
from dosefind.documents.meeting.swimmer_plot import swimmer_plot
from dosefind.documents.model import Figure, Strong, Table
from dosefind.documents.protocol import Request, Section, characteristics
from dosefind.documents.protocol.selection_plot import selection_plot
from dosefind.documents.protocol.simulations import simulate

FILE, RESULTS = Path("study.yaml"), Path("results")
GRID = {"dose_unit": "mg", "left_out": [[30, 100]], "windows": {"dlt": 4}}
SCHEDULES = {
    "doses": [50, 100, 100, 150],
    "dose_labels": ["1", "2a", "2b", "3"],
    "dose_order": [["DL1", "2a", "DL3"], ["DL1", "2b", "DL3"]],
    "windows": {"dlt": 4},
}
STAGES = {"backfill": {"needs": "nothing"}, "compare": {"patients": 6}}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(design, trial=GRID, **changes):
    data = grid_study(design, trial=trial, safeguards="standard", **changes)
    FILE.write_text(yaml.safe_dump(data, sort_keys=False))
    return data


def protocol():
    section = Section(Request(FILE))
    return section.document(simulate(section.plan(RESULTS), RESULTS, 1))


def matrix(document, caption, name):
    """The cells of the three rows that begin with this name."""
    (found,) = [p for p in document.parts if isinstance(p, Table) and p.caption.startswith(caption)]
    first = next(k for k, row in enumerate(found.rows) if name in row)
    rows = found.rows[first : first + 3]
    assert [row[found.labels - 1] for row in rows] == ["a 10 mg", "a 20 mg", "a 30 mg"]
    assert found.header[found.labels :][:3] == ["b 0 mg", "b 50 mg", "b 100 mg"]
    return [row[found.labels :][:3] for row in rows]


def values(cells):
    return [numbers(text)[0] for row in cells for text in row if text]


@pytest.mark.parametrize(
    ("design", "source"),
    [
        ({"method": "boin"}, "Lin R, Yin G (2017)"),
        ({"method": "pocrm"}, "Wages NA"),
        ({"method": "blrm", "draws": 512}, "Widmer LA"),
        ({"method": "crm", "path": [[10, 0], [10, 50], [20, 50]]}, "O'Quigley J"),
    ],
    ids=["boin", "pocrm", "blrm", "a path"],
)
def test_the_protocol_shows_the_studys_figures_as_matrices(design, source):
    selection = dosefind.simulate(saved(design))["selection"].query("dose > 0")
    document = protocol()
    truth = matrix(document, "The scenarios", "DLT")
    assert values(truth) == pytest.approx(100 * np.ravel(DLT)[:8])
    assert [text for row in truth for text in row if isinstance(text, Strong)] == ["30.0", "30.0"]
    for name, column in (("Selected (%)", "selected_pct"), ("Patients", "patients")):
        found = values(matrix(document, "Results by dose", name))
        assert found == pytest.approx(selection[column].tolist(), abs=0.051)
    text = " ".join(paragraphs(document))
    assert "unless it is at or below a correct one" in text
    assert ("judged against all 8 doses" in text) == ("path" in design)
    assert any(each.startswith(source) for each in paragraphs(document, "reference"))


def test_the_protocols_map_has_each_pairs_selection_and_truth(monkeypatch):
    drawn = []
    monkeypatch.setattr(
        characteristics,
        "selection_plot",
        lambda *given: drawn.append(selection_plot(*given)) or drawn[0],
    )
    selected = dosefind.simulate(saved({"method": "boin"}))["selection"].selected_pct
    document = protocol()
    tiles = {text.get_position(): text.get_text() for text in drawn[0].axes[0].texts}
    assert len(tiles) == 8
    assert tiles[0, 1] == f"{selected[4]:.1f}\n(10)"  # the first column of the second row
    for name in ("p.docx", "p.html", "p.tex"):
        writers.write(document, Path(name))
        text = Path(name).read_text() if name == "p.tex" else text_of(Path(name))
        assert "The dose level of each pair of amounts" in text


@pytest.mark.parametrize("trial", [GRID, SCHEDULES], ids=["grid", "2a and 2b"])
def test_the_protocol_describes_backfill_and_the_comparison(trial):
    dlt = np.ravel(DLT)[: 8 if trial is GRID else 4].tolist()
    scenarios = {"s": {"dlt": dlt, "response": [0.4] * len(dlt)}}
    found = dosefind.simulate(saved({"method": "pocrm"} | STAGES, trial, scenarios=scenarios))
    document, expected = protocol(), found["optimisation_doses"].query("dose > 0")
    if trial is GRID:
        shown = values(matrix(document, "The stages by dose", "Backfill patients"))
    else:
        (row,) = [x for x in table(document, "The stages by") if x["Level"] == "Backfill patients"]
        shown = values([[row[label] for label in trial["dose_labels"]]])
    assert shown == pytest.approx(expected.backfill_patients.tolist(), abs=0.051)
    assert sum(shown) > 0
    text = " ".join(paragraphs(document))
    assert "all are pooled" in text
    assert "the one that most patients have had" in text
    assert "one level above another if it is higher with none in between" in text


@pytest.mark.parametrize("method", ["boin", "pocrm", "blrm"])
def test_the_pack_opens_its_results_with_the_map_and_foresees_the_next_decisions(method):
    data, so_far = saved({"method": method}), "1NNN 2NNN 5NNT"
    meeting = convene(FILE, outcomes=so_far)
    document = meeting_pack(meeting)
    figures = [part.caption for part in document.parts if isinstance(part, Figure)]
    assert figures[0].startswith("The grid")
    assert table(document, "Patients by dose")[4]["Level"] == "5 (a 20 + b 50 mg)"
    rows = table(document, "Outcomes of the next cohort")
    for row, letters in zip(rows, ("NNN", "NNT", "NTT", "TTT"), strict=True):
        then = dosefind.recommend(data, outcomes=f"{so_far} {meeting.result.next_dose}{letters}")
        assert (f"level {then.next_dose} (" if then.next_dose else "Stop") in row["Decision"]
    if method == "pocrm":
        assert table(document, "Estimates by dose")[0]["Place in the order"] == "1"


def test_the_swimmer_plots_key_fits_two_long_names():
    saved({"method": "boin"}, GRID | {"doses": {"newinib": [10, 20, 30], "oldimab": [1, 50, 100]}})
    figure = swimmer_plot(convene(FILE, outcomes="1NNN 2NNN 5NNT 4NNN"), range(12))
    figure.draw_without_rendering()
    (key,) = figure.legends
    assert key.get_window_extent().width < figure.bbox.width
    assert "Level 5 (newinib 20 + oldimab 50 mg)" in [text.get_text() for text in key.get_texts()]


def test_a_pack_on_a_stated_order_tells_of_a_tie():
    saved({"method": "boin"}, SCHEDULES, scenarios={})
    meeting = convene(FILE, outcomes="1NNN")
    drawn = meeting.result.next_dose_label
    other = {"2a": "2b", "2b": "2a"}[drawn]
    said = f"finds level {other} (dose 100) as good, and the study's seed drew level {drawn}."
    assert any(text.endswith(said) for text in paragraphs(meeting_pack(meeting), "bullet"))


def test_the_template_runs_each_design_for_two_drugs_with_nothing_to_warn_of():
    study = dosefind.load_study(Path(__file__).parents[2] / "config/templates/combination.yaml")
    none = dosefind.simulate(study.changed(trials=10))["selection"].query("dose == 0")
    assert set(none.design) == {"boin", "pocrm", "blrm", "3+3"}
    assert not study.notes
    by_scenario = none.groupby("scenario").selected_pct
    assert by_scenario.min()["all-too-toxic"] >= 50 > by_scenario.max()["all-safe"]
