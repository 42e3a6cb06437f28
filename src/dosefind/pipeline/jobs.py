"""Pack the missing blocks into jobs that are long enough to be worth starting."""

from collections.abc import Container
from dataclasses import astuple, dataclass, field
from math import ceil
from pathlib import Path
from typing import Any

from dosefind.core.specs import to_json
from dosefind.pipeline.blocks import Block
from dosefind.pipeline.plan import Plan

LOCAL_SECONDS = (2, 60)  # the shortest and longest job on this machine
CLUSTER_SECONDS = 120
BASE_MEMORY_MB = 800  # a worker, and the two Snakemake processes that a cluster job runs it in


@dataclass
class Job:
    blocks: list[Block] = field(default_factory=list)
    seconds: float = 0
    values: int = 0  # in its largest block

    @property
    def minutes(self) -> int:
        """A time limit, with room for a slow node."""
        return 5 + ceil(4 * self.seconds / 60)

    @property
    def memory_mb(self) -> int:
        return BASE_MEMORY_MB + ceil(50e-6 * self.values)

    def data(self, plan: Plan, results: Path) -> dict[str, Any]:
        """All that the worker needs, so that later edits to the study cannot reach it."""
        cells = {block.key: plan.by_key[block.key] for block in self.blocks}
        return {
            "results": str(results),
            "specs": {key: to_json(cell.spec) for key, cell in cells.items()},
            "cells": {key: cell.label for key, cell in cells.items()},
            "blocks": [astuple(block) for block in self.blocks],
        }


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
    return jobs
