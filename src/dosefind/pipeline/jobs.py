"""Pack the missing blocks into jobs that are long enough to be worth starting."""

from collections.abc import Container
from dataclasses import dataclass, field
from itertools import groupby
from math import ceil
from pathlib import Path
from typing import NamedTuple

from dosefind.pipeline.blocks import Block
from dosefind.pipeline.contents import Contents
from dosefind.pipeline.job_file import JobCell, JobFile
from dosefind.pipeline.outlook import duration
from dosefind.pipeline.plan import Plan

LOCAL_SECONDS = (2, 60)  # the shortest and longest job on this machine
CLUSTER_SECONDS = 120
BASE_MEMORY_MB = 800  # a worker, and the two Snakemake processes that a cluster job runs it in
MB_PER_VALUE = 50e-6  # a simulated number, with its copies on the way to Parquet


class Machine(NamedTuple):
    cores: int
    cluster: bool


@dataclass
class Job:
    blocks: list[Block] = field(default_factory=list)
    seconds: float = 0
    values: int = 0  # in its largest block
    contents: Contents = field(default_factory=lambda: Contents([], [], [], [], []))

    @property
    def minutes(self) -> int:
        """A time limit, with room for a slow node."""
        return 5 + ceil(4 * self.seconds / 60)

    @property
    def memory_mb(self) -> int:
        return BASE_MEMORY_MB + ceil(MB_PER_VALUE * self.values)

    def lines(self) -> list[str]:
        """What it holds and asks for."""
        limits = f"on a cluster {self.memory_mb} MB and {self.minutes} min at first"
        return [*self.contents.lines(), f"work: about {duration(self.seconds)}; {limits}"]

    def file(self, plan: Plan, results: Path, *, forced: bool = False) -> JobFile:
        cells = [
            JobCell(plan.by_key[key].label, plan.by_key[key].spec, list(blocks))
            for key, blocks in groupby(self.blocks, lambda block: block.key)
        ]
        return JobFile(str(results), self.contents.lines(), cells, forced)


def pack(
    plan: Plan, cores: int, *, cluster: bool = False, packed: Container[Block] = ()
) -> list[Job]:
    """Local jobs shrink as the work runs out, so that all the cores finish together."""
    missing = [block for block in plan.missing if block not in packed]
    shortest, longest = (CLUSTER_SECONDS, CLUSTER_SECONDS) if cluster else LOCAL_SECONDS
    left, jobs, target = sum(map(plan.seconds, missing)), list[Job](), 0.0
    for block in sorted(missing, key=plan.seconds, reverse=True):
        if not jobs or (jobs[-1].seconds >= target and (not cluster or left >= shortest / 2)):
            jobs.append(Job())
            target = min(max(left / (4 * cores), shortest), longest)
        job, seconds = jobs[-1], plan.seconds(block)
        job.blocks.append(block)
        job.seconds, left = job.seconds + seconds, left - seconds
        values = (block.stop - block.start) * plan.by_key[block.key].values_per_trial
        job.values = max(job.values, values)
    for job in jobs:
        job.contents = Contents.of(job.blocks, plan)
    return jobs
