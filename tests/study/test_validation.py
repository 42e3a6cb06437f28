import pytest
from support.trials import ROOT, study_of

from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

STUDY = """\
trials: 10
trial:
  doses: [10, 20, 40]
  windows: {dlt: 8, reduction: 8}
  limits: {dlt: 0.2, reduction: 0.4}
scenarios:
  one:
    dlt: [0.1, 0.2, 0.3]
    reduction: [0.2, 0.4, 0.5]
designs:
  new: {method: illness-death, hazard: weibull}
  old: {method: crm}
"""


def cells_of(text, folder, only=()):
    (folder / "study.yaml").write_text(text)
    return expand(load_study(folder / "study.yaml"), only)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "said"),
    [
        ("trials:", "trails:", 1, "did you mean 'trials'?"),
        ("trials: 10", "trials: 0", 1, "greater than or equal to 1"),
        ("hazard:", "hazzard:", 11, "did you mean 'hazard'?"),
        ("weibull", "wiebull", 11, "did you mean 'weibull'?"),
        ("illness-death", "illness_death", 11, "did you mean 'illness-death'?"),
        ("[10, 20, 40]", "[10, 40, 20]", 3, "20 follows 40"),
        ("[0.1, 0.2, 0.3]", "[0.1, 20, 0.3]", 8, "for 20 percent write 0.2 or 20%"),
        ("[0.1, 0.2, 0.3]", "[0.1, 0.2]", 8, "give one for each dose"),
        ("[0.1, 0.2, 0.3]", "[0.1, .nan, 0.3]", 8, "dlt[2]"),
        ("    reduction: [0.2, 0.4, 0.5]\n", "", 10, "needs the outcome reduction"),
        ("{dlt: 0.2, reduction: 0.4}", "{dlt: 0.2}", 11, "needs a limit for reduction"),
        ("{method: crm}", "{method: crm, skeleton: [0.1, 0.2]}", 12, "has 2 values"),
        ("{method: crm}", "{method: efftox, assign_from: tried}", 12, "no new dose"),
        ("{method: crm}", "{method: crm, start_dose: 10}", 12, "not an amount"),
    ],
)
def test_a_mistake_names_the_file_the_line_and_the_remedy(right, wrong, line, said, tmp_path):
    with pytest.raises(InputError) as caught:
        cells_of(STUDY.replace(right, wrong), tmp_path)
    assert f"study.yaml, line {line}" in str(caught.value)
    assert said in str(caught.value)


def test_variants_are_crossed_with_the_scenarios_unless_confined(tmp_path):
    variants = "variants:\n  plain: {}\n  strict: {limits: {dlt: 0.1}, designs: [old]}\n"
    cells = cells_of(STUDY + variants, tmp_path)
    assert [(c.variant, c.design, c.truth.correct_doses) for c in cells] == [
        ("plain", "new", [2]),
        ("plain", "old", [2]),
        ("strict", "old", [1]),
    ]


def test_a_limit_is_met_within_one_point(tmp_path):
    for dlt, correct in (("0.21", [2]), ("0.211", [1])):
        cell = cells_of(STUDY.replace("0.1, 0.2, 0.3", f"0.1, {dlt}, 0.3"), tmp_path)[0]
        assert cell.truth.correct_doses == correct


@pytest.mark.parametrize(
    ("limits", "correct", "said"),
    [({}, {}, "no trial.limits.dlt"), ({"dlt": 0.3}, {"tolerance": 2}, "write 2%")],
)
def test_a_rule_by_which_no_dose_is_too_toxic_is_noted(limits, correct, said):
    trial, design = {"doses": [1, 2], "limits": limits}, {"method": "boin", "target": 0.3}
    study = study_of(trial, design, scenario={"dlt": [0.3, 0.9]}, correct=correct)
    assert expand(study)[0].truth.correct_doses == [2]
    assert said in study.notes[0]


def test_a_key_ignores_names_spelling_and_stated_defaults(tmp_path):
    keys = {cell.key for cell in cells_of(STUDY, tmp_path)}
    respelt = STUDY.replace("one:", "renamed:").replace("dlt: 0.2,", "dlt: 20%,")
    respelt = respelt.replace(", hazard: weibull", "").replace("crm}", "crm, max_step: 1}")
    assert {cell.key for cell in cells_of(respelt, tmp_path)} == keys
    assert not keys & {cell.key for cell in cells_of(f"seed: 2\n{STUDY}", tmp_path)}


def test_only_narrows_and_suggests(tmp_path):
    assert [cell.design for cell in cells_of(STUDY, tmp_path, ["design=old"])] == ["old"]
    with pytest.raises(InputError, match="did you mean 'old'"):
        cells_of(STUDY, tmp_path, ["design=olde"])


@pytest.mark.parametrize("file", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda p: p.stem)
def test_every_shipped_study_is_valid(file):
    assert expand(load_study(file))


def test_a_variant_changes_single_keys_of_a_scenarios_hazards(tmp_path):
    text = STUDY.replace("    reduction: [0.2, 0.4, 0.5]\n", "").replace(
        "dlt: [0.1, 0.2, 0.3]", "hazards: {form: cox-weibull, lambda1: 0.05, lambda2: 0.02}"
    )
    text += "variants: {a: {}, b: {hazards: {beta0: 1}}}\n"
    plain, changed = (cell.truth.probabilities for cell in cells_of(text, tmp_path, ["design=old"]))
    assert changed["reduction"] == pytest.approx(plain["reduction"])
    assert changed["dlt"][0] > plain["dlt"][0]


@pytest.mark.parametrize(
    ("design", "truth", "said"),
    [
        ({"method": "hoering", "stop_at_patients": 6}, {}, "part full"),
        ({"method": "wages-tait", "max_step": "none", "start_dose": 2}, {}, "it is randomised"),
        ({"method": "boin"}, {"dropout": {"rate": 0.2, "after_dlt": [1]}}, "one for each dose"),
        (
            {"method": "boin"},
            {
                "dropout": {"rate": 0.2, "correlation": 0.5},
                "onset": {"distribution": "weibull", "early_share": 0.3, "early_time": 1},
            },
            "give a shape",
        ),
    ],
)
def test_settings_that_cannot_go_together_are_refused(design, truth, said):
    trial = {"doses": [1, 2], "windows": {"response": 2}, "limits": {"dlt": 0.3, "response": 0.2}}
    scenario = {"dlt": [0.1, 0.2], "response": [0.3, 0.4]} | truth
    with pytest.raises(InputError, match=said):
        expand(study_of(trial, design, scenario=scenario))


def test_a_percent_sign_on_a_time_is_a_share_of_one_unit_with_a_note():
    trial = {"doses": [1, 2], "limits": {"dlt": 0.3}, "windows": {"dlt": 8}}
    study = load_study(
        {"trial": trial, "designs": {"d": {"method": "crm", "min_follow_up": "50%"}}}
    )
    assert study.settings.designs["d"].min_follow_up == 0.5
    (note,) = study.notes
    assert "50% is read as 0.5 of one time_unit" in note
