"""Whatever a user gives, a reader answers with a result or an InputError."""

import re
from contextlib import suppress

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.fuzzing import FUZZ, ODD
from support.patient_files import CASES, read_lines

from dosefind.conduct.outcome_strings import parse_outcomes
from dosefind.settings.trial import Trial
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError
from dosefind.terms.events import EVENTS, OUTCOMES

TRIALS = st.sampled_from(
    [
        Trial(doses=[25, 50, 100], time_unit="day"),
        Trial(doses=[25, 50, 100], dose_unit="mg", dose_labels=["-1", "1", "1b"]),
    ]
)
TIMES = ("", "", "0", "2", "5", "30")
DATES = ("", "", "2026-01-20", "2026-03-01", "2026-01", "2026", "UNFEB2026")
FLAGS = ("", "Y", "N")
NAMES = tuple("abcdefg")
CELLS = {
    "start_date": ("2026-01-05", "05JAN2026", "2026-01-19"),
    "follow_up": ("30", "5", ""),
    "cohort": ("1", "C2", "2a", "backfill", "", "-1"),
    "role": ("", "escalation", "backfill"),
    "evaluable": FLAGS,
    "status": ("", "Withdrawn", "Screen failure"),
    "AETERM": ("Rash", "Fever"),
    **{f"{event}_time": TIMES for event in EVENTS},
    **{f"{event}_date": DATES for event in EVENTS},
    **dict.fromkeys(EVENTS, FLAGS),
}


@st.composite
def patient_files(draw):
    chosen = draw(st.lists(st.sampled_from(list(CELLS)), max_size=5))
    columns = {"patient": NAMES, "dose": ("50", "25 mg", "DL1"), "dlt_time": TIMES}
    columns |= {name: CELLS[name] for name in ("start_date", *chosen)}
    row = st.fixed_dictionaries({name: st.sampled_from(cells) for name, cells in columns.items()})
    rows = draw(st.lists(row, min_size=1, max_size=3))
    if draw(st.booleans()):
        odd = st.sampled_from(ODD) | st.text(st.characters(codec="utf-8"), max_size=6)
        rows[-1][draw(st.sampled_from(list(columns)))] = draw(odd)
    return rows


@FUZZ
@given(patient_files(), TRIALS, st.sampled_from([0, 4, 28]))
def test_patient_files(rows, trial, window):
    lines = [";".join(rows[0]), *(";".join(row.values()) for row in rows)]
    outcomes = [e for e in OUTCOMES if f"{e}_time" in rows[0]]
    windows = dict.fromkeys(outcomes, window)
    with suppress(InputError):
        read = read_lines(
            *lines, trial=trial, windows=windows, outcomes=outcomes, as_of="2026-09-01"
        )
        assert np.isfinite(read.follow_up).all()
        assert (read.times >= 0).all()
        for row in rows:
            if row["dlt_time"] in ("0", "2") and row["patient"] in NAMES:
                patient = read.names.index(row["patient"])
                assert read.times[patient, 0] <= min(2, read.follow_up[patient]), "a DLT was lost"
                assert not read.unevaluable[patient]


@FUZZ
@given(st.text("0123-−NTEBbx: ,DL²", max_size=14) | st.text(max_size=8), TRIALS)
def test_outcome_strings(text, trial):
    with suppress(InputError):
        read = parse_outcomes(text, trial=trial, windows={"dlt": 4}, outcomes=["dlt"])
        assert np.isfinite(read.times[:, 0]).sum() == text.upper().count("T")


STUDIES = [path.read_text("utf-8") for path in sorted(CASES.glob("*.yaml"))]
VALUES = (*ODD, "[]", "{}", "null", ".nan", ".inf", "true", "[[1]]", "{a: 1}", "*x", "''", "1e-320")


@FUZZ
@given(st.sampled_from(STUDIES), st.data())
def test_studies(tmp_path_factory, text, data):
    values = [found.span() for found in re.finditer(r"\[[^\[\]]*\]|\{[^{}]*\}|[\w.-]+", text)]
    start, end = data.draw(st.sampled_from(values))
    other = data.draw(st.sampled_from(VALUES) | st.text(st.characters(codec="utf-8"), max_size=4))
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    path.write_text(text[:start] + other + text[end:], "utf-8")
    with suppress(InputError):
        assert load_study(path).settings.trial.levels > 0
