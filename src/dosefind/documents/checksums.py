"""Checksums that tie a document to the study and the data that it was made from."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from dosefind.designs.base import Design
from dosefind.designs.python import Python


def of_file(kind: str, path: Path) -> Iterator[tuple[str, str]]:
    """The file's name, and what `sha256sum` prints for it."""
    yield kind, path.name
    if path.is_file():
        with path.open("rb") as file:
            yield f"{kind}, SHA-256", hashlib.file_digest(file, "sha256").hexdigest()
    else:
        yield f"{kind}, SHA-256", "none, as this is a stream that cannot be read twice"


def of_text(kind: str, text: str) -> tuple[str, str]:
    return f"{kind}, SHA-256", hashlib.sha256(text.encode(errors="replace")).hexdigest()


def of_study(file: Path, design: Design) -> Iterator[tuple[str, str]]:
    """A design of the user's own may stand in another file, so its code has a checksum too."""
    yield from of_file("Study file", file)
    if isinstance(design, Python):
        yield of_text("The design's code", design.source or "")
