"""Checksums that tie a document to the study and the data that it was made from."""

import hashlib
from pathlib import Path


def of_file(path: Path) -> str:
    """What `sha256sum` prints."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def of_text(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
