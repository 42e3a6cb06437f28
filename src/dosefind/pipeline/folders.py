"""The results folder: where a study's files go, and who may write them."""

import fcntl
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path
from typing import IO

from dosefind.files.writing import write_text
from dosefind.terms.errors import InputError

MANIFEST = "manifest.json"
CALIBRATED = "calibrated.yaml"
JOBS = ".jobs"
MISTAKE = "mistake"  # a job leaves this in the run's folder when the fault is the user's
CLAIMS = ".blocks"

# Separators, hidden and parent folders, Snakemake's wildcards, and the shared folder of blocks.
_UNSAFE = re.compile(r"[/\\{}\x00-\x1f]|%(?=[0-9A-F]{2})|^[.~ -]| $|^b(?=locks$)", re.IGNORECASE)
_LONGEST = 200  # bytes


def folder_name(name: str) -> str:
    """A study's name as one folder. What cannot stand in a path is percent-encoded."""
    encoded = _UNSAFE.sub(lambda match: f"%{ord(match[0]):02X}", name).encode(errors="replace")
    if len(encoded) > _LONGEST:
        encoded = (
            encoded[: _LONGEST - 20] + b"-" + hashlib.sha256(encoded).hexdigest()[:16].encode()
        )
    return encoded.decode(errors="ignore")


def lock(folder: Path, *, shared: bool = False, wait: bool = False, name: str = ".lock") -> IO[str]:
    """Hold a folder until the returned file is closed. The lock dies with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / name).open("a+")
    except OSError as error:
        problem = f"cannot be written ({error.strerror}); choose another folder with --out"
        raise InputError(folder, "", problem) from None
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB * (not wait))
    except BlockingIOError:
        file.close()
        problem = "another dosefind run is using this folder; wait for it to end, or use --out"
        raise InputError(folder, "", problem) from None
    except OSError:
        pass  # some cluster file systems have no locks, and every write is atomic without them
    return file


def claims(folder: Path) -> set[str]:
    """The blocks that `prune` must leave for this study, even if its last run did not finish."""
    file = folder / CLAIMS
    return set(file.read_text(errors="replace").split()) if file.is_file() else set()


def claim(folder: Path, names: Iterable[str]) -> None:
    write_text(folder / CLAIMS, "\n".join(sorted(names)))
