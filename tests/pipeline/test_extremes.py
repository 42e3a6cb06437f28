"""Every design at the edges of what a study may say."""

import math

import numpy as np
import pytest
from dosefind.core.trial.design import Design
from support.every_design import METHODS, outcomes_of, study_for

from dosefind.core import engine
from dosefind.designs.efficacy_toxicity import EfficacyToxicity
from dosefind.pipeline import in_process, worker
from dosefind.pipeline.blocks import Block
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import FitError

EXTREMES = {
    "one dose": {"doses": 1},
    "twenty doses": {"doses": 20},
    "the most doses": {"doses": 64, "trials": 2},
    "one patient": {"size": 1},
    "one trial": {"trials": 1},
    "nothing happens": {"flat": (0, 0)},
    "everyone has a DLT": {"flat": (1, 0)},
    "everyone has the other outcome": {"flat": (0, 1)},
    "everyone drops out": {"scenario": {"dropout": 1}},
    "tied times": {
        "trial": {
            "cohort_size": 3,
            "accrual": {"pattern": "fixed", "mean_gap": 4, "together": "always"},
        }
    },
    "everyone arrives at once": {"trial": {"accrual": {"mean_gap": 1e-12}}},
    "a cohort larger than the trial": {"size": 4, "trial": {"cohort_size": 6}},
}
STRONG_FRAILTY = {"rate": 0.5, "frailty_variance": 9}
WITH_A_FRAILTY = {
    "one dose": {"doses": 1},
    "one patient": {"size": 1},
    "everyone responds": {"flat": (0, 1)},
    "everyone has both": {"flat": (1, 1)},
    "everyone drops out": {"scenario": {"dropout": STRONG_FRAILTY | {"rate": 1}}},
}


def cell_of(data):
    (cell,) = expand(load_study(data))
    return cell


def check_valid(data):
    cell = cell_of(data)
    check_tables(in_process.simulate(load_study(data)), cell.trial.levels)
    if cell.sample_size > 2000:
        return  # too slow to run twice
    trials = engine.build_clock(cell.spec).run(1, 0, data["trials"])
    assert (trials["patients"].sum(axis=1) == trials["enrolled"]).all()
    assert not ((trials["estimates"] < 0) | (trials["estimates"] > 1.001)).any()


def check_tables(tables, doses):
    selection, conduct = tables["selection"], tables["conduct"]
    assert selection["dose"].tolist() == list(range(doses + 1))
    assert selection["selected_pct"].sum() == pytest.approx(100)
    assert selection["patients"].sum() >= 1
    assert math.isfinite(conduct["duration"].item())
    assert tables["pcs"].filter(regex="_pct$").notna().all(axis=None)
    for table in tables.values():
        assert not np.isinf(table.select_dtypes("number").to_numpy(float)).any()
    for name in ("selection", "pcs", "overdose", "conduct"):
        shares = tables[name].filter(regex="_pct$").to_numpy()
        assert not ((shares < 0) | (shares > 100 + 1e-9)).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extreme", EXTREMES)
@pytest.mark.parametrize("method", METHODS)
def test_extremes_give_valid_tables(method, extreme):
    check_valid(study_for(method, **EXTREMES[extreme]))


@pytest.mark.parametrize("extreme", WITH_A_FRAILTY)
@pytest.mark.parametrize("method", [m for m in METHODS if "response" in outcomes_of(m)])
def test_extremes_under_a_strong_frailty(method, extreme):
    dropout = STRONG_FRAILTY | {"rate": 0} if extreme == "everyone has both" else STRONG_FRAILTY
    check_valid(study_for(method, **{"scenario": {"dropout": dropout}} | WITH_A_FRAILTY[extreme]))


@pytest.mark.parametrize("method", [m for m in METHODS if m != "python"])  # which only climbs
def test_nothing_above_the_lowest_dose_is_selected_if_everyone_has_a_dlt(method):
    # A year, which is what the default prior of illness-death is meant for.
    year = {"windows": dict.fromkeys(outcomes_of(method), 52), "accrual": {"mean_gap": 2}}
    cell = cell_of(study_for(method, size=30, flat=(1, 0), trial=year))
    selected = engine.build_clock(cell.spec).run(1, 0, 6)["selected"]
    assert selected.max() <= (0 if isinstance(cell.settings, EfficacyToxicity) else 1)


QUICK = [m for m in METHODS if cell_of(study_for(m, size=2000)).seconds < 0.1]


@pytest.mark.parametrize("method", QUICK)
def test_quick_designs_on_two_thousand_patients_in_small_cohorts(method):
    check_valid(study_for(method, doses=3, size=2000, trials=1, scenario={"dropout": 0.1}))


@pytest.mark.parametrize("method", METHODS)
def test_thirty_doses_and_five_thousand_patients(method):
    changes = {"cohort_size": 3 if method == "three-plus-three" else 1000}
    check_valid(study_for(method, doses=30, size=5000, trials=1, trial=changes))


GAMMAS = {"baseline", "variance"}  # a draw with a NaN shape would never be accepted


def _spoilt(value, real=False):
    """The same data, with NaN for every real number but those of gamma priors."""
    if isinstance(value, dict):
        return {k: v if k in GAMMAS else _spoilt(v, real or k == "mean") for k, v in value.items()}
    if isinstance(value, list):
        return [_spoilt(item, real) for item in value]
    return math.nan if real or isinstance(value, float) else value


def has_a_model(method):
    _, compiled = engine.build_protocol(cell_of(study_for(method)).spec.design)
    return type(compiled).posterior is not Design.posterior


# The competing-risks design sums exactly, and has no real number to spoil.
@pytest.mark.parametrize(
    "method", [m for m in METHODS if has_a_model(m) and m != "competing-risks"]
)
def test_a_nan_in_a_fit_is_an_error_naming_the_trial_and_seed(method):
    cell = cell_of(study_for(method) | {"seed": 77})
    design = cell.spec.design._replace(parameters=_spoilt(cell.spec.design.parameters))
    spec = cell.spec._replace(design=design)
    with pytest.raises(FitError, match="trial 3 with seed 77"):
        worker.simulate(spec, Block(cell.key, 3, 5))
