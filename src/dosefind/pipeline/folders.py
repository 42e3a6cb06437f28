"""The results folder: where a study's files go, and which blocks it claims."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from dosefind.files.writing import write_text

MANIFEST = "manifest.json"
CALIBRATED = "calibrated.yaml"
JOBS = ".jobs"
MISTAKE = "mistake"  # a job leaves this in the run's folder when the fault is the user's
CLAIMS = ".blocks"

_UNSAFE = re.compile(
    r"""
      [/\\\x00-\x1f] | ^[.~ -] | [ ]$    # separators, and hidden, parent and home folders
    | [{}] | <(?=(?-i:[a-z][a-z0-9_]*)>)  # Snakemake's wildcards and path variables
    | %(?=[0-9A-F]{2})                    # what looks encoded already
    | ^b(?=locks$)                        # the shared folder of blocks
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LONGEST = 200  # bytes


def folder_name(name: str) -> str:
    """A study's name as one folder. What cannot stand in a path is percent-encoded."""
    encoded = _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", name).encode(errors="replace")
    if len(encoded) > _LONGEST:
        encoded = (
            encoded[: _LONGEST - 20] + b"-" + hashlib.sha256(encoded).hexdigest()[:16].encode()
        )
    return encoded.decode(errors="ignore")


def claims(folder: Path) -> set[str]:
    """The blocks that `prune` must leave for this study, even if its last run did not finish."""
    file = folder / CLAIMS
    return set(file.read_text(errors="replace").split()) if file.is_file() else set()


def claim(folder: Path, names: Iterable[str]) -> None:
    write_text(folder / CLAIMS, "\n".join(sorted(names)))
