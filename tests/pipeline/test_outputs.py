"""A parent workflow can ask only for the tables that the rules declare."""

import pytest
from support.every_design import study_for
from support.projects import study

from dosefind.pipeline import in_process
from dosefind.pipeline.plan import make_plan
from dosefind.pipeline.run import Run
from dosefind.study.loading import load_study

SWEPT = {"crm": {"method": "crm", "sweep": {"prior_sd": [1, 2]}}}
STUDIES = {
    "nothing kept": study(keep_trials=0),
    "a sweep": study(designs=SWEPT, calibration={"target_pcs": 0.5}),
    "a BLRM": study_for("blrm"),
    "backfill": study(designs={"b": {"method": "boin", "backfill": {"needs": "nothing"}}}),
    "tumors": study_for("boin", scenario={"tumor": {"shrinkage": [10, 30, 50, 60]}}),
}


@pytest.mark.parametrize("case", STUDIES)
def test_the_declared_tables_are_those_that_are_made(tmp_path, case):
    loaded = load_study(STUDIES[case])
    declared = {file.stem for file in Run(make_plan(loaded, None), tmp_path).tables}
    assert declared == set(in_process.simulate(loaded)) - {"confirmation"}
