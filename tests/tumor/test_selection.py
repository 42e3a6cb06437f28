import numpy as np
import pytest

from dosefind.tumor.selection import carried_forward
from dosefind.tumor.settings import FinalSelection

RISING = [[0.05, 0.1], [0.1, 0.2], [0.14, 0.29], [0.2, 0.4], [0.4, 0.6]]


def forward(efficacy, safe, toxicity=RISING, **rule):
    estimate = np.tile(np.array(efficacy, float)[None, :, None, None], 6)
    chosen = carried_forward(
        estimate, np.array([safe]), np.array([toxicity]), FinalSelection(**rule).spec()
    )
    return tuple((np.flatnonzero(doses) + 1).tolist() for doses in chosen[0, :, 0].T)


@pytest.mark.parametrize(
    ("efficacy", "safe", "expected"),
    [
        ([0.6, 0.6, 0.6, 0.6, 0.6], 0, ([], [])),
        ([0.1, 0.2, 0.2, 0.2, 0.9], 4, ([], [])),
        ([0.1, 0.2, 0.2, 0.3, 0.9], 4, ([4], [4])),
        ([0.1, 0.5, np.nan, 0.5, 0.9], 4, ([4], [2, 4])),
        ([0.6, 0.6, 0.6, 0.8, 0.9], 4, ([4], [2, 3])),
        ([0.8, 0.5, 0.7, 0.8, 0.9], 4, ([4], [3, 4])),
    ],
)
def test_the_doses_that_go_forward(efficacy, safe, expected):
    assert forward(efficacy, safe, min_response_rate=0.3) == expected


def test_stepping_down_needs_every_toxicity_to_fall_by_more_than_the_share():
    toxicity = [RISING[0], RISING[1], [0.14, 0.3], *RISING[3:]]
    assert forward([0.6] * 5, 4, toxicity) == ([4], [3, 4])


def test_efficacy_is_shrinkage():
    rule = {"summary": "mean_change", "min_shrinkage": 30, "single": "most-efficacious"}
    assert forward([35, -50, -50, -30, -80], 4, **rule) == ([2], [2, 3])
