"""How a run's CPU time is put together. How near it comes is measured in benchmarks/."""

import pytest
from support.every_design import study_for

from dosefind.pipeline import forecast
from dosefind.pipeline.forecast import Pace, run_seconds, timed_pace
from dosefind.pipeline.plan import make_plan
from dosefind.study.loading import load_study


@pytest.fixture
def plan():
    study = study_for("boin", trials=400)
    study["designs"] |= {"slow": {"method": "crm-mc"}, "crm": {"method": "crm"}}
    study["scenarios"]["s"]["reduction"] = [0.1, 0.2, 0.3, 0.4]
    study["trial"]["windows"]["reduction"], study["trial"]["limits"]["reduction"] = 4, 0.4
    return make_plan(load_study(study), None)


def test_the_costly_cells_set_the_pace(plan, monkeypatch):
    def truly(plan, block):
        return plan.seconds(block) * (3 if plan.by_key[block.key].design == "slow" else 0.5)

    monkeypatch.setattr(forecast, "_block_seconds", truly)
    whole = sum(truly(plan, block) for block in plan.missing)
    predicted = run_seconds(plan, 1, timed_pace(plan)._replace(start=0))
    formulas = sum(map(plan.seconds, plan.missing))
    assert predicted == pytest.approx(whole, abs=formulas * (3 - 0.5) / forecast.SAMPLES)


def test_a_run_costs_more_than_its_trials(plan):
    trials = sum(map(plan.seconds, plan.missing))
    assert run_seconds(plan, 1, Pace(2, 0)) == pytest.approx(2 * trials)
    assert trials < run_seconds(plan, 1, Pace()) < run_seconds(plan, 9, Pace())


def test_timing_leaves_no_file(plan, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert min(timed_pace(plan)) > 0
    assert not list(tmp_path.iterdir())
