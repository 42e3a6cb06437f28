import numpy as np
import pytest

from dosefind.conduct.outcome_strings import parse_outcomes
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS

WINDOWS = {"dlt": 4, "response": 12, "reduction": 8, "progression": 6}


def parse(text, outcomes=tuple(WINDOWS)):
    return parse_outcomes(text, trial=Trial(doses=range(1, 13)), windows=WINDOWS, outcomes=outcomes)


def test_letters_are_events_at_half_their_windows():
    patients = parse("1NT 2EB 12RP")
    assert patients.dose.tolist() == [1, 1, 2, 2, 12, 12]
    assert patients.follow_up.tolist() == [12] * 6
    events = [
        {e: t for e, t in zip(EVENTS, row, strict=True) if t < np.inf} for row in patients.times
    ]
    assert events == [
        {},
        {"dlt": 2},
        {"response": 6},
        {"dlt": 2, "response": 6},
        {"reduction": 4},
        {"progression": 3},
    ]


@pytest.mark.parametrize("text", [" 1nn,  2t ", "1NN2T", "1N;1N\u00a02T"])
def test_case_and_separators_do_not_matter(text):
    assert parse(text).dose.tolist() == [1, 1, 2]


def test_the_empty_string_is_no_patients():
    patients = parse(" ")
    assert (len(patients), patients.times.shape, patients.answered.shape) == (0, (0, 7), (0, 7))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1N 2NE", r"cohort 2 \(2NE\): E is not an outcome"),
        ("0N", "use 1 to 12"),
        ("13N", "use 1 to 12"),
        *((text, "as in 2NTN") for text in ("NNN", "1", "1.5N", "-1N")),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ["dlt"])
