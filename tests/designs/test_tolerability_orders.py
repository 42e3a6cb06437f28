"""The tolerability design's rule and words on a partial order. On the grid, the levels are:

1 2 3
4 5 6
7 8 9
"""

import json
from itertools import pairwise

import numpy as np
import pytest
from support.commands import python
from support.replay import ended_by_a_rule, patient_file, trials
from support.trials import fit, simulate, study_of
from typer.testing import CliRunner

import dosefind
from benchmarks.tolerability import outcomes
from benchmarks.tolerability.plain import GRID, TRIAL
from dosefind.cli import app
from dosefind.cli.shipped import shipped
from dosefind.terms.errors import InputError
from dosefind.terms.reasons import ACTIONS

DESIGN = {"method": "tolerability"}
QUICK = DESIGN | {"draws": 200}
SCENARIO = {  # the first drug causes reductions, which bar its top dose though DLTs are few
    "dlt": [[0.02, 0.04, 0.07], [0.04, 0.07, 0.12], [0.06, 0.1, 0.16]],
    "reduction": [[0.08, 0.12, 0.18], [0.25, 0.3, 0.38], [0.65, 0.7, 0.75]],
}
TWO_LOWEST = TRIAL | {"doses": [1, 1, 2], "dose_order": [[1, 3], [2, 3]]}
EARLY = [1, 2, 3, 4] * 3


def decisions(count=15):
    """The first patients of some simulated trials, with their follow-up complete."""
    result = simulate(GRID, SCENARIO, QUICK, trials=count, patients=True)
    for row in range(count):
        size = min(2 + 2 * row, result["enrolled"][row])
        times = np.where(result["times"][row, :size] > 52, np.nan, result["times"][row, :size])
        yield result["dose"][row, :size], {"dlt": times[:, 0], "reduction": times[:, 1]}


def test_the_next_dose_is_the_nearest_to_the_overdose_risk_without_exceeding_it():
    design, levels = DESIGN | {"tolerance": 0, "overdose_control": 0.999}, set()
    for doses, times in decisions():
        found = fit(GRID, design, doses, 52, live=False, **times)
        over = 1 - found["p_safe"]
        assert over[found["model_dose"] - 1] == max(over[over <= 0.4], default=over.min())
        levels.add(found["model_dose"])
    assert len(levels) > 3


def test_the_selection_is_the_most_probable_dose_less_the_penalty():
    for doses, times in list(decisions())[4::3]:
        found = fit(GRID, DESIGN, doses, 52, final=True, **times)
        over = 1 - found["details"]["p_tolerable"]
        score = found["details"]["p_highest_tolerable"] - 0.5 * over
        assert found["dose"] == np.argmax(np.where(over <= 0.75, score, -np.inf)) + 1


def test_reductions_steer_it_away_from_pairs_that_dlts_alone_would_allow():
    ours, theirs = (
        simulate(GRID, SCENARIO, design, size=40, trials=60)["selected"]
        for design in (QUICK, {"method": "pocrm"})
    )
    assert np.mean(ours >= 7) < 0.2 < 0.6 < np.mean(theirs >= 7)
    assert np.mean(np.isin(ours, [3, 4, 5, 6])) > 0.7


def test_a_grid_with_one_row_runs_the_one_drug_trials():
    scenario = {"dlt": [0.03, 0.07, 0.14, 0.32, 0.5], "reduction": [0.08, 0.16, 0.3, 0.52, 0.62]}
    row = TRIAL | {"doses": {"a": [1], "b": TRIAL["doses"]}}
    np.testing.assert_equal(*(simulate(t, scenario, QUICK, trials=20) for t in (TRIAL, row)))


@pytest.mark.parametrize(
    ("doses", "dlts", "decision"),
    [
        ([3] * 12, EARLY, ("treat", 1)),  # a lowest dose is tried before the trial gives up
        (
            [3] * 12 + [1] * 12,
            EARLY * 2,
            ("stop", 0),
        ),  # but there is no move across to a barred one
        ([2] * 12 + [1] * 12, [None] * 12 + EARLY, ("treat", 2)),
    ],
)
def test_with_two_lowest_doses_it_stops_only_when_both_are_barred(doses, dlts, decision):
    design = DESIGN | {
        "stop_probability": 0.5,
        "prior": {"hazard_ratio": 5 if None in dlts else 1.5},
    }
    found = fit(TWO_LOWEST, design, doses, 52, dlt=dlts)
    assert (found["action"], found["dose"]) == decision


def test_live_fits_repeat_the_simulated_decisions():
    study = study_of(GRID, QUICK | {"safeguards": "standard"}, 12, SCENARIO)
    for design, trial in trials(study, 3):
        for step, logged in enumerate(trial["decisions"]):
            patients = (
                design.read(patient_file(trial, logged)) if step else design.read(outcomes="")
            )
            found = design.decide(
                patients, final=ended_by_a_rule(logged), long=False, resume=step > 0
            )
            assert (found.action, found.dose) == (ACTIONS[logged["action"]], logged["dose"])


def test_the_doses_carried_forward_are_a_chain_and_are_the_arms_of_a_comparison():
    scenario = SCENARIO | {"response": [[0.4] * 3] * 3}
    trial = GRID | {"limits": GRID["limits"] | {"response": 0.2}}
    design = QUICK | {"carry_forward": 3}
    settings = study_of(trial, design).settings
    run = simulate(trial, scenario, design | {"compare": {"doses": 3, "patients": 3}}, trials=30)
    carried = settings.designs["d"].carried(settings.trial, run["estimates"][:, -1], run["mtd"])
    assert carried.sum(axis=1).max() == 3
    for arms, doses in zip(run["arms"], carried, strict=True):
        levels = np.flatnonzero(doses) + 1
        assert all(k in settings.trial.order.one_up(j) for j, k in pairwise(levels))
        assert np.array_equal(arms.astype(bool), doses) or len(levels) < 2


def test_the_prior_that_check_shows_is_that_of_a_fit_with_no_patients():
    design = DESIGN | {"order_prior": [5, 1, 1, 1, 1, 1], "prior": {"best_guess": [20, 100]}}
    settings = study_of(GRID, design).settings
    (_, orders), (_, risks), (_, chances) = settings.designs["d"].notes(settings.trial, 30)
    assert [row[1] for row in orders[1:3]] == ["0.5", "0.1"]
    found = fit(GRID, design, [], [])
    shown = np.array([row[1:] for row in chances[2:]], float) / 100
    np.testing.assert_allclose(shown.T, list(found["details"].values()), atol=0.02)
    medians = np.median(found["model"].posterior()["probabilities"]["dlt"], axis=0)
    np.testing.assert_allclose([int(r[1].split()[0]) / 100 for r in risks[1:]], medians, atol=0.02)


def test_the_meeting_pack_has_the_map_and_explains_the_designs_columns(tmp_path):
    (tmp_path / "study.yaml").write_text(
        json.dumps({"trial": GRID, "designs": {"d": DESIGN}, "sample_sizes": 30})
    )
    pack = tmp_path / "pack.html"
    arguments = ["recommend", str(tmp_path / "study.yaml"), "--outcomes", "1NNN 2NRN 4NNT"]
    printed = CliRunner().invoke(app, [*arguments, "--report", str(pack)]).output
    for text in (printed, pack.read_text("utf-8")):
        assert "up to 22% for DLT and 42% for dose reduction" in " ".join(text.split())
        assert "b 200" in text


def test_a_decision_and_the_design_are_put_in_words():
    study = study_of(GRID, DESIGN)
    found = dosefind.recommend(study, outcomes="1NNN 2NNN 4NNT")
    assert "nearest to 0.4 without exceeding it" in found.details[0]
    assert sum(found.parameters[f"weight_of_order_{m}"] for m in range(1, 7)) == pytest.approx(1)
    text = " ".join(study.settings.designs["d"].describe(study.settings.trial, 30))
    assert "1, 4, 7, 2, 5, 8, 3, 6, 9" in text


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"order_prior": [1, 2]}, "needs 6 weights"),
        ({"orders": [[2, 1, 3, 4, 5, 6, 7, 8, 9]]}, "before the lower"),
    ],
)
def test_bad_orders_are_refused(design, message):
    with pytest.raises(InputError, match=message):
        dosefind.recommend(study_of(GRID, DESIGN | design), outcomes="")


def test_the_benchmark_of_the_page_counts_as_a_studys_tables_do():
    study = study_of(GRID, QUICK | {"path": [1, 4, 5, 8]}, 12, SCENARIO | {"correct_doses": [4]})
    (ours,) = outcomes.simulate(study, 30).itertuples()
    tables = dosefind.simulate(study.changed(trials=30))
    (theirs,) = tables["overdose"].itertuples()
    assert ours.correct == pytest.approx(tables["pcs"].pcs_pct[0])
    assert ours.overdose == pytest.approx(theirs.overdose_pct)
    assert ours.overdosed == pytest.approx(theirs.patients_overdosed_pct)
    assert ours.overdosed > 0


def test_the_example_study_gives_a_protocol(tmp_path):
    study, written = shipped("config/examples/tolerability-combination.yaml"), tmp_path / "p.html"
    options = ["--design", "tolerability", "--trials", "4", "--sample-size", "42", "--cores", "1"]
    places = ["--to", str(written), "--out", str(tmp_path / "results")]
    python(tmp_path, "dosefind", "protocol", study, *options, *places)
    assert "averaged over the orders" in written.read_text("utf-8")
