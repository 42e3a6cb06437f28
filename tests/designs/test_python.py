"""A user's own design."""

import numpy as np
import pandas as pd
import pytest
from support.conduct import examples, small_study

import dosefind
from dosefind.core import engine
from dosefind.study.cells import expand

BOIN_MOVES = """
def moves(data, up, down):
    here = data.current - 1
    rate = data.events["dlt"][here] / data.known["dlt"][here]
    return min(max(data.current + int(rate <= up) - int(rate >= down), 1), len(data.doses))
"""


def run(study, first=0, count=100):
    (cell,) = expand(study)
    return engine.build_clock(cell.spec).run(1, first, count, patients=True)


def own(body, **settings):
    return small_study("python", source=f"def rule(data):\n    {body}\n", **settings)


@pytest.fixture
def documented(tmp_path):
    (tmp_path / "intervals.py").write_text(examples("own-design.md", "python")[0])
    (tmp_path / "study.yaml").write_text(examples("own-design.md", "yaml")[0])
    return tmp_path / "study.yaml"


def test_the_example_in_the_docs_runs_beside_boin(documented):
    pcs = dosefind.simulate(documented, trials=200)["pcs"].set_index("design")["pcs_pct"]
    assert pcs["mine"] == pytest.approx(pcs["boin"], abs=15)
    moves = {"2NNN": 3, "2NTN": 2, "2TTN": 1, "2TTT 1NNN": 1}
    for outcomes, dose in moves.items():
        assert dosefind.recommend(documented, "mine", outcomes=f"1NNN {outcomes}").next_dose == dose
    assert dosefind.recommend(documented, "mine", outcomes="1TTT").action == "stop"


def test_an_edit_reruns_only_its_own_cells(documented):
    def keys():
        return {cell.design: cell.key for cell in expand(dosefind.load_study(documented))}

    before, file = keys(), documented.with_name("intervals.py")
    file.write_text(file.read_text().replace("0.95", "0.9"))
    assert keys()["mine"] != before["mine"]
    assert keys()["boin"] == before["boin"]


def test_a_worker_needs_only_the_spec(documented):
    (cell,) = expand(dosefind.load_study(documented), ["design=mine"])
    documented.with_name("intervals.py").unlink()
    assert engine.build_clock(cell.spec).run(1, 0, 3)["enrolled"].min() > 0


def test_boin_written_in_python_treats_the_same_patients_alike():
    rules = {"cohort_size": 3, "overdose_control": 0.9, "no_escalation_after_dlt": True}
    compiled = run(small_study("boin", 24, elimination=None, **rules))
    bounds = {"up": 0.2365, "down": 0.3585}
    mine = run(small_study("python", 24, source=BOIN_MOVES, settings=bounds, **rules))
    for name in ("dose", "entry", "times", "enrolled"):
        np.testing.assert_array_equal(mine[name], compiled[name])


def test_a_random_class_does_not_depend_on_the_block():
    study = small_study("python", source=examples("own-design.md", "python")[1])
    whole, part = run(study, 0, 20), run(study, 10, 10)
    np.testing.assert_array_equal(whole["dose"][10:], part["dose"])
    assert len(np.unique(whole["dose"], axis=0)) > 10
    np.testing.assert_array_equal(whole["selected"], whole["patients"].argmax(axis=1) + 1)


def test_the_safety_rules_bound_a_reckless_design():
    result = dosefind.recommend(own("return 4"), outcomes="1N")
    assert (result.model_dose, result.next_dose, result.reason) == (4, 2, "no_skipping")
    stopped = dosefind.recommend(own("return 1", stop_if_too_toxic=0.9), outcomes="1TTT")
    assert (stopped.action, stopped.reason) == ("stop", "too_toxic")


def test_a_design_can_end_enrolment_and_then_select():
    result = run(own("return 1 if data.final else {'dose': 2, 'finished': data.current == 2}"))
    assert set(result["enrolled"]) == {2}
    assert set(result["selected"]) == {1}


def test_pending_patients_are_shown_only_to_a_design_that_does_not_wait():
    patients = pd.DataFrame(
        {
            "patient": [1, 2],
            "dose_level": 1,
            "follow_up": [3, 1],
            "dlt": 0,
            "response_time": [2, None],
        }
    )
    waiting = own("assert not data.pending['dlt'].any(); return 1")
    assert dosefind.recommend(waiting, patients=patients).action == "wait"
    body = (
        "return {'dose': 1, 'utility': [*data.follow_up, data.times['response'][0], "
        "data.pending['dlt'] @ [10, 20]]}"
    )
    result = dosefind.recommend(own(body, wait_for=[], reads=["response"]), patients=patients)
    assert result.to_frame()["utility"].tolist() == [3, 1, 2, 20]


def test_an_exception_names_the_file_line_trial_and_seed():
    source = "def _rate(n):\n    return 1 // n\n"
    source += "def rule(data):\n    return _rate(int(data.patients[0] != 2))"
    study = small_study("python", source=source, file="mine.py")
    message = "mine.py, line 2: ZeroDivisionError: .* after 2 patients of trial 7 with seed 1"
    with pytest.raises(dosefind.InputError, match=message):
        run(study, 7)
    with pytest.raises(dosefind.InputError, match=r"mine\.py, line 2"):
        dosefind.recommend(study, outcomes="1NN")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 0", "line 1: .* dose 0; return a level from 1 to 4"),
        ("return 1.5", "dose 1.5"),
        ("return True", "dose True"),
        ("return {'dlt': [0] * 4}", "no 'dose'"),
        ("return {'dose': 1, 'dlts': 0}", "key 'dlts'"),
        ("return {'dose': 1, 'dlt': [0.1]}", "each of 4 doses"),
        ("return {'dose': 1, 'dlt': [20] * 4}", "between 0 and 1"),
        ("return {'dose': 1, 'admissible': [0] * 4}", "inadmissible"),
        ("raise SystemExit(0)", "line 2: SystemExit"),
    ],
)
def test_a_wrong_answer_is_refused(body, message):
    with pytest.raises(dosefind.InputError, match=message):
        run(own(body))


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"source": None}, "file: is needed"),
        ({"source": None, "file": "absent.py"}, "no such file"),
        ({"source": "x = 1\ndef f(:"}, "line 2: SyntaxError"),
        ({"source": "import absent_package"}, "line 1: ModuleNotFoundError"),
        ({"source": "x = 1"}, "no function or class"),
        ({"source": "def f(d): ...\ndef g(d): ..."}, "use one of f, g"),
        ({"source": "def rule(d): ...", "name": "rules"}, "did you mean 'rule'"),
        ({"source": "class Rule: ..."}, "needs a method next_dose"),
        ({"source": "def f(d): ...", "settings": {"k": 1}}, "unexpected keyword argument 'k'"),
    ],
)
def test_a_faulty_file_is_refused_before_any_trial(design, message):
    study = small_study("crm").settings.model_dump(exclude_unset=True)
    with pytest.raises(dosefind.InputError, match=message):
        expand(dosefind.load_study(study | {"designs": {"d": {"method": "python"} | design}}))
