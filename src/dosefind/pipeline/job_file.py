"""All that a simulation job is told, so that later edits to the study cannot reach it."""

import json
from pathlib import Path
from typing import NamedTuple

from dosefind.core.specs import CellSpec, from_json, to_json
from dosefind.files.writing import write_text
from dosefind.pipeline.blocks import Block

PROGRESS = "# "  # begins each line of a job's log that is not a complaint
TAKEN_OVER = "error: a later run of this study has taken over"


class JobCell(NamedTuple):
    label: str
    spec: CellSpec
    blocks: list[Block]


class JobFile(NamedTuple):
    results: str
    contents: list[str]  # the lines that begin its log
    cells: list[JobCell]
    forced: bool  # whether to simulate even the blocks that an earlier attempt has stored

    def write(self, file: Path) -> None:
        write_text(file, json.dumps(to_json(self)))

    @classmethod
    def read(cls, file: Path) -> "JobFile":
        return from_json(cls, json.loads(file.read_bytes()))
