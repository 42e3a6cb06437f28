import pickle
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import every_design
from support.conduct import examples
from support.reports import USUAL
from support.trials import REFERENCE

import dosefind
from dosefind.pipeline import in_process


def test_importing_the_package_loads_nothing_else():
    code = "import sys, dosefind; print([m for m in sys.modules if 'dosefind.' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(dosefind, name).__doc__ for name in dosefind.__all__)
    assert not hasattr(dosefind, "absent")


def test_the_examples_in_the_docs_run(tmp_path, monkeypatch):
    shutil.copy(REFERENCE / "tumor-30.csv", tmp_path / "tumors.csv")
    monkeypatch.chdir(tmp_path)
    found = {}
    for example in examples("python.md", "python"):
        exec(example, found)
    assert [path.name for path in tmp_path.iterdir()] == ["tumors.csv"]
    assert found["tables"]["pcs"]["trials"].tolist() == [200, 200]
    assert set(found["selection"]["design"]) == {"boin"}
    assert found["selected"] == 2
    assert 0 < found["overdose"] < 1

    fit = found["published_fit"]
    from_entry = dosefind.transition_probabilities(fit.parameters, dose_level=3, until=12)
    for outcome in ("dlt", "reduction"):
        assert from_entry[outcome] == pytest.approx(fit.doses[2][outcome], abs=1e-4)


@pytest.mark.parametrize("method", every_design.METHODS)
def test_threads_and_their_blocks_change_no_table(method, monkeypatch):
    study = every_design.study_for(method)
    alone = dosefind.simulate(study, trials=6)
    monkeypatch.setattr(in_process, "BLOCK_VALUES", 1)
    shared = dosefind.simulate(study, trials=6, cores=3)
    assert list(shared) == list(alone)
    for name in alone:
        pd.testing.assert_frame_equal(shared[name], alone[name], check_exact=True)


def test_threads_change_no_tumor_or_calibration_table(monkeypatch):
    scenario = USUAL["scenarios"]["middle"] | {"tumor": {"shrinkage": [20, 40, 50]}}
    study = USUAL | {
        "trials": 4,
        "sample_sizes": 9,
        "trial": USUAL["trial"] | {"time_unit": "week"},
        "scenarios": {"s": scenario},
        "designs": {"crm": {"method": "crm", "sweep": {"skeleton.prior_mtd": [1, 2]}}},
    }
    alone = dosefind.simulate(study)
    monkeypatch.setattr(in_process, "BLOCK_VALUES", 1)
    shared = dosefind.simulate(study, cores=2)
    assert {"efficacy_estimands", "confirmation"} <= set(alone)
    for name in alone:
        pd.testing.assert_frame_equal(shared[name], alone[name], check_exact=True)


@pytest.mark.parametrize("cores", [0, -1, 1.5, "2", None])
def test_cores_must_be_a_count(cores):
    with pytest.raises(dosefind.InputError, match="whole number"):
        dosefind.simulate(USUAL, cores=cores)


def test_only_takes_a_dict_of_values_or_lists():
    only = {"design": ["boin", "crm"], "scenario": "toxic", "sample_size": 12.0}
    cells = dosefind.simulate(USUAL, only=only)["pcs"][["scenario", "design", "sample_size"]]
    assert cells.to_numpy().tolist() == [["toxic", "boin", 12], ["toxic", "crm", 12]]
    for only, problem in (({"design": "bion"}, "did you mean"), ({"design": []}, "is empty")):
        with pytest.raises(dosefind.InputError, match=problem):
            dosefind.simulate(USUAL, only=only)


def test_progress_goes_to_standard_error_when_asked_for(capsys):
    dosefind.simulate(USUAL)
    assert capsys.readouterr() == ("", "")
    dosefind.simulate(USUAL, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert err.splitlines()[-1].startswith("Simulating: 100%")


def test_a_changed_section_keeps_its_other_keys():
    study = dosefind.load_study(USUAL)
    changed = study.changed(trial={"limits": {"dlt": 0.3}}, correct={"closest_margin": None})
    assert changed.settings.trial.limits.given() == {"dlt": 0.3, "reduction": 0.4}
    assert changed.settings.trial.doses == [10, 20, 40]
    assert changed.settings.correct.closest_margin is None
    assert study.settings.trial.limits.dlt == 0.25
    assert list(study.changed(designs={"new": {"method": "crm"}}).settings.designs) == ["new"]
    with pytest.raises(dosefind.InputError, match="did you mean 'limits'"):
        study.changed(trial={"limit": {"dlt": 0.3}})


@pytest.mark.parametrize("function", [dosefind.recommend, dosefind.dose_paths])
def test_patients_may_be_an_outcome_string(function):
    for outcomes in ("", "1NNN 2NTN"):
        assert function(USUAL, "boin", outcomes) == function(USUAL, "boin", outcomes=outcomes)
    with pytest.raises(dosefind.InputError) as error:
        function(USUAL, "boin", "1NNN.csv")
    assert str(error.value.file) == "1NNN.csv"


def test_a_simulation_is_still_a_dict_that_can_be_stored():
    tables = dosefind.simulate(USUAL)
    again = pickle.loads(pickle.dumps(tables))
    assert isinstance(again, dict)
    assert (list(again), repr(again)) == (list(tables), repr(tables))
