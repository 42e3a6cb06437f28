"""What each design in the registry must do. Its extreme cases are in pipeline/test_extremes.py."""

import numpy as np
import pytest
from support.every_design import METHODS, study_for

from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.study.loading import load_study

pytestmark = pytest.mark.parametrize("method", METHODS)


def test_a_trial_does_not_depend_on_those_before_it(method):
    (cell,) = expand(load_study(study_for(method, doses=5, size=30, scenario={"dropout": 0.2})))
    together = engine.build_clock(cell.spec).run(1, 0, 30)
    alone = engine.build_clock(cell.spec).run(1, 27, 3)
    np.testing.assert_equal(alone, {key: values[27:] for key, values in together.items()})


def test_it_describes_itself(method):
    study = load_study(study_for(method)).settings
    design = study.designs["d"]
    assert all(paragraph.endswith(".") for paragraph in design.describe(study.trial, 30))
    assert all(len({len(row) for row in rows}) == 1 for _, rows in design.notes(study.trial, 30))
