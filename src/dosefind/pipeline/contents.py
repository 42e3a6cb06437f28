"""What a job holds: in full for people, and in brief for its file names and Slurm's comment."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dosefind.pipeline.blocks import Block
from dosefind.pipeline.plan import Plan
from dosefind.study.cells import natural

RECEIPT = "{job}~{scenarios}~{designs}~n{sample_sizes}~trials{trials}"
"""The name of a job's receipt and log. Slurm's comment and Snakemake's graph show these fields."""

_NAME_BYTES, _NUMBER_BYTES = 72, 28  # so that the whole name fits in a file name's 255
_UNSAFE = re.compile(r"[^\w.-]+")


class Contents(NamedTuple):
    scenarios: list[str]
    variants: list[str]
    designs: list[str]
    sample_sizes: list[str]
    trials: list[str]  # ranges, such as 0-999

    @classmethod
    def of(cls, blocks: Sequence[Block], plan: Plan) -> "Contents":
        keys = {block.key for block in blocks}
        cells = [cell for key in keys for cell in plan.sharing[key]]
        return cls(
            scenarios=_in_order(cell.scenario for cell in cells),
            variants=_in_order(cell.variant for cell in cells if plan.study.settings.variants),
            designs=_in_order(cell.design for cell in cells),
            sample_sizes=_in_order(str(cell.sample_size) for cell in cells),
            trials=_ranges(blocks),
        )

    def lines(self) -> list[str]:
        return [
            f"{heading.replace('_', ' ')}: {', '.join(map(_on_one_line, names))}"
            for heading, names in self._asdict().items()
            if names
        ]

    def file_name(self, job: int) -> str:
        return RECEIPT.format(
            job=job,
            scenarios=_brief(self.scenarios, _NAME_BYTES),
            designs=_brief(self.designs, _NAME_BYTES),
            sample_sizes=_brief(self.sample_sizes, _NUMBER_BYTES),
            trials=_brief(self.trials, _NUMBER_BYTES),
        )


def number_of(file_name: str) -> int:
    """The job that a receipt or a log belongs to."""
    return int(file_name.partition("~")[0])


def _in_order(names: Iterable[str]) -> list[str]:
    return sorted(set(names), key=natural)


def _on_one_line(name: str) -> str:
    return name if name.isprintable() else repr(name)


def _ranges(blocks: Sequence[Block]) -> list[str]:
    joined: list[list[int]] = []
    for start, stop in sorted({(block.start, block.stop) for block in blocks}):
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], stop)
        else:
            joined.append([start, stop])
    return [f"{start}-{stop - 1}" for start, stop in joined]


def _brief(names: list[str], most_bytes: int) -> str:
    """As many names as fit, joined by +, with nothing that a shell or a path would misread."""
    words = [_UNSAFE.sub("-", name).strip("-") or "-" for name in names[:most_bytes]]
    if len(words) == len(names) and len("+".join(words).encode()) <= most_bytes:
        return "+".join(words)
    room = most_bytes - len(f"+{len(names)}more")
    shown = "+".join(words).encode()[: room + 1].decode(errors="ignore").split("+")
    shown = shown[:-1] or [shown[0][:-1]]  # the last one was cut short
    if len(shown) < len(names):
        shown.append(f"{len(names) - len(shown)}more")
    return "+".join(shown)
