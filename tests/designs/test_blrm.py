"""The BLRM's decisions, priors and selections. Its fits are tested with the core's models."""

import numpy as np
import pytest
from support.blrm import fit_counts
from support.trials import fit, reference, selection, simulate, study_of

import dosefind
from dosefind.core import engine
from dosefind.designs.blrm.quantiles import minimally_informative, prior_quantiles
from dosefind.metrics.choices import Choices
from dosefind.metrics.intervals import Intervals, shared_cuts
from dosefind.study.cells import expand
from dosefind.terms.errors import InputError

CASES = reference("blrm.json")["cases"]
DOSES = [10, 20, 40, 80, 120, 160]
TRIAL = {"doses": DOSES, "dose_unit": "mg", "windows": {"dlt": 4}}
WEAK = {"method": "blrm", "reference_dose": 80, "prior": {"guess": 0.2}}
TRUTH = {"dlt": [0.02, 0.05, 0.16, 0.33, 0.4, 0.55]}
LIMIT = {"limits": {"dlt": 0.33}}


def of_kind(kind):
    return [
        (case["settings"], case["result"]) for case in CASES if case["settings"]["kind"] == kind
    ]


def recommend(outcomes, safeguards="none", trial=TRIAL, **settings):
    study = study_of(trial, WEAK | settings, 60, safeguards=safeguards)
    return dosefind.recommend(study, outcomes=outcomes, design="d")


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize(("case", "wanted"), of_kind("fit"))
def test_the_reference_decisions(case, wanted, live):
    for rule, dose in wanted["next_dose"].items():
        found, model = fit_counts(case, live=live, rule=rule)
        assert [None, *case["doses"]][found.model_dose] == dose
        if rule == "loss":
            assert model.details()["expected_loss"] == pytest.approx(
                wanted["expected_loss"], abs=2e-4
            )


@pytest.mark.parametrize(("case", "wanted"), of_kind("simulation"))
def test_the_reference_selections(case, wanted):
    stop, trials = dict(case["stop"]), 10_000
    design = {key: case[key] for key in ("reference_dose", "prior", "cuts", "max_over", "rule")}
    design |= {"method": "blrm", "safeguards": "none", stop.pop("form"): stop}
    design["increments"] = {"by_dose": case["increment_by_last_dose"]}
    design["cohort_sizes"] = {"by_dose": case["cohort_by_next_dose"]}
    if "cohort_by_total_dlts" in case:
        design["cohort_sizes"]["by_dlts"] = case["cohort_by_total_dlts"]
    trial = {"doses": case["doses"]} | LIMIT
    found = simulate(trial, {"dlt": case["truth"]}, design, case["max_patients"], trials)
    shares = np.array(wanted["selected"])
    error = np.sqrt(np.maximum(shares * (1 - shares), 1e-3) * (1 / trials + 1 / case["trials"]))
    assert np.all(abs(selection(found) / 100 - shares) < 4 * error)
    # The reference lets a last cohort overshoot the sample size, by up to two patients.
    overshoot = 2 * wanted["stop_reason"]["max_patients"] * ("cohort_by_total_dlts" in case)
    error = np.array(wanted["patients_se"]) * np.sqrt(1 + case["trials"] / trials) + 0.001
    assert np.all(abs(found["patients"].mean(axis=0) - wanted["patients"]) < 4 * error + overshoot)


def test_the_prior_from_quantiles():
    ((case, wanted),) = of_kind("prior-from-quantiles")
    x, best = np.log(np.array(case["doses"]) / 80), wanted["best_found"]
    assert minimally_informative(x, 0.2, 0.3) == pytest.approx(np.array(wanted["wanted"]), abs=1e-5)
    assert prior_quantiles([*best["mean"], *best["sd"], best["corr"]], x) == pytest.approx(
        np.array(wanted["its_quantiles"]), abs=1e-4
    )
    stated = dict(zip(("lower", "median", "upper"), wanted["wanted"], strict=True))
    for prior in ({"lowest_below": 0.2}, stated):
        study = study_of({"doses": case["doses"]}, WEAK | {"prior": prior}).settings
        design = study.design("d")
        (normal,) = design.mixture(study.trial)
        found = prior_quantiles([*normal.mean, *normal.sd, normal.corr], x)
        assert abs(found - wanted["wanted"]).max() < wanted["largest_gap"] + 0.001
        assert "all but fixes the slope" in design.cautions(study.trial, None)[0]


def test_a_recommendation_has_the_interval_probabilities_and_the_mixture_weights():
    case, wanted = next(pair for pair in of_kind("fit") if len(pair[0]["prior"]) > 1)
    found = recommend("1NNN 2NNT 2NNT 3TTN 3TTN", prior=case["prior"])
    for key, name in (("dlt", "mean"), ("p_over", "over"), ("dlt_upper", "q975")):
        assert [row[key] for row in found.doses] == pytest.approx(wanted[name], abs=1e-4)
    assert found.parameters["weight_3"] == pytest.approx(wanted["posterior_weights"][2], abs=1e-4)
    assert "level 2 has P(over) = 0.422, and is not eligible" in " ".join(found.details)


def test_the_floor_climbs_while_no_dose_is_likely_to_be_on_target():
    narrow = {"cuts": [0.3, 0.31], "max_over": 1, "max_step": "none"}
    assert recommend("1NNN 2NNN 3NTT", **narrow).next_dose < 6
    assert recommend("1NNN 2NNN 3NTT", rule="target-floor", **narrow).next_dose == 6


@pytest.mark.parametrize(
    ("settings", "ends"),
    [
        ({"declare": True}, True),
        ({"declare": {"at_dose": 7}}, False),
        ({"declare": {"dlts": 2}}, False),
        ({"declare": {"patients": 13}}, False),
        ({"declare": {"patients": 13, "target": 0.2}}, True),
        ({"declare": {"always": "patients", "at_dose": 7, "target": 0.2}}, True),
        ({"declare": {"always": "patients", "patients": 13, "target": 0.2}}, False),
        ({"precision": True}, False),
        ({"precision": {"cohorts": 4, "target": 0.2}}, True),
        ({"precision": {"cohorts": 5, "target": 0.2}}, False),
    ],
)
def test_declaring_the_mtd(settings, ends):
    found = recommend("1NNN 2NNN 3NNT 3NNN", **settings)
    assert (found.action, found.next_dose) == ("finished" if ends else "treat", 3)
    assert found.stopping_rules[-1]["met"] == ends


def test_an_untried_dose_ends_the_trial_only_if_it_can_be_selected():
    rule = {"precision": {"cohorts": 2, "target": 0.05}}
    for safeguards, action in (("none", "finished"), ("standard", "treat")):
        found = recommend("1NNN 2NNN", safeguards, **rule)
        assert (found.action, found.next_dose) == (action, 3)


def test_everyone_has_a_dlt():
    for safeguards in ("none", "standard"):
        assert recommend("1TTT", safeguards).action == "stop"


def test_the_trial_waits_for_pending_outcomes_before_it_stops():
    design = WEAK | {"method": "tite-blrm"}
    found = fit(TRIAL, design, [1, 1, 1], [2, 1, 0.5], dlt=[1, None, None])
    assert (found["action"], found["reason"]) == ("wait", "awaiting_outcomes")


def test_the_first_cohort_is_filled_whatever_the_prior():
    design = WEAK | {"prior": {"guess": 0.95}}
    assert fit(TRIAL, design, [1], [4])["dose"] == 1
    study = study_of(TRIAL, design).settings
    assert "the start dose" in study.design("d").cautions(study.trial, None)[0]


@pytest.mark.parametrize(
    ("trial", "design", "said"),
    [
        ({}, {}, "one DLT in the first 3 patients stops the trial with no MTD"),
        ({"cohort_size": 1}, {}, "one DLT in the first patient stops"),
        ({}, {"max_over": 0.3}, ""),
        ({}, {"prior": {"guess": 0.1}}, ""),
        ({"start_dose": 3}, {}, ""),
    ],
)
def test_a_stop_after_one_dlt_is_warned_of(trial, design, said):
    study = study_of(TRIAL | {"cohort_size": 3} | trial, {"method": "blrm"} | design)
    settings = study.settings
    cautions = " ".join(settings.design("d").cautions(settings.trial, None))
    assert said in cautions if said else not cautions
    first = f"{settings.trial.start_level}T{'N' * (settings.trial.cohort_size - 1)}"
    assert (dosefind.recommend(study, outcomes=first).action == "stop") == bool(said)


def test_the_default_prior_makes_the_lowest_dose_ineligible_after_one_dlt_in_three():
    result = dosefind.recommend(study_of(TRIAL, {"method": "blrm"}), outcomes="1NNT")
    a, b = np.meshgrid(*[np.linspace(-6, 6, 1201)] * 2)
    risk = 1 / (1 + 0.755 / 0.245 * np.exp(-2 * a) * 16 ** np.minimum(np.exp(b), 200))
    weights = np.exp(-(a**2 + b**2) / 2) * risk * (1 - risk) ** 2
    over = np.average(risk > 0.33, weights=weights)
    assert result.doses[0]["p_over"] == pytest.approx(over, abs=0.001)
    assert over > 0.25


def test_the_generic_rules_read_the_posterior():
    outcomes, trial = "1NNN 2NTN", TRIAL | {"limits": {"dlt": 0.16}}
    found = recommend(outcomes, trial=trial)
    assert [row["p_safe"] for row in found.doses] == pytest.approx(
        [row["p_under"] for row in found.doses], abs=1e-6
    )
    over = found.doses[0]["p_over"]
    for cutoff, action in ((over - 1e-3, "stop"), (over + 1e-3, "treat")):
        rule = {"probability": cutoff, "rate": 0.33}
        assert recommend(outcomes, trial=trial, stop_if_too_toxic=rule).action == action


@pytest.mark.parametrize("method", ["blrm", "tite-blrm"])
def test_recalled_fits_give_the_same_bits(method):
    rules = {"method": method, "overdose_control": 0.3, "stop_if_too_toxic": {"rate": 0.2}}
    (cell,) = expand(study_of(TRIAL | LIMIT, WEAK | rules, 24, TRUTH))
    together = engine.build_clock(cell.spec).run(1, 0, 600)
    for trial in range(580, 600):
        alone = engine.build_clock(cell.spec).run(1, trial, 1)
        np.testing.assert_equal(alone, {k: v[trial : trial + 1] for k, v in together.items()})


def test_the_previews_are_the_real_decisions():
    study = study_of(TRIAL, WEAK, safeguards="none").settings
    (_, prior), (_, first) = study.design("d").notes(study.trial, 30)
    no_data = next(wanted for case, wanted in of_kind("fit") if case["name"] == "no data")
    assert [float(row[-1]) for row in prior[1:]] == pytest.approx(no_data["over"], abs=6e-4)
    row = next(row for row in first if row[0] == "0/3 at level 1, then 1/3 at level 2")
    assert row[2] == str(recommend("1NNN 2TNN").next_dose)


def test_the_table_by_true_interval_agrees_with_that_by_dose():
    (cell,) = expand(study_of(TRIAL | LIMIT, WEAK, 30, TRUTH))
    trials = engine.build_clock(cell.spec).run(1, 0, 300)
    intervals, choices = Intervals(cell, shared_cuts([cell])), Choices(cell)
    intervals.add(trials)
    choices.add(trials)
    found, by_dose = intervals.tables()["intervals"], choices.tables()
    assert found["doses"].tolist() == [0, 2, 2, 2]  # a dose on a cut is on target
    for name in ("selected_pct", "patients", "dlts"):
        assert found[name] == pytest.approx(
            np.add.reduceat(by_dose["selection"][name], [0, 1, 3, 5])
        )
    for end in ("_pct", "_pct_se"):
        assert found[f"patients{end}"][3] == pytest.approx(
            by_dose["overdose"][f"patients_unsafe{end}"]
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cuts": [0.33, 0.16]}, "cuts.*must ascend"),
        ({"prior": [{"mean": [0, 0]}, {"mean": [1, 0]}]}, "prior.*sum to 2"),
        ({"prior": {"mean": [0, 0], "cor": 0.1}}, "did you mean 'corr'"),
        ({"prior": {"mean": [0, 0], "sd": [2, 0]}}, "sd.*0.01"),
        ({"prior": {"mean": [0, 0]}, "reference_dose": None}, "reference_dose.*is missing"),
        ({"prior": {"lower": [0.1], "median": [0.2], "upper": [0.5]}}, "one for each dose"),
        ({"prior": {"lowest_below": 0.99, "highest_above": 0.01}}, "as toxic as the highest"),
        ({"rule": "loss", "cuts": [0.2, 0.35, 0.6], "losses": [1, 0, 1]}, "losses.*4 intervals"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        expand(study_of(TRIAL | LIMIT, WEAK | settings, 30, TRUTH))


def test_a_titration_gives_only_eligible_doses():
    study, said = study_of(TRIAL, WEAK | {"titration": True}), []
    for _ in range(12):
        result = dosefind.recommend(study, outcomes=" ".join(said))
        assert result.doses[result.next_dose - 1]["p_over"] <= 0.25 or not said
        said.append(f"{result.next_dose}{'N' * result.cohort_size}")
    assert any(len(cohort) > 3 for cohort in said)
