"""Good inputs, damaged at random and taken as far as a decision or a study's cells.

Each gives a result or an InputError. DOSEFIND_FUZZ_EXAMPLES sets the length of the run.
"""

import copy
import json
from contextlib import suppress
from functools import cache
from typing import get_args

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.fuzzing import FUZZ, ODD
from support.patient_files import CASES
from support.trials import ROOT, simulate

import dosefind
from dosefind.designs import METHODS
from dosefind.settings.trial import Trial
from dosefind.study.cells import expand
from dosefind.terms.errors import InputError

SETTINGS = {
    name: list(design.model_fields)
    for design in METHODS
    for name in get_args(design.model_fields["method"].annotation)
}
RANDOM = st.randoms(use_true_random=True)
NUMBERS = [0, 1, 2, 3, 7, 65, -1, 0.5, 0.999999, 1e-9, 1e-320, 1e9, 1e308, 10**30, "20%", "50 mg"]
VALUES = [*NUMBERS, *ODD, None, True, False, "none", "", [], {}, [[]], [None], {"a": 1}, {"": ""}]
MARKS = [*(bytes([byte]) for byte in b"\0\t\n\r \"#%&'*,-.:;[]{|}\xff"), b"\xef\xbb\xbf", b"9" * 40]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutated")


def damaged(data, random):
    """The bytes, with a few spans cut, repeated or overwritten."""
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(data) + 1)
        end = start + random.choice([0, 1, 1, 2, 8, 40])
        new = random.choice([b"", data[start:end] * 2, random.choice(MARKS), random.randbytes(1)])
        data = data[:start] + new + data[end:]
    return data


def entries(data):
    """Every (container, key) of a tree."""
    for key in data if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from entries(data[key])


@cache
def studies():
    """The shipped studies that name no other file, with two scenarios at most."""
    paths = [*CASES.glob("*.yaml"), *(ROOT / "config").rglob("*.yaml")]
    found = [yaml.safe_load(path.read_text("utf-8")) for path in sorted(paths)]
    found = [
        data for data in found if "trial" in data and isinstance(data.get("scenarios", {}), dict)
    ]
    for data in found:
        for key in ("published", "variants", "calibrate"):  # these name scenarios and designs
            data.pop(key, None)
        doses = len(data["trial"]["doses"])
        rising = {"s": {name: [d / 10 for d in range(doses)] for name in ("dlt", "response")}}
        data["scenarios"] = dict(list(data.get("scenarios", rising).items())[:2])
    return [json.loads(json.dumps(data)) for data in found]


def mutated_study(random):
    data = copy.deepcopy(random.choice(studies()))
    name, design = random.choice(list(data.get("designs", {"d": {"method": "boin"}}).items()))
    method = design.get("method") if random.random() < 0.7 else random.choice(sorted(SETTINGS))
    design = design if method == design.get("method") else {"method": method}
    data["designs"] = {name: design}
    pool = [parent[key] for parent, key in entries(random.choice(studies()))]

    def value():
        return copy.deepcopy(random.choice(random.choice([NUMBERS, VALUES, pool])))

    for _ in range(random.choice([1, 1, 2])):
        parent, key = random.choice(list(entries(data)))
        move = random.choice(["replace", "replace", "replace", "delete", "design", "trial"])
        if move == "replace" and isinstance(parent[key], int | float):
            parent[key] = random.choice(NUMBERS)
        elif move == "replace":
            parent[key] = value()
        elif move == "delete":
            del parent[key]
        elif move == "design":
            design[random.choice(SETTINGS.get(method, SETTINGS["boin"]))] = value()
        elif isinstance(data.get("trial"), dict):
            data["trial"][random.choice(list(Trial.model_fields))] = value()
    text = yaml.safe_dump(data, sort_keys=False).encode()
    return damaged(text, random) if random.random() < 0.15 else text


@FUZZ
@given(RANDOM)
def test_studies(folder, random):
    path = folder / "study.yaml"
    path.write_bytes(mutated_study(random))
    with suppress(InputError):
        assert all(cell.key for cell in expand(dosefind.load_study(path)))


HUGE = 10**30


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        *(("boin", {key: HUGE}) for key in ("stop_at_patients", "stop_on_stay")),
        *(("boin12", {key: HUGE}) for key in ("enough_patients", "explore_at")),
        *(("blrm", {"declare": {key: HUGE}}) for key in ("at_dose", "dlts", "patients")),
        ("blrm", {"precision": {"cohorts": HUGE}}),
        ("boin", {"safeguards": {"close_toxic_doses": {"patients": HUGE}}}),
        ("boin", {"stop_if_too_toxic": {"probability": 0.9, "patients": HUGE}}),
        ("boin", {"min_follow_up": {"time": 1, "patients": HUGE}}),
        ("boin", {"cohort_sizes": {"by_dlts": {"from": [0, HUGE], "values": [1, 3]}}}),
        ("boin", {"increments": {"by_dlts": {"from": [0, HUGE], "values": [1, 1]}}}),
    ],
)
def test_a_count_too_large_for_the_core_is_refused(method, setting):
    trial = {"doses": [1, 2, 3], "limits": {"dlt": 0.3, "response": 0.2}, "windows": {"dlt": 4}}
    truth = {"dlt": [0.1, 0.2, 0.3], "response": [0.2, 0.3, 0.4]}
    with pytest.raises(InputError, match=f"{next(iter(setting))}.*too large"):
        simulate(trial, truth, {"method": method} | setting, 6, 1)


@cache
def live_studies():
    """Each study with the designs of it that need no sampler."""
    plain = yaml.safe_load((CASES / "phase-1.yaml").read_text("utf-8"))
    labelled = plain | {"trial": plain["trial"] | {"dose_labels": [-1, 1, 2, "2b", 3]}}
    trial = plain["trial"] | {"doses": {"a": [50, 100], "b": [0, 10]}}
    grid = {"trial": trial, "designs": {"boin": {"method": "boin"}}}
    trial = plain["trial"] | {"windows": {"dlt": 28, "response": 56}}
    trial["limits"] = {"dlt": 0.3, "response": 0.2}
    methods = ("wages-tait", "hoering", "tite-boin12", "rolling-six")
    both = {"trial": trial, "designs": {method: {"method": method} for method in methods}}
    loaded = map(dosefind.load_study, (plain, labelled, grid, both | {"safeguards": "standard"}))
    return [(study, design) for study in loaded for design in study.settings.designs]


HEADERS = ["dose", "dose_level", "a", "b", "follow_up", "TRTSDT", "cohort", "role", "evaluable"]
HEADERS += ["DLTFL", "dlt_time", "DLTDT", "response", "response_time", "EOSDT", "DTHDT", "EOSSTT"]
HEADERS += ["dropout", "SAFFL", "dose_unit", "dose_label", "Follow-up (years)", "AETERM", ""]
CELLS = ["", "", "Y", "N", "1", "2", "10", "50", "28", "1e-320", "1e308", "pending", "backfill"]
CELLS += ["comparison", "2026-02", "2026-01-09", "0001-01-01", "Withdrawn", "Screen failure", *ODD]


def mutated_patients(random):
    path = random.choice(sorted(set(CASES.glob("*.csv")) - {CASES / "late-scans.csv"}))
    rows = [line.split(",") for line in path.read_text("utf-8").splitlines()]
    if not any("response" in header for header in rows[0]):
        rows = [[*row, "response" if row is rows[0] else random.choice("YN")] for row in rows]
    for _ in range(random.choice([1, 1, 2, 3])):
        move = random.choice(["cell", "cell", "column", "header", "row"])
        if move == "cell":
            random.choice(rows[1:])[random.randrange(len(rows[0]))] = random.choice(CELLS)
        elif move == "column":
            cells = random.sample(CELLS, random.randint(1, 2))
            for row in rows:
                row.append(random.choice(HEADERS if row is rows[0] else cells))
        elif move == "header":
            rows[0][random.randrange(len(rows[0]))] = random.choice(HEADERS)
        else:
            rows.append([random.choice("axyz"), *random.choice(rows[1:])[1:]])
    text = "\n".join(map(";".join, rows)).encode(random.choice(["utf-8", "utf-8", "utf-16"]))
    return damaged(text, random) if random.random() < 0.2 else text


def assert_sound(result):
    assert (result.action != "treat") or 1 <= result.next_dose <= len(result.doses)
    assert all(0 <= dose["dlt_events"] <= dose["patients"] for dose in result.doses)
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_live_studies_work_on_undamaged_input():
    for study, design in live_studies():
        assert dosefind.recommend(study, design, outcomes="1NNN").action == "treat"


@FUZZ
@given(RANDOM)
def test_patient_files(folder, random):
    path = folder / "patients.csv"
    path.write_bytes(mutated_patients(random))
    with suppress(InputError):
        assert_sound(dosefind.recommend(*random.choice(live_studies()), path, as_of="2026-06-01"))


@FUZZ
@given(RANDOM)
def test_outcome_strings(random):
    levels, letters = ["1", "1", "2", "3", "4", "-1", "2b:", "DL2"], random.choice(["NNT", "NTEB"])
    groups = [
        random.choice(levels) + "".join(random.choices(letters, k=random.choice([1, 3, 3, 7, 40])))
        for _ in range(random.randrange(5))
    ]
    text = " ".join(groups)
    if random.random() < 0.5:
        text = damaged(text.encode(), random).decode(errors="surrogateescape")  # as in sys.argv
    elif random.random() < 0.3:
        text = text.replace(random.choice("1N "), random.choice(ODD), 1)
    with suppress(InputError):
        assert_sound(dosefind.recommend(*random.choice(live_studies()), outcomes=text))
