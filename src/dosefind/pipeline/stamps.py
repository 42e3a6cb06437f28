"""Stamps tie files with fixed names, such as tables, to the plan that they were made from.

A stamp is named by its step and the plan's hash, and lists the files that the step wrote.
"""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dosefind.files.writing import write_text

FOLDER = ".stamps"


def path(folder: Path, step: str, digest: str) -> Path:
    return folder / FOLDER / f"{step}-{digest}"


def record(stamp: Path, step: Callable[[], object]) -> None:
    """Run a step, and stamp its result, as JSON, and whatever it writes to the study's folder."""
    folder = stamp.parents[1]
    before, returned = _versions(folder), step()
    written = [name for name, version in _versions(folder).items() if before.get(name) != version]
    files = {name: _checksum(folder / name) for name in written}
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


def _versions(folder: Path) -> dict[str, tuple[int, int]]:
    names = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    shown = [name for name in names if not any(part.startswith(".") for part in name.parts)]
    found = {name.as_posix(): (folder / name).stat() for name in shown}
    return {name: (status.st_ino, status.st_mtime_ns) for name, status in found.items()}


def _checksum(file: Path) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "sha256").hexdigest()
