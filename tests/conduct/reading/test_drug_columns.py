"""Patient files of a trial whose doses are not in one order."""

import pytest
from support.patient_files import read_lines

from dosefind.files.tables import ReadOptions
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError

GRID = {"doses": {"nib": [10, 20, 30], "mab": [0, 50, 100]}, "left_out": [[30, 100]]}
BRANCHED = Trial(
    doses=[10, 20, 20, 40],
    dose_labels=["1", "2a", "2b", "3"],
    dose_order=[["DL1", "2a", "DL3"], ["DL1", "2b", "DL3"]],
)


def read(columns, *rows, trial=None, options=None):
    lines = [f"patient,dlt,{columns}", *(f"P{k},no,{row}" for k, row in enumerate(rows))]
    trial = trial or Trial(**GRID, dose_unit="mg")
    return read_lines(
        *lines, trial=trial, windows={"dlt": 0}, outcomes=["dlt"], options=options or ReadOptions()
    )


@pytest.mark.parametrize(
    "header",
    [
        "nib,mab",
        "NIB,Mab",
        "nib (mg),mab [mg]",
        "nib_mg,mab mg",
        "Nib dose,Dose of mab",
        "nib dose (mg),dose_mab",
        "amount_nib,amount_mab",
    ],
)
def test_each_drug_has_a_column(header):
    patients = read(header, "10,0", "20 mg,50", "10,100mg")
    assert patients.dose.tolist() == [1, 5, 3]
    assert not any("ignored" in note for note in patients.notes)


@pytest.mark.parametrize(
    ("columns", "row"),
    [
        ("mab,nib", "50,20"),
        ("dose_level", "5"),
        ("dose_level,nib,mab", "DL5,20,50"),
        ("dose_level,nib,mab", "5,20,"),
        ("dose_level,nib", "5,20"),
        ("dose", "nib 20 + mab 50 mg"),
        ("TRT01A", "Level 5: Mab 50 mg and Nib 20 mg QD"),
        ("dose,nib,mab", "nib 20 mg + other,20,50"),
        ("dose,nib,mab", "2,20,50"),
    ],
)
def test_the_ways_to_give_a_pair(columns, row):
    assert read(columns, row).dose.tolist() == [5]


@pytest.mark.parametrize(
    ("columns", "row", "said"),
    [
        ("dose", "5", "does not give the amount of each drug"),
        ("dose", "20 mg", "does not give the amount of each drug"),
        ("dose", "nib 20 mg / m 50 mg", "does not give the amount of each drug"),
        ("dose", "DL4: nib 20 + mab 50", "two different levels"),
        ("nib", "20", "no column for mab"),
        ("nib,mab", "20,", "column mab: the amount of mab is missing"),
        ("nib,mab", "20,not dosed", "not an amount of mab"),
        ("nib,mab", "20,60", "column mab: 60 is not an amount of mab"),
        ("nib,mab", "30,100", r"nib 30 \+ mab 100 is not a dose"),
        ("nib,mab", "20 -> 10,50", "not an amount of nib"),
        ("nib,mab (mg/kg)", "20,50", "mab is in mg/kg here"),
        ("dose_level,nib,mab", "4,20,50", "also gives level 5"),
        ("dose_level,nib", "1,20", "nib is 20, but"),
        ("dose,nib,mab", "nib 10,20,50", "is not level 5"),
    ],
)
def test_what_is_unclear_is_refused(columns, row, said):
    with pytest.raises(InputError, match=said):
        read(columns, row)


def test_one_drug_alone_is_noted():
    patients = read("dose", "nib 20 mg")
    assert patients.dose.tolist() == [4]
    assert "'nib 20 mg' was read as nib alone." in patients.notes


def test_without_a_unit_in_the_study_each_drug_keeps_its_own():
    assert read("nib (mg),mab (mg/kg)", "20,50", trial=Trial(**GRID)).dose.tolist() == [5]
    with pytest.raises(InputError, match="other rows are in mg"):
        read("nib,mab", "20 mg,50", "20 g,50", trial=Trial(**GRID))


def test_other_headers_are_mapped_and_the_untreated_left_out():
    options = ReadOptions(columns={"amount_nib": "EX1", "amount_mab": "EX2"})
    patients = read("EX1,EX2", "20,50", "not treated,not treated", options=options)
    assert (patients.dose.tolist(), patients.excluded) == ([5], {"P1": "not treated"})


def test_a_drug_with_one_amount_needs_no_column():
    trial = Trial(doses={"nib": [10, 20], "mab": [200]})
    assert read("nib", "20", trial=trial).dose.tolist() == [2]


def test_two_levels_with_one_amount_need_their_labels():
    patients = read("dose_level,dose", "2b,20", ",10", "2a,20", trial=BRANCHED)
    assert patients.dose.tolist() == [3, 1, 2]
    with pytest.raises(InputError, match="the amount of levels 2a and 2b"):
        read("dose", "20", trial=BRANCHED)
