"""Scenarios on a grid or a stated partial order, and what is correct and an overdose there."""

import itertools

import numpy as np
import pytest
import xlsxwriter
from support.grids import DLT, DRUGS, grid_study

import dosefind
from dosefind.study.cells import expand


def truths(**changes):
    return [cell.truth for cell in expand(dosefind.load_study(grid_study(**changes)))]


def test_a_matrix_is_read_along_its_rows_without_the_pairs_left_out():
    matrix = [[None, "5%", 0.1], [0.1, 0.2, 0.3], [0.2, 0.4, "-"]]
    trial = {"doses": {"a": [0, 10, 20], "b": [0, 50, 100]}, "left_out": [[20, 100]]}
    (truth,) = truths(trial=trial, scenarios={"s": {"dlt": matrix, "good_doses": [[10, 50], 2]}})
    assert truth.probabilities["dlt"] == [0.05, 0.1, 0.1, 0.2, 0.3, 0.2, 0.4]
    assert truth.good_doses == [4, 2]


def test_a_variant_may_hold_a_matrix():
    (truth,) = truths(variants={"v": {"dlt": [[0.1] * 3] * 3}})
    assert truth.probabilities["dlt"] == [0.1] * 9


def test_several_doses_are_correct_and_a_safe_dose_beside_them_is_no_overdose():
    (truth,) = truths()
    assert (truth.correct_doses, truth.overdoses) == ([5, 7], [6, 8, 9])


def test_an_unsafe_dose_beside_the_correct_one_is_an_overdose_whatever_its_number():
    (truth,) = truths(
        scenarios={"s": {"dlt": [[0.1, 0.2, 0.5], [0.15, 0.3, 0.6], [0.2, 0.5, 0.7]]}}
    )
    assert (truth.correct_doses, truth.overdoses) == ([5], [3, 6, 8, 9])


@pytest.mark.parametrize("rule", ["highest-safe", "closest"])
def test_verdicts_do_not_depend_on_which_drug_comes_first(rule):
    random = {"scenarios": {}, "random_scenarios": {"r": {"count": 18}}, "correct": {"rule": rule}}
    drawn = truths(**random)
    matrices = [np.reshape(truth.probabilities["dlt"], (3, 3)) for truth in drawn]
    turned = truths(
        trial={"doses": dict(reversed(DRUGS.items()))},
        scenarios={f"t{k}": {"dlt": matrix.T.tolist()} for k, matrix in enumerate(matrices)},
        correct={"rule": rule},
    )
    level = dict(enumerate(np.arange(1, 10).reshape(3, 3).T.ravel(), 1))
    for one, other in zip(drawn, turned, strict=True):
        assert one.correct_doses
        assert {level[j] for j in one.correct_doses} == set(other.correct_doses)
        assert {level[j] for j in one.overdoses} == set(other.overdoses)


@pytest.mark.parametrize(
    "doses", [{}, {"doses": [1, 2, 2, 3, 4], "dose_order": [[1, 2, 4, 5], [1, 3, 4]]}]
)
def test_random_scenarios_rise_along_the_order_and_take_both_sides_where_it_is_silent(doses):
    trial = doses | {"limits": {"dlt": 0.3, "reduction": 0.5}, "windows": {"dlt": 4}}
    data = grid_study(trial=trial, scenarios={}, random_scenarios={"r": {"count": 30}})
    cells = expand(dosefind.load_study(data))
    order = cells[0].trial.order
    for outcome in ("dlt", "reduction"):
        curves = np.array([cell.truth.probabilities[outcome] for cell in cells])
        for low, high in itertools.combinations(range(1, cells[0].trial.levels + 1), 2):
            rise = curves[:, high - 1] - curves[:, low - 1]
            assert (rise.min() >= 0) == order.is_above(high, low)


def test_only_a_fall_along_the_order_is_noted():
    for matrix, noted in ((DLT, False), ([DLT[1], DLT[0], DLT[2]], True)):
        study = dosefind.load_study(grid_study(scenarios={"s": {"dlt": matrix}}))
        expand(study)
        assert any("at level 1 to 0.02 at level 4" in note for note in study.notes) == noted
        assert any("falls" in note for note in study.notes) == noted


@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({"dlt": DLT[:2]}, "scenarios.s.dlt: needs a row for each of the 3 doses of a"),
        ({"dlt": [[0.1, None, 0.2], *DLT[1:]]}, r"is blank at a 10 \+ b 50"),
        ({"dlt": [[0.1, 20, 0.2], *DLT[1:]]}, r"at a 10 \+ b 50: 20 is not a probability"),
        ({"dlt": DLT, "correct_doses": [[15, 50]]}, "is not a pair of amounts"),
        ({"hazards": {"lambda1": 1, "lambda2": 1}}, "needs the doses in one order"),
        ({"dlt": DLT, "tumor": {"shrinkage": [10] * 9}}, "needs the doses in one order"),
        ({"dlt": DLT, "dropout": {"rate": 0.1, "dose_slope": 1}}, "needs the doses in one order"),
    ],
)
def test_mistakes_are_named(scenario, said):
    with pytest.raises(dosefind.InputError, match=said):
        truths(scenarios={"s": scenario})


def test_tables_have_each_drugs_amount_beside_the_level():
    tables = dosefind.simulate(grid_study())
    selection = tables["selection"].set_index("dose")
    assert selection.loc[6, ["amount_a", "amount_b", "true_dlt"]].tolist() == [20, 100, 0.45]
    assert tables["overdose"]["overdose_pct"][0] == selection["selected_pct"][[6, 8, 9]].sum()
    assert tables["patients"].loc[0, ["amount_a", "amount_b"]].tolist() == [10, 0]


SHEET = "scenario,outcome,a,b 0,50,b=100 mg\ns,dlt,30,30%,0.5,\ns,dlt,10,0.02,0.08,0.14\n"
LAST_ROW = "s,dlt,20,0.1,0.3,0.45\n"


def from_file(path):
    return truths(trial={"left_out": [[30, 100]], "dose_unit": "mg"}, scenarios=str(path))


def test_matrices_are_read_from_a_table_by_their_amounts(tmp_path):
    (tmp_path / "s.csv").write_text(SHEET + LAST_ROW)
    with xlsxwriter.Workbook(tmp_path / "s.xlsx") as book:
        rows = [["s", "DLT", a, *row] for a, row in zip(DRUGS["a"], DLT, strict=True)]
        sheet = book.add_worksheet()
        for k, row in enumerate([["Scenario", "Outcome", "A", *DRUGS["b"]], *rows]):
            sheet.write_row(k, 0, row)
    for name in ("s.csv", "s.xlsx"):
        (truth,) = from_file(tmp_path / name)
        assert truth.probabilities["dlt"] == np.ravel(DLT)[:8].tolist()


@pytest.mark.parametrize("drug", ["a (mg)", "A dose", "Dose of a [mg]"])
def test_a_matrix_may_have_merged_cells_and_units(tmp_path, drug):
    (tmp_path / "s.csv").write_text(
        f"scenario,outcome,{drug},b 0 (mg),b 50 mg,100 mg\n"
        "s,dlt,a 10 mg,0.02,0.08,0.14\n,,20 mg,0.1,0.3,0.45\n,,30,0.3,0.5,–\n"
        ",response,10,0.1,0.1,0.1\n,,20,0.2,0.2,0.2\ns,,30,0.3,0.3,\n"
    )
    (truth,) = from_file(tmp_path / "s.csv")
    assert truth.probabilities["dlt"] == np.ravel(DLT)[:8].tolist()
    assert truth.probabilities["response"] == [0.1] * 3 + [0.2] * 3 + [0.3] * 2


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (SHEET + "t,,20,0.1,0.3,0.45\n", "row 4, column outcome: is empty"),
        (SHEET + LAST_ROW.replace("20", "20 g"), "'20 g' is not a number"),
        (SHEET + LAST_ROW.replace("20", "-20"), "needs one of the doses of a"),
        (SHEET.replace(",a,", ",a (g),"), "the header must be"),
        (SHEET, "s has no dlt row for a 20"),
        (SHEET + LAST_ROW * 2, "row 5, column a: s already has this dlt row"),
        (SHEET + LAST_ROW.replace("20", "25"), "needs one of the doses of a: 10, 20, 30"),
        (SHEET + LAST_ROW.replace("0.3", ""), "row 4, column 50: needs a probability"),
        (SHEET.replace(",50,", ",60,"), "is no dose of b"),
        (SHEET.replace(",a,", ",drug,"), "must be scenario, outcome, a, b 0, b 50, b 100"),
    ],
)
def test_a_tables_mistakes_are_named(tmp_path, text, said):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(dosefind.InputError, match=said):
        from_file(tmp_path / "s.csv")
