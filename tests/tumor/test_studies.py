"""Tumors in study files."""

import numpy as np
import pytest
from support.trials import study_of

from dosefind.study.cells import expand
from dosefind.terms.errors import InputError
from dosefind.tumor.targets import population

TRIAL = {"doses": [1, 2, 3], "windows": {"dlt": 48}, "limits": {"dlt": 0.3, "reduction": 0.5}}
PLAIN = {"dlt": [0.05, 0.15, 0.3], "reduction": [0.2, 0.3, 0.45]}
TUMOR = PLAIN | {"tumor": {"shrinkage": [15, 40, 55], "noise_sd": 3}}


def cells(scenario=TUMOR, trial=TRIAL, **top):
    return expand(study_of(trial, {"method": "illness-death"}, 18, scenario, **top))


def test_only_a_cell_with_a_tumor_depends_on_the_efficacy_section():
    changed = {"efficacy": {"imputations": 5}}
    assert cells(PLAIN)[0].spec.efficacy is None
    assert cells(PLAIN)[0].key == cells(PLAIN, **changed)[0].key
    assert cells()[0].key != cells(**changed)[0].key
    assert cells()[0].spec.efficacy["analysis"]["visits"] == [8, 16, 24, 32, 40, 48]


def test_a_variant_changes_only_the_keys_that_it_names():
    variant = {"tumor": {"regrowth": "large"}, "efficacy": {"after_dlt": "one-down"}}
    spec = cells(variants={"v": variant}, efficacy={"imputations": 5})[0].spec.efficacy
    assert (spec["tumor"]["regrowth"], spec["tumor"]["noise_sd"]) == (50, 3)
    assert (spec["analysis"]["after_dlt"], spec["analysis"]["imputations"]) == ("one-down", 5)


def test_percent_signs_on_tumor_changes_mean_points():
    def key(sign):
        tumor = {"shrinkage": [f"{x}{sign}" for x in (15, 40, 55)], "regrowth": f"20{sign}"}
        efficacy = {
            "cutoffs": {"complete": f"-80{sign}", "partial": f"-30{sign}"},
            "selection": {"summary": "mean_change", "min_shrinkage": f"25{sign}"},
        }
        (cell,) = cells(PLAIN | {"tumor": tumor | {"noise_sd": f"3{sign}"}}, efficacy=efficacy)
        assert cell.spec.efficacy["tumor"]["shrinkage"][2:] == [15, 40, 55]
        return cell.key

    assert key("%") == key(" %") == key("")


def test_a_variants_efficacy_is_checked_together_with_the_studys():
    study = {"reference_patients": 10, "selection": {"summary": "mean_change"}}
    variant = {"after_dlt": "reference", "selection": {"min_shrinkage": 30}}
    (cell,) = cells(variants={"v": {"efficacy": variant}}, efficacy=study)
    analysis = cell.spec.efficacy["analysis"]
    assert (analysis["after_dlt"], analysis["selection"]["min_shrinkage"]) == ("reference", 30)
    with pytest.raises(InputError, match=r"variants\.v\.efficacy\.after_dlt: needs a reference"):
        cells(variants={"v": {"efficacy": {"after_dlt": "reference"}}})


def test_a_variant_can_give_a_scenario_its_tumor():
    assert cells(PLAIN, variants={"v": {"tumor": TUMOR["tumor"]}})[0].key == cells()[0].key


def test_the_population_has_the_scenarios_toxicity_whatever_its_dropout():
    times = population(cells(TUMOR | {"dropout": 0.4})[0].spec.truth, 3, 1)
    shares = np.isfinite(times[..., :2]).mean(axis=1).T
    np.testing.assert_allclose(shares, [PLAIN["dlt"], PLAIN["reduction"]], atol=0.006)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": PLAIN | {"tumor": {"shrinkage": [1]}}}, "s.tumor.shrinkage: has 1 values"),
        ({"scenario": PLAIN, "variants": {"v": {"tumor": {"regrowth": 9}}}}, "shrinkage: is miss"),
        ({"efficacy": {"visits": [8, 16], "at": 12}}, "efficacy.at: 12 is not one of the visits"),
        ({"efficacy": {"visits": [16, 8]}}, "efficacy.visits: .*ascending"),
        ({"efficacy": {"after_dlt": "reference"}}, "set reference_patients"),
        (
            {
                "scenario": {"dlt": PLAIN["dlt"], "tumor": TUMOR["tumor"]},
                "trial": {"doses": [1, 2, 3], "limits": {"dlt": 0.3}},
            },
            "give efficacy.visits",
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        cells(**changes)
