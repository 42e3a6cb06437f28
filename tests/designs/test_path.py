"""A design for one drug, run along a path through a grid."""

import pandas as pd
import pytest
from support.every_design import METHODS, study_for
from support.grids import grid_study

import dosefind

PATH, LEVELS = [[10, 0], [10, 50], [20, 50], [20, 100]], [1, 2, 5, 6]
COUNTED = ["selected_pct", "patients", "dlts"]


def laid_on_a_grid(data):
    """A study of four doses, with those as a path among pairs that have the first's risks."""
    scenario = {
        key: [values[LEVELS.index(j)] if j in LEVELS else values[0] for j in range(1, 7)]
        for key, values in data["scenarios"]["s"].items()
    }
    return data | {
        "trial": data["trial"] | {"doses": {"a": [10, 20], "b": [0, 50, 100]}},
        "scenarios": {"s": scenario},
        "designs": {"d": data["designs"]["d"] | {"path": PATH}},
    }


@pytest.mark.parametrize("method", [m for m in METHODS if m not in ("pocrm", "blrm", "tite-blrm")])
def test_along_a_path_a_design_treats_the_same_patients_as_on_those_doses_alone(method):
    alone = study_for(method, doses=4, size=12, trials=3)
    alone["trial"]["doses"] = [1, 2, 3, 4]
    expected, found = dosefind.simulate(alone), dosefind.simulate(laid_on_a_grid(alone))
    selection = found["selection"].set_index("dose")
    assert selection.loc[[0, *LEVELS], COUNTED].equals(
        expected["selection"].set_index(pd.Index([0, *LEVELS], name="dose"))[COUNTED]
    )
    assert not selection.loc[[3, 4], COUNTED].any(axis=None)
    patients = found["patients"]
    assert list(patients["dose_level"]) == [
        LEVELS[j - 1] for j in expected["patients"]["dose_level"]
    ]
    assert patients["dlt_time"].equals(expected["patients"]["dlt_time"])


def test_along_a_path_the_blrm_still_models_each_drug():
    def overdosing(**design):
        study = grid_study({"method": "blrm"} | design)
        rows = dosefind.recommend(study, outcomes="1NNN 2NNN 5NNT").doses
        return {row["dose_label"]: row["p_over"] for row in rows}

    whole = overdosing()
    assert overdosing(path=PATH) == pytest.approx({str(j): whole[str(j)] for j in LEVELS}, abs=0.01)


def test_the_later_stages_are_reported_by_the_whole_trials_levels():
    design = {
        "method": "boin",
        "path": [1, 4, 7],
        "backfill": {"needs": "nothing"},
        "compare": True,
    }
    scenario = {"dlt": [[0.05] * 3] * 3, "response": [[0.4] * 3] * 3}
    data = grid_study(design, trial={"windows": {"dlt": 4}}, scenarios={"s": scenario})
    doses = dosefind.simulate(data)["optimisation_doses"].set_index("dose")
    assert doses["compared_pct"][[4, 7]].min() > 50
    assert set(doses.index[doses["backfill_patients"] > 0]) == {1, 4}


def test_a_live_trial_names_doses_as_the_whole_trial_does():
    data = grid_study({"method": "3+3", "path": PATH, "start_dose": 2})
    assert dosefind.recommend(data, outcomes="").to_dict()["next_dose_label"] == "2"
    assert dosefind.recommend(data, outcomes="2NNN 5NNN").to_dict()["next_dose_label"] == "6"
    with pytest.raises(dosefind.InputError):
        dosefind.recommend(data, outcomes="2NNN 3NNN")


def test_a_live_trial_numbers_doses_as_the_whole_trial_does():
    data = grid_study({"method": "crm", "path": PATH, "cohort_size": 3})
    result = dosefind.recommend(data, outcomes="1NNN 2NNN 5NNT")
    assert [row["dose_level"] for row in result.doses] == LEVELS
    assert [row["dose_level"] for row in result.listing[::3]] == LEVELS[:3]
    assert str(result.next_dose) == result.next_dose_label
    assert result.model_dose in LEVELS[2:]
    assert {f"dlt_{level}" for level in LEVELS} <= set(result.draws())
    assert result.plot().axes
    tree = dosefind.dose_paths(data, outcomes="1NNN 2NNN", cohorts=1)
    assert (tree.root.next_dose, tree.root.admissible) == (5, LEVELS)
    assert all(str(node.next_dose) == node.next_dose_label for node in tree.root.walk())
    assert tree.to_dict()["paths"][0]["amount_a"] == 20
    assert tree.dose_names[4].startswith("level 5")


@pytest.mark.parametrize(
    ("design", "trial", "said"),
    [
        ({}, {}, "needs the doses in one order; give it a `path`"),
        ({"path": [1, 5, 2]}, {}, "must rise, but level 2"),
        ({"path": [1, 2, 4]}, {}, "is not known to be above level 2"),
        ({"path": [[10, 0], [15, 0]]}, {}, "is not a pair of amounts"),
        ({"path": [2, 3]}, {"start_dose": 1}, "must hold the start dose"),
        ({"path": [1, 2], "titration": {"until_dose": 3}}, {}, "is not on this design's path"),
        ({"path": [1, 2]}, {"doses": list(range(1, 10))}, "is only for two drugs"),
    ],
)
def test_mistakes_are_named(design, trial, said):
    data = grid_study({"method": "crm"} | design, trial=trial, scenarios={"s": {"dlt": [0.1] * 9}})
    for use in (dosefind.simulate, dosefind.recommend):
        with pytest.raises(dosefind.InputError, match=said):
            use(data)
