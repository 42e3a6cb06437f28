import numpy as np
import pytest

from dosefind.conduct.outcome_strings import cohort_text, parse_outcomes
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
        *((text, "as in 2NTN") for text in ("NNN", "1", "1.5N")),
        ("-1N", "trial.dose_labels"),
        ("2aN", "trial.dose_labels"),
        ("1N " * 10_001, "more than 10,000"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ["dlt"])


def test_each_group_is_a_cohort_whatever_its_size():
    assert parse("1N 1NNNN 2TT").cohort.tolist() == [1, 2, 2, 2, 2, 3, 3]


LABELLED = Trial(doses=range(1, 8), dose_labels=["-1", "1", "2", "2a", "2b", "2T", "DL 3"])


def labelled(text, outcomes=("dlt", "response")):
    return parse_outcomes(text, trial=LABELLED, windows=WINDOWS, outcomes=outcomes)


@pytest.mark.parametrize(
    ("text", "levels"),
    [
        ("-1NN 1N 2aNT", [1, 1, 2, 4, 4]),
        ("−1n, DL1N;2An", [1, 2, 4]),
        ("2bNN", [5, 5]),
        ("2:BN 2B:N 2:TN 2T:N", [3, 3, 5, 3, 3, 6]),
        ("DL 3N 3N", [7, 7]),
    ],
)
def test_labels_name_the_levels(text, levels):
    assert labelled(text).dose.tolist() == levels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2BNN", "write 2:BNN or 2b:NN"),
        ("2bnn", "two ways"),
        ("2TN", "write 2:TN or 2T:N"),
        ("4N", "no dose level 4; use -1, 1, 2, 2a"),
    ],
)
def test_a_label_is_never_guessed(text, message):
    with pytest.raises(InputError, match=message):
        labelled(text)


def test_a_letter_that_the_design_lacks_belongs_to_the_label():
    assert labelled("2BNN", ["dlt"]).dose.tolist() == [5, 5]


@pytest.mark.parametrize("letters", ["N", "TN", "BNT", "B"])
def test_a_written_cohort_reads_back(letters):
    for level in range(1, 8):
        patients = labelled(cohort_text(LABELLED, level, letters))
        assert patients.dose.tolist() == [level] * len(letters)
