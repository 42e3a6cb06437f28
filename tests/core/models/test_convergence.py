"""Default fits meet the one standard in the papers' cells where they mix worst."""

import numpy as np
import pytest
import yaml
from support.trials import ROOT

from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.convergence import FEWEST_DRAWS, LARGEST_R_HAT

DIAGNOSED = range(0, 1000, 25)  # the trials behind a paper's `diagnostics` table
HARDEST = [
    ("guo-yuan-2015", "proposed", "s2", "weibull-response-decreasing-dropout-decreasing"),
    ("guo-yuan-2015", "proposed", "s2", "weibull-response-increasing-dropout-decreasing"),
    ("guo-yuan-2015", "proposed", "s2", "dropout-50"),
    ("guo-yuan-2015", "efftox-1", "s10", "dropout-50"),
    ("informative-dropout", "proposed", "s4", "exponential"),
    ("informative-dropout", "proposed", "s1", "weibull-response-decreasing-dropout-decreasing"),
    ("informative-dropout", "tte", "s4", "exponential"),
]


def cell_of(paper, design, scenario, variant):
    data = yaml.safe_load((ROOT / "config" / "papers" / f"{paper}.yaml").read_text("utf-8"))
    del data["published"]
    chosen = {"designs": [design], "scenarios": [scenario]}
    data |= {key: {name: data[key][name]} for key, (name,) in chosen.items()}
    (cell,) = expand(load_study(data | {"variants": {variant: data["variants"][variant] | chosen}}))
    return cell


@pytest.mark.parametrize("where", HARDEST, ids=" ".join)
def test_default_fits_converge(where):
    clock = engine.build_clock(cell_of(*where).spec)
    trials = [clock.run(1, trial, 1) for trial in DIAGNOSED]
    assert np.mean([trial["effective_draws"][0, 0] for trial in trials]) >= FEWEST_DRAWS
    assert np.mean([trial["r_hat"][0, 0] for trial in trials]) <= LARGEST_R_HAT
