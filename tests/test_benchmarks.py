"""The benchmarks and the calibration check still run, and their own statistics are sound."""

import re
import shutil

import numpy as np
import pytest

from benchmarks import __main__ as bench
from benchmarks import pipeline
from benchmarks.cases import CASES, WEIBULL
from benchmarks.kernel.limit import FLAGS, executions, kind_of
from benchmarks.measure import ROOT, Unavailable
from benchmarks.page import write_section
from benchmarks.peers import frailty, illness_death, r
from benchmarks.sbc import __main__ as sbc
from benchmarks.sbc.illness_death import IllnessDeath
from benchmarks.sbc.ranks import calibrate
from dosefind.core.engine import build_clock
from dosefind.study.cells import expand
from dosefind.study.loading import load_study


def test_every_design_of_the_papers_is_timed(capsys):
    assert bench.main(["designs", "--quick"]) == 0
    printed = capsys.readouterr().out
    for name in CASES:
        assert re.search(rf"^\| {name} \| \d+ of \d+ \| [\d.,]+ [mµn]?s \|", printed, re.MULTILINE)


def test_each_section_has_its_place_in_the_manual(tmp_path):
    page = shutil.copy(bench.PAGE, tmp_path / "speed.md")
    for text in ("stale", "fresh"):
        for name in ("machine", *bench.SECTIONS):
            write_section(page, name, f"{text} {name}")
    assert page.read_text().count("fresh") == len(bench.SECTIONS) + 1
    assert "stale" not in page.read_text()
    assert page.read_text().endswith(bench.PAGE.read_text().rpartition("-->")[2])


def test_a_missing_peer_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(Unavailable, match="apt-get install jags r-cran-rjags"):
        r.need("rjags")


def test_the_peers_get_the_data_of_the_simulated_fits():
    spec = CASES[WEIBULL].cell().spec
    trials = build_clock(spec).run(1, 1, 1, patients=True, log=True)
    fits = illness_death.interim_data(trials)
    assert [len(patients.dose) for patients in fits] == list(range(1, 31))
    assert fits[-1].at_risk("dlt") == pytest.approx(trials["follow_up"][0])
    data = illness_death.stan_data(fits[-1], spec.design.parameters["model"]["scale"])
    assert data["reduced"] == len(data["log_end"]) > 0

    cell = CASES["frailty-dropout"].cell()
    _, draws = frailty.fit_in_ours(cell, *frailty.final_data(cell, 1), repeats=1)
    assert draws["response"].shape == (frailty.OUR_DRAWS, 5)


def test_the_studies_of_the_pipeline_are_valid():
    assert len(expand(load_study(pipeline.cheap_study(["boin", "crm"], 20, 10)))) == 40


def test_the_kernel_is_built_as_the_core_is():
    assert set(FLAGS.split()) <= set(re.split(r"[\s()]", (ROOT / "CMakeLists.txt").read_text()))


def test_instructions_are_counted_once_and_sorted():
    profile = "ob=a.so\nfn=f\n0x10 5\ncob=b.so\ncalls=5 0x99\n0x10 700\n0x14 5\nob=b.so\n0x99 700"
    assert executions(profile) == {"a.so": {0x10: 5, 0x14: 5}, "b.so": {0x99: 700}}
    listing = ["vsqrtps %ymm1,%ymm2", "vpaddd %ymm1,%ymm2,%ymm3", "vmovups (%rax),%ymm0", "ret"]
    assert list(map(kind_of, listing)) == ["divisions", "arithmetic", "other", "other"]


def test_every_sampler_passes_a_short_calibration(capsys):
    assert sbc.main(["simulation", "--scale", "0.03"]) == 0
    assert capsys.readouterr().out.count("passed") > 10


@pytest.mark.parametrize(("shift", "width"), [(0, 1), (0.15, 1), (0, 0.85), (0, 1.15)])
def test_the_calibration_sees_a_small_bias_or_a_wrong_width(shift, width):
    def replicate(random):
        return {"x": np.append(random.normal(), random.normal(shift, width, 16))}

    _, p_value = calibrate(replicate, 3000, seed=1).worst
    assert (p_value > sbc.LEVEL / len(sbc.CHECKS)) == ((shift, width) == (0, 1))


def test_the_calibration_sees_a_sampler_with_another_prior():
    model = IllnessDeath(live=False, method="illness-death", prior="informative")
    assert calibrate(model, 100, seed=1).worst[1] < 1e-6
