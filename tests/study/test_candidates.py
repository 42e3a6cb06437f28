"""Sweeps: their candidates, and the mistakes that can be made in them."""

from textwrap import indent

import pytest

import dosefind
from dosefind.pipeline.plan import make_plan
from dosefind.study.candidates import candidates_of
from dosefind.study.cells import expand
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

HEAD = """\
trial: {doses: [1, 2, 3], windows: {dlt: 4}, limits: {dlt: 0.2, reduction: 0.4}}
scenarios:
  a: {dlt: [0.1, 0.2, 0.4], reduction: [0.2, 0.3, 0.5]}
  b: {dlt: [0.2, 0.3, 0.4], reduction: [0.2, 0.3, 0.5]}
designs:
  boin: {method: boin}
  d:
"""  # the design's keys start on line 8
CRM = "method: crm\nsweep: {prior_sd: [1, 2]}"


@pytest.fixture
def study(tmp_path):
    def write(design, rest=""):
        (tmp_path / "s.yaml").write_text(f"{HEAD}{indent(design, '    ')}\n{rest}")
        return load_study(tmp_path / "s.yaml")

    return write


def test_every_combination_is_a_named_candidate(study):
    found = candidates_of(
        study(
            "method: illness-death\nprior: {give_or_take: 1}\nsweep:\n"
            "  prior.best_guess: [1, 3]\n  max_step: [1, none]\n  skeleton: [[0.2, 0.5, 1]]"
        )
    )
    assert len(found) == 5
    chosen = found["d (max_step=none, best_guess=3, skeleton=[0.2, 0.5, 1])"].settings
    assert (chosen.prior.best_guess, chosen.prior.give_or_take) == (3, 1)
    assert (chosen.max_step, chosen.skeleton, chosen.sweep) == (None, [0.2, 0.5, 1], {})


def test_sections_and_dots_and_order_make_the_same_candidates(study):
    dotted = study("method: crm\nsweep: {skeleton.prior_mtd: [1, 2], prior_sd: [1]}")
    nested = study("method: crm\nsweep: {prior_sd: [1], skeleton: {prior_mtd: [2, 1]}}")
    assert [(c.design, c.key) for c in expand(dotted)] == [
        (c.design, c.key) for c in expand(nested)
    ]


def test_long_values_are_numbered(study):
    long = "{lambda1: {mean: 1, sd: 1}, lambda2: {mean: 1, sd: 1}}"
    found = candidates_of(study(f"method: illness-death\nsweep: {{prior: [uniform, {long}]}}"))
    assert list(found) == ["boin", "d (prior=#1)", "d (prior=#2)"]


def test_a_candidate_shares_its_blocks_with_the_design_written_out(study):
    swept = expand(study(CRM), ["design=d (prior_sd=2)"])
    plain = expand(study("method: crm\nprior_sd: 2"), ["design=d"])
    assert [cell.key for cell in swept] == [cell.key for cell in plain]


def test_a_designs_name_takes_in_its_candidates(study):
    both = {"d (prior_sd=1)", "d (prior_sd=2)"}
    assert {cell.design for cell in expand(study(CRM), ["design=d"])} == both
    assert {cell.design for cell in expand(study(CRM, "variants: {v: {designs: [d]}}"))} == both


def test_an_own_designs_settings_can_be_swept(study, tmp_path):
    (tmp_path / "own.py").write_text("def fixed(data, level):\n    return level\n")
    own = study("method: python\nfile: own.py\nmax_step: none\nsweep: {settings.level: [1, 2]}")
    table = dosefind.simulate(own, trials=2, only=["scenario=a", "design=d"])["calibration"]
    assert table["pcs_pct"].tolist() == [0, 100]


@pytest.mark.parametrize(
    ("sweep", "place", "problem"),
    [
        ("draws:\n  - 500\n  - 5", "line 12, designs.d.sweep.draws[2]", "100"),
        (
            "prior.best_guess:\n  - 2\n  - 9",
            "line 12, designs.d.sweep.prior.best_guess[2]",
            "level",
        ),
        ("prior:\n  best_guess: [0]", "line 11, designs.d.sweep.prior.best_guess[1]", "1"),
        ("selct: [mutd]", "line 10, designs.d.sweep.selct", "did you mean 'select'"),
        ("select: [mutd, mtd]", "line 10, designs.d.sweep.select[2]", "did you mean 'mutd'"),
        ("skeleton: [0.1, 0.5, 1]", "line 10, designs.d.sweep.skeleton[1]", "expected a list"),
        ("skeleton: [[0.5, 1]]", "line 10, designs.d.sweep.skeleton[1]", "one for each dose"),
        ("draws: 500", "line 10, designs.d.sweep.draws", "list of the values"),
        ("draws: []", "line 10, designs.d.sweep.draws", "list of the values"),
        ("draws: [500, 500]", "line 10, designs.d.sweep.draws[2]", "twice"),
        ("draws: [.nan]", "line 10, designs.d.sweep.draws", "number"),
        ("method: [crm]", "line 10, designs.d.sweep.method", "cannot be swept"),
        ("prior.alpha: [1]\nprior: {alpha: [1]}", "line 10, designs.d.sweep.prior.alpha", "twice"),
        ("prior: [uniform]\nprior.best_guess: [1]", "line 10, designs.d.sweep.prior[1]", "no keys"),
        (f"draws: {[*range(100, 1101)]}", "line 9, designs.d.sweep", "1,001 candidates"),
    ],
)
def test_a_mistake_in_a_sweep_is_placed(study, sweep, place, problem):
    with pytest.raises(InputError) as caught:
        make_plan(study(f"method: illness-death\nsweep:\n{indent(sweep, '  ')}"), None)
    assert caught.value.place.startswith(place)
    assert problem in caught.value.problem


@pytest.mark.parametrize(
    ("design", "section", "problem"),
    [
        (CRM, "calibration: {held_out: [c]}", "no scenario 'c'"),
        (CRM, "calibration: {held_out: [a, b]}", "no scenario for the search"),
        ("method: crm", "calibration: {held_out: [a]}", "add a sweep"),
        (CRM, "calibration: {max_overdose: 15}", "write 0.15 or 15%"),
        (CRM, "calibration: {no_more_overdose_than: d}", "use one of boin"),
        (
            CRM,
            "calibration: {no_more_overdose_than: boin}\nvariants: {v: {}, w: {designs: [d]}}",
            "the same scenarios and variants",
        ),
        (
            CRM,
            "calibration: {held_out: [b]}\nvariants: {v: {scenarios: [a]}, w: {designs: [boin]}}",
            "no variant runs 'd'",
        ),
    ],
)
def test_a_mistake_in_the_calibration_is_found_before_any_job(study, design, section, problem):
    with pytest.raises(InputError, match=problem) as caught:
        make_plan(study(design, section), None)
    assert "calibration." in caught.value.place


def test_a_real_trial_refuses_a_sweep(study):
    for command in (dosefind.recommend, dosefind.dose_paths):
        with pytest.raises(InputError, match=r"line 9, designs\.d\.sweep: .* snippet"):
            command(study(CRM), "d", outcomes="1N")
    assert dosefind.recommend(study(CRM), "boin", outcomes="1NNN").next_dose == 2
