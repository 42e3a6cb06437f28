"""`dosefind recommend --report`: the pack says what the design decides, and what would follow."""

import hashlib
import json
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support.conduct import LIVE
from support.documents import HOSTILE, fields, numbers, paragraphs, table, text_of
from support.every_design import outcomes_of, study_for
from typer.testing import CliRunner

import dosefind
from dosefind.cli import app
from dosefind.documents import wording
from dosefind.documents.meeting import convene, decision, listing, meeting_pack, outlook
from dosefind.documents.meeting.swimmer_plot import swimmer_plot
from dosefind.documents.model import Paragraph, Table
from dosefind.documents.writers import html
from dosefind.terms.errors import InputError

STUDY, PATIENTS = Path("study.yaml"), Path("patients.csv")
SKELETON = np.array([0.05, 0.12, 0.25, 0.4])
TRIAL = {
    "doses": [10, 20, 40, 80],
    "dose_unit": "mg",
    "time_unit": "day",
    "cohort_size": 3,
    "windows": {"dlt": 28, "response": 28, "reduction": 28, "progression": 28},
    "limits": {"dlt": 0.3, "response": 0.2, "reduction": 0.4, "progression": 0.5},
}
DATED = """patient,dose,start_date,dlt_date,dropout_date
a,10,2026-01-05,,
b,10,2026-01-06,,2026-01-14
c,10,2026-01-07,,
d,10,2026-01-15,,
e,20,2026-02-23,2026-03-06,
f,20,2026-03-02,,
g,20,2026-03-09,,
"""
CUT_OFF = "2026-03-20"  # f and g have been followed for 18 and 11 days


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _undrawn(monkeypatch):
    """Drawing is slow, and does not depend on the method."""
    for module in (decision, listing):
        monkeypatch.setattr(module, "figure", lambda *_: Paragraph(""))
    monkeypatch.setattr(listing, "swimmer_plot", lambda *_: None)


def meeting(method, patients=None, settings=None, **options):
    study = {"trial": TRIAL, "designs": {"d": {"method": method} | (settings or {})}}
    STUDY.write_text(yaml.safe_dump(study))
    if patients is not None:
        PATIENTS.write_text(patients)
    return convene(STUDY, None, patients and PATIENTS, **options)


def pack(*arguments, **options):
    return meeting_pack(meeting(*arguments, **options))


def chances(document, caption):
    return [float(row["Probability (%)"].lstrip("<>")) for row in table(document, caption)]


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", LIVE)
def test_every_method_has_a_pack(method):
    STUDY.write_text(yaml.safe_dump(study_for(method, trial={"cohort_size": 1})))
    rows = {"patient": ["a", "b"], "dose_level": 1, "follow_up": [4, 1]}
    pd.DataFrame(rows | {f"{o}_time": None for o in outcomes_of(method)}).to_csv(
        PATIENTS, index=False
    )
    held = convene(STUDY, None, PATIENTS)
    document = meeting_pack(held)
    assert paragraphs(document, "lead") == [held.result.headline()]
    assert table(document, "Patients by dose")[-1]["Treated"] == "2"
    for row in (rows := table(document, "Outcomes of the pending")):
        assert row["Decision"]
    if "Probability (%)" in rows[0]:
        assert sum(chances(document, "Outcomes of the pending")) == pytest.approx(100, abs=0.3)
    assert "The committee&#39;s decision" in html.render(document)


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", ["crm", "tite-crm"])
def test_predictions_agree_with_a_plain_integral(method):
    """The CRM has not used the pending patients' follow-up, and the TITE-CRM has."""
    settings = {"skeleton": SKELETON.tolist(), "prior_sd": 1, "dropouts": "discard"}
    held = meeting(method, DATED, settings, as_of=CUT_OFF)
    document, beta = meeting_pack(held), np.linspace(-7, 7, 4001)
    p = SKELETON[:, None] ** np.exp(beta)
    known = np.exp(-(beta**2) / 2) * (1 - p[0]) ** 3 * p[1]
    late = [p[1] * (1 - 18 / 28), p[1] * (1 - 11 / 28)]  # a DLT in what is left of the window
    joint = np.zeros(3)
    for f, g in product((0, 1), repeat=2):
        joint[f + g] += (known * (late[0] if f else 1 - p[1]) * (late[1] if g else 1 - p[1])).sum()
    expected = 100 * joint / joint.sum()
    assert chances(document, "Outcomes of the pending") == pytest.approx(expected, abs=0.06)
    if method == "tite-crm":
        q, weights = p[held.result.next_dose - 1], known * (1 - p[1]) ** 2
        each = [ways * q**k * (1 - q) ** (3 - k) for k, ways in enumerate((1, 3, 3, 1))]
        expected = 100 * np.average(each, axis=1, weights=weights)
        assert chances(document, "Outcomes of the next") == pytest.approx(expected, abs=0.06)


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize(
    ("method", "other", "row", "formula"),
    [
        ("wages-tait", "response", "1 DLT with response", lambda t, e: t * e),
        ("wages-tait", "response", "No event", lambda t, e: (1 - t) * (1 - e)),
        ("competing-risks", "progression", "1 progression", lambda t, e: e),
        ("competing-risks", "progression", "No event", lambda t, e: 1 - t - e),
    ],
)
def test_response_is_independent_of_a_dlt_and_progression_competes(method, other, row, formula):
    held = meeting(method, settings={"cohort_size": 1}, outcomes="1N 1T 1N")
    draws, level = held.result.draws(), held.result.next_dose
    expected = 100 * formula(draws[f"dlt_{level}"], draws[f"{other}_{level}"]) @ draws["weight"]
    rows = {each["Outcome"]: each for each in table(meeting_pack(held), "Outcomes of the next")}
    assert float(rows[row]["Probability (%)"]) == pytest.approx(expected, abs=0.051)


@pytest.mark.usefixtures("_undrawn")
def test_a_model_of_reductions_predicts_the_number_of_dlts():
    held = meeting("crm-mc", settings={"cohort_size": 1}, outcomes="1N 2R")
    draws = held.result.draws()
    expected = 100 * draws[f"dlt_{held.result.next_dose}"] @ draws["weight"]
    parts = meeting_pack(held).parts
    (rows,) = [p.rows for p in parts if isinstance(p, Table) and "next cohort" in p.caption]
    assert [row[0] for row in rows] == [
        f"No DLT: probability {100 - expected:.1f}%",
        "No event",
        "1 dose reduction",
        f"1 DLT: probability {expected:.1f}%",
        "1 DLT",
    ]


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", ["boin", "crm", "three-plus-three"])
def test_each_outcome_leads_to_what_recommend_would_then_say(method):
    held = meeting(method, outcomes="1NNN")
    rows = table(meeting_pack(held), "Outcomes of the next")
    assert ("Probability (%)" in rows[0]) is (method == "crm")
    for row, letters in zip(rows, ["NNN", "NNT", "NTT", "TTT"], strict=True):
        then = dosefind.recommend(STUDY, outcomes=f"1NNN {held.result.next_dose}{letters}")
        assert row["Decision"].startswith("Treat" if then.action == "treat" else "Select")
        assert f"level {then.next_dose} " in row["Decision"]


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", ["boin", "tite-crm", "three-plus-three"])
@pytest.mark.parametrize("pending", [2, 3])
def test_the_pending_outcomes_lead_to_what_the_completed_file_would(method, pending):
    """With two pending, today's decision is to fill their cohort, and nobody is added for that."""

    def file(*last):
        rows = ["10,,28"] * 3 + [f"20,{end}" for end in last]
        return "patient,dose,dlt_time,follow_up\n" + "".join(
            f"{i},{x}\n" for i, x in enumerate(rows)
        )

    rows = table(pack(method, file(*[",10"] * pending)), "Outcomes of the pending")
    assert len(rows) == pending + 1
    for dlts, row in enumerate(rows):
        then = meeting(method, file(*[",28"] * (pending - dlts), *["19,28"] * dlts))
        fit = then.fit
        expected = wording.decision(then.design.trial, fit.action, fit.dose, fit.patients)
        assert row["Decision"].removesuffix(" [alert]") == expected


@pytest.mark.usefixtures("_undrawn")
def test_too_many_outcomes_are_cut_to_the_mildest_and_the_worst(monkeypatch):
    monkeypatch.setattr(outlook, "MOST_ROWS", 10)
    rows = "".join(f"p{i},{1 + i % 3},,{1 + i}\n" for i in range(24))
    document = pack("tite-crm", f"patient,dose_level,dlt_time,follow_up\n{rows}")
    said = [row["Outcome"] for row in table(document, "Outcomes of the pending")]
    assert (len(said), said[0]) == (1 + 3 + 6 + 1, "No DLT")
    assert said[-1] == "8 DLTs at level 1; 8 DLTs at level 2; 8 DLTs at level 3"
    assert "Of 729 possible outcomes" in html.render(document)


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize(
    ("method", "settings", "day"),
    [
        ("boin", {}, date(2026, 4, 6)),
        (
            "tite-crm",
            {"min_follow_up": {"time": 21, "patients": 3}, "target": 0.6},
            date(2026, 3, 30),
        ),
    ],
)
def test_the_wait_ends_on_the_first_day_that_the_design_decides(method, settings, day):
    document = pack(method, DATED, settings, as_of=CUT_OFF)
    (said,) = [text for text in paragraphs(document) if "is waiting" in text]
    assert "patients f and g" in said
    assert f"on {day}," in said
    ends = [row["Window ends"] for row in table(document, "Who is awaited")]
    assert ends == ["2026-03-30", "2026-04-06"]
    assert dosefind.recommend(STUDY, None, PATIENTS, as_of=day - timedelta(1)).action == "wait"
    assert dosefind.recommend(STUDY, None, PATIENTS, as_of=day).action == "treat"


@pytest.mark.usefixtures("_undrawn")
def test_a_window_ends_by_the_start_date_even_if_the_last_visit_was_earlier():
    rows = "".join(f"{name},10,2026-03-02,,7\n" for name in "abc")
    file = f"patient,dose,start_date,dlt_date,follow_up\n{rows}"
    document = pack("boin", file, as_of=CUT_OFF)
    assert table(document, "Who is awaited")[0]["Window ends"] == "2026-03-30"
    assert table(document, "Patient listing")[0]["First dose"] == "2026-03-02"
    assert any("on 2026-03-30," in text for text in paragraphs(document))
    assert any("up to date" in text for text in paragraphs(pack("boin", file, as_of="2026-04-02")))


def staged(*rows):
    """Each row is an amount, a role and a follow-up. Nobody has had an event."""
    lines = [f"p{i},{dose},{role},{days},,,\n" for i, (dose, role, days) in enumerate(rows)]
    return "patient,dose,role,follow_up,dlt_time,response_time,reduction_time\n" + "".join(lines)


@pytest.mark.usefixtures("_undrawn")
def test_backfill_has_its_place_and_nobody_waits_for_it():
    rows = [(10, "escalation", 28)] * 3 + [(20, "escalation", 20)] * 3 + [(10, "backfill", 2)]
    document = pack("boin", staged(*rows), {"backfill": {"needs": "nothing"}})
    assert "backfill place at level 1" in paragraphs(document, "lead")[0]
    assert [row["Patient"] for row in table(document, "Who is awaited")] == ["p3", "p4", "p5"]
    assert any("after a further 8 days" in text for text in paragraphs(document))
    assert table(document, "Patient listing")[-1]["Role"] == "Backfill"
    assert len(table(document, "Outcomes of the pending")) == 4 * 2


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", ["boin", "crm"])
def test_the_comparison_is_shown_and_its_list_is_not(method):
    settings, options = {"compare": {"patients": 5}, "select_from": "tried"}, {"sample_size": 6}
    first = [(10, "escalation", 28)] * 3
    ending = pack(method, staged(*first, *[(20, "escalation", 9)] * 3), settings, **options)
    assert table(ending, "Outcomes of the pending")[0]["Decision"] == "Randomise to level 1 or 2"
    first += [(20, "escalation", 28)] * 3
    begun = pack(method, staged(*first, (10, "comparison", 9)), settings, **options)
    assert [row["Places left"] for row in table(begun, "The arms")] == ["1", "2"]
    for caption in ("Outcomes of the pending", "Outcomes of the next"):
        for row in table(begun, caption):
            assert row["Decision"].startswith("Randomise to level")
            assert "Probability (%)" not in row
    many = pack(
        method, staged(*first, (10, "comparison", 9), (20, "comparison", 9)), settings, **options
    )
    (row,) = table(many, "Outcomes of the pending")
    assert row["Outcome"] == "Each of the 25 outcomes"
    last = [(dose, "comparison", days) for dose in (10, 20) for days in (28, 23)]
    full = pack(method, staged(*first, *last), settings, **options)
    assert len(table(full, "Who is awaited")) == 2
    assert any("after a further 5 days" in text for text in paragraphs(full))


@pytest.mark.usefixtures("_undrawn")
def test_without_dates_the_wait_is_a_length_of_follow_up():
    document = pack("boin", "patient,dose,dlt_time,follow_up\na,10,,28\nb,10,,28\nc,10,,20\n")
    assert any("after a further 8 days" in text for text in paragraphs(document))
    assert fields(document)["Data cut-off"] == "not stated"


@pytest.mark.usefixtures("_undrawn")
def test_every_patient_is_counted_listed_and_explained():
    document = pack("crm", DATED, as_of=CUT_OFF)
    assert list(table(document, "Patients by dose")[-1].values()) == [
        "All",
        "7",
        "4",
        "2",
        "1",
        "1",
    ]
    listed = table(document, "Patient listing")
    assert [row["Patient"] for row in listed] == list("abcdefg")
    assert (listed[4]["Events"], listed[5]["DLT status"]) == ("DLT at 11.0", "Pending")
    (excluded,) = table(document, "Exclusions")
    assert (excluded["Patient"], numbers(excluded["Why"])) == ("b", [8])
    facts = fields(document)
    assert facts["Data cut-off"] == CUT_OFF
    for kind, file in (("Study", STUDY), ("Patient", PATIENTS)):
        assert facts[f"{kind} file, SHA-256"] == hashlib.sha256(file.read_bytes()).hexdigest()


@pytest.mark.usefixtures("_undrawn")
def test_an_exports_exclusions_each_have_their_reason():
    export = "USUBJID,TRT01A,DLTFL\na,10 mg,N\nb,10 mg,NE\nc,Screen Failure,\n"
    why = {row["Patient"]: row["Why"] for row in table(pack("boin", export), "Exclusions")}
    assert why == {
        "b": "Recorded as not evaluable for a DLT. Left out of the estimates.",
        "c": "Not treated: screen failure",
    }


def test_the_swimmer_plot_hatches_what_is_left_of_each_pending_window():
    (axes,) = swimmer_plot(meeting("crm", DATED, as_of=CUT_OFF), range(7)).axes
    hatched = [(bar.get_x(), bar.get_width()) for bar in axes.patches if bar.get_hatch()]
    assert hatched == [(18, 10), (11, 17)]
    assert [text.get_text() for text in axes.texts if text.get_text()] == [
        "not evaluable",
        "pending",
        "pending",
    ]


@pytest.mark.usefixtures("_undrawn")
def test_alerts_come_first_and_a_stop_shows_its_rule():
    unguarded = pack("crm", settings={"safeguards": "none"}, outcomes="1TTT 1TTT")
    assert unguarded.parts[0].look == "alert"
    assert "see the alerts" in fields(unguarded)["Recommended"]
    for row in table(unguarded, "Outcomes of the next"):
        assert row["Decision"].endswith("[alert]")
        assert "closed for toxicity" in row["Reason"]
    guarded = pack("crm", settings={"safeguards": "standard"}, outcomes="1TTT")
    assert not paragraphs(guarded, "alert")
    assert "3 DLTs in 3 patients" in paragraphs(guarded, "bullet")[0]
    assert "Yes" in [row["Met"] for row in table(guarded, "The state of each rule")]


@pytest.mark.usefixtures("_undrawn")
@pytest.mark.parametrize("method", ["boin", "tite-crm"])
def test_the_first_and_the_last_meeting(method):
    assert "Nobody has been treated yet." in paragraphs(pack(method, outcomes=""))
    last = pack(method, DATED, as_of=CUT_OFF, final=True)
    assert table(last, "Outcomes of the pending")[0]["Decision"].startswith("Select level")


@pytest.mark.parametrize("suffix", [".docx", ".html"])
def test_the_command_writes_the_pack_and_keeps_names_as_text(suffix):
    trial = TRIAL | {"dose_labels": ["$x^$", "<i>", "剂", "4"]}
    designs = {HOSTILE[1]: {"method": "crm"}}
    STUDY.write_text(yaml.safe_dump({"name": HOSTILE[0], "trial": trial, "designs": designs}))
    rows = {"patient": HOSTILE, "dose": 10, "dlt_time": None, "follow_up": [28, 28, 28, 9, 5]}
    pd.DataFrame(rows).to_csv(PATIENTS, index=False)
    line = ["recommend", str(STUDY), "--patients", str(PATIENTS), "--json"]
    printed = CliRunner().invoke(app, [*line, "--report", f"p{suffix}"], catch_exceptions=False)
    assert json.loads(printed.stdout) == json.loads(CliRunner().invoke(app, line).stdout)
    text = text_of(Path(f"p{suffix}"))
    assert all(name in text for name in (*HOSTILE, "$x^$ (10 mg)"))


def test_another_format_is_refused():
    with pytest.raises(InputError, match=r"--report: the name must end in \.docx or \.html"):
        CliRunner().invoke(app, "recommend none.yaml --report p.tex", catch_exceptions=False)
