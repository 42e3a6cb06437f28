"""What is said about jobs and clusters. tests/slurm has the same on a real one."""

import logging
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.projects import study

from dosefind.pipeline import blocks, cluster, conda, jobs, steps, worker
from dosefind.pipeline.contents import Contents, number_of
from dosefind.pipeline.plan import make_plan
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError

NAMES = st.lists(st.text("ab+~/ ,{}<>$'\n漢é", max_size=100), min_size=1, max_size=30)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(NAMES, NAMES, st.integers(1, 50))
def test_a_jobs_name_is_one_safe_word_that_fits_a_file_system(scenarios, designs, count):
    ranges = [f"{10**8 * k}-{10**8 * k + 5}" for k in range(count)]
    contents = Contents(scenarios, [], designs, [str(10_000 - k) for k in range(count)], ranges)
    name = contents.file_name(999_999)
    assert re.fullmatch(r"999999(~[\w.+-]+){4}", name)
    assert len(f"12345678-12345678_{name}.done".encode()) <= 255  # also Slurm's folder of logs
    assert number_of(name) == 999_999
    assert all("\n" not in line for line in contents.lines())


def test_a_job_names_all_its_cells_even_those_that_share_blocks():
    data = study(block_size=10, variants={"v": {}}, sample_sizes=[9, 12])
    data["scenarios"] |= {f"same as low {k}": data["scenarios"]["low"] for k in range(1, 12)}
    (job,) = jobs.pack(make_plan(load_study(data), None), 1)
    copies = ", ".join(f"same as low {k}" for k in range(1, 12))
    assert job.lines()[:5] == [
        f"scenarios: high, low, {copies}",
        "variants: v",
        "designs: boin, crm",
        "sample sizes: 9, 12",
        "trials: 0-39",
    ]
    shown = "+".join(f"same-as-low-{k}" for k in range(1, 5))
    assert job.contents.file_name(0) == f"0~high+low+{shown}+7more~boin+crm~n9+12~trials0-39"


@pytest.mark.parametrize(
    ("reason", "remedy"),
    [("QOSMaxSubmitJobPerUserLimit", "--jobs"), ("Invalid qos specification", "partition and QOS")],
)
def test_a_refusal_is_said_at_once_and_only_once(capsys, reason, remedy):
    said = f"SLURM sbatch failed. The error message was 'sbatch: error: {reason}\nfailed'.\n call"
    refusals = cluster.Refusals()
    for message in (None, said, said):
        assert refusals.filter(logging.makeLogRecord({"rule_msg": message}))
    (line,) = capsys.readouterr().err.splitlines()
    assert reason in line
    assert remedy in line


def test_a_late_block_is_awaited_and_never_simulated_here(tmp_path, monkeypatch):
    plan = make_plan(load_study(study()), tmp_path)
    with pytest.raises(SystemExit, match=r"blocks/.*\.parquet was simulated .* --latency-wait"):
        steps.await_blocks(plan, tmp_path, 0)
    late = list(plan.missing)

    def one_appears(_seconds):
        block = late.pop()
        blocks.write(tmp_path, block, worker.simulate(plan.by_key[block.key].spec, block))

    monkeypatch.setattr(steps.time, "sleep", one_appears)
    steps.await_blocks(plan, tmp_path, 600)
    assert not late


def test_conda_environments_are_shared_and_need_a_plain_path(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    assert conda.default_prefix().is_relative_to(tmp_path / "my cache")
    with pytest.raises(InputError, match="--conda-prefix"):
        conda.prepare(conda.default_prefix())
