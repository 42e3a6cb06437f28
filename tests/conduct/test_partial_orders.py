"""A running trial whose doses are not in one order. On the grid, the levels are:

1 2 3
4 5 6
7 8 9
"""

import json

import pandas as pd
import pytest
from support.grids import grid_study

import dosefind
from dosefind.conduct.grid_view import text_map
from dosefind.report.conduct_maps import panels_of


def asking_for(level, trial=None, **design):
    source = f"def fixed(data):\n    return {level}\n"
    rules = {"method": "python", "source": source, "max_step": "none"} | design
    return grid_study(rules, trial=trial or {}, safeguards="none", sample_sizes=30)


def test_the_json_has_each_drugs_amount():
    result = dosefind.recommend(asking_for(5, {"dose_unit": "mg"}), outcomes="1NNN 2NNN")
    printed = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert result.headline() == "Treat the next 3 patients at level 5 (a 20 + b 50 mg)."
    assert printed["next_amounts"] == {"a": 20, "b": 50}
    assert [printed["doses"][3][key] for key in ("dose", "amount_a", "amount_b")] == [None, 20, 0]
    assert result.to_frame().amount_b.tolist() == [0, 50, 100] * 3
    assert "a (mg)" in repr(result)


def test_the_maps_show_the_data_and_the_next_dose():
    printed = dosefind.recommend(asking_for(5), outcomes="1NNN 2NTN 4NNN").to_dict()
    assert text_map(printed)[0][:3] == [
        ["", "b 0", "b 50", "b 100"],
        ["a 10", "[1] 0/3", "[2] 1/3", "[3] -"],
        ["a 20", "[4] 0/3", "[5] - <", "[6] -"],
    ]
    data, rates = panels_of(printed)
    assert [(tile.y, tile.x) for tile in data.tiles if tile.outlined] == [(1, 1)]
    assert rates.tiles[1].text == "33\n(1–91)"


def test_paths_give_each_drugs_amount():
    rows = dosefind.dose_paths(asking_for(2), outcomes="1NNN", cohorts=1).to_frame()
    assert (rows.amount_a[0], rows.amount_b[0]) == (10, 50)


@pytest.mark.parametrize(
    ("level", "outcomes", "said"),
    [
        (7, "1NNN 2TTT 1NNN 4TTT", "Level 4 has had 3 DLTs in 3 patients, and the probability"),
        (3, "1NNN 4TTT 1NNN 2TTT", "Level 2 has had 3 DLTs in 3 patients, and the probability"),
        (7, "1NNN 2NTT 1NNN 4NTT 1NNN", "Level 4 has had 2 DLTs in 3 patients, which is over"),
        (7, "1NNN 2N 1NNN 4NN 1NNN", "Level 4 has 2 evaluable patients"),
        (7, "1NNN", "Nobody has had level 4"),
    ],
)
def test_an_alert_names_the_dose_that_binds(level, outcomes, said):
    alerts = dosefind.recommend(asking_for(level), outcomes=outcomes).alerts
    assert any(alert.startswith(said) for alert in alerts), alerts


def test_a_dose_beside_a_closed_one_raises_no_alert():
    assert not dosefind.recommend(asking_for(4), outcomes="1NNN 2TTT 1NNN").alerts


def test_going_round_a_dose_is_not_passing_it_over():
    notes = dosefind.recommend(asking_for(2), outcomes="1NNN 4NNN 5NNN 2NNN").notes
    assert not any("passed over" in note for note in notes)
    study = asking_for(2, max_step=1)
    assert any("passed over" in n for n in dosefind.recommend(study, outcomes="1NNN 3NNN 2N").notes)


@pytest.mark.parametrize(("last", "role"), [(1, "backfill"), (2, "escalation")])
def test_only_a_dose_known_to_be_lower_is_taken_for_backfill(last, role):
    levels = [1, 1, 1, 4, 4, 4, last]
    patients = pd.DataFrame({"patient": range(7), "dose_level": levels, "dlt": "no"})
    assert dosefind.recommend(asking_for(4), patients=patients).listing[-1]["role"] == role


def test_a_step_sideways_is_within_reach_without_dates():
    study = asking_for(1, {"windows": {"dlt": 4}}, max_step=1, wait_for=[])

    def far(*levels):
        patients = pd.DataFrame({"patient": range(len(levels)), "dose_level": levels, "dlt": "no"})
        return [n for n in dosefind.recommend(study, patients=patients).notes if "allow" in n]

    assert not far(1, 4, 7)
    assert far(1, 2, 8) == [
        "Patient 2 had level 8, which is further than the design allows from level 2."
    ]


def test_the_stopping_rules_read_every_lowest_dose():
    study = asking_for(3, {"doses": {"a": [0, 10, 20], "b": [0, 50, 100]}}) | {
        "safeguards": "standard",
        "scenarios": {"s": {"dlt": [0.1] * 8}},
    }
    result = dosefind.recommend(study, outcomes="1TTT")
    (rule,) = [each for each in result.stopping_rules if "is closed" in each["rule"]]
    assert rule["rule"].startswith("Each lowest dose")
    assert "level 3 has had 0 DLTs" in rule["state"]
    assert not rule["met"]


@pytest.mark.parametrize("method", ["boin", "pocrm"])
def test_a_tie_is_told_and_taking_the_other_dose_is_said_to_be_no_worse(method):
    study = grid_study({"method": method})
    result = dosefind.recommend(study, outcomes="1NNN")
    other = {2: 4, 4: 2}[result.next_dose]
    assert result.details[-1].startswith(f"the design finds level {other} (")
    notes = dosefind.recommend(study, outcomes=f"1NNN {other}NNN").notes
    assert any(note.endswith("though only by a draw between them.") for note in notes)
    assert "as good" not in str(dosefind.recommend(study, outcomes="1NTT").details)
    assert "by a draw" not in str(dosefind.recommend(study, outcomes="1NNN 9NNN").notes)


@pytest.mark.parametrize("method", ["boin", "pocrm", "blrm"])
def test_a_guarded_design_is_careful_on_bad_days(method):
    study = grid_study({"method": method}, safeguards="standard", sample_sizes=30)

    def after(outcomes):
        return dosefind.recommend(study, outcomes=outcomes)

    assert after("1TTT").action == "stop"
    assert after("1NN").next_dose == 1
    assert after("1NNN 2NNNN 5TTT").next_dose in (1, 2, 4)
    nobody = pd.DataFrame({"patient": range(3), "a": 10, "b": 0, "dlt": "no", "evaluable": "no"})
    assert dosefind.recommend(study, patients=nobody).next_dose == 1
    assert dosefind.recommend(study, patients=nobody, final=True).next_dose is None
