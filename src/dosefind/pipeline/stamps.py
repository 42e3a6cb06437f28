"""Stamps tie files with fixed names, such as tables, to the plan that they were made from.

A stamp is named by its step and the plan's hash, and lists the files that the step wrote.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from dosefind.files.writing import write_text

FOLDER = ".stamps"


def path(folder: Path, step: str, digest: str) -> Path:
    return folder / FOLDER / f"{step}-{digest}"


def record(stamp: Path, returned: object, written: Iterable[Path]) -> None:
    """Stamp what a step returned, as JSON, and the files that it wrote."""
    files = {file.relative_to(stamp.parents[1]).as_posix(): _checksum(file) for file in written}
    write_text(stamp, json.dumps({"result": returned, "files": files}, indent=1))


def result(stamp: Path) -> Any:
    return json.loads(stamp.read_bytes())["result"]


def is_intact(stamp: Path) -> bool:
    """Whether the stamp exists, and none of its files has been deleted, cut short or edited."""
    try:
        listed = json.loads(stamp.read_bytes())["files"]
        return all(_checksum(stamp.parents[1] / name) == value for name, value in listed.items())
    except (OSError, ValueError, KeyError):
        return False


def _checksum(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
