"""Delete the blocks that no study under a results folder uses."""

import re
from contextlib import suppress
from pathlib import Path

from dosefind.files.writing import PARTIAL
from dosefind.pipeline import blocks, folders, locks
from dosefind.pipeline.manifest import last_manifest
from dosefind.terms.errors import InputError

_KEY = re.compile(r"[0-9a-f]{24}")


def prune(results: Path, *, dry_run: bool) -> tuple[int, int]:
    """The number of files that are unused, and their size in bytes."""
    if not (results / "blocks").is_dir():
        raise InputError(results, "", "has no blocks; name a results folder with --out")
    with locks.lock(results):
        used = set().union(*(_used_by(path) for path in results.iterdir() if path.is_dir()))
        cells = [p for p in (results / "blocks").iterdir() if _KEY.fullmatch(p.name) and p.is_dir()]
        unused: list[Path] = []
        for cell in cells:
            stored = blocks.stored(results, cell.name)
            unused += [block.path(results) for block in stored if block.name not in used]
            unused += cell.glob(f".*{PARTIAL}")
        size = sum(path.stat().st_size for path in unused)
        if not dry_run:
            for path in unused:
                path.unlink()
            for cell in cells:
                with suppress(OSError):  # it is not empty
                    cell.rmdir()
    return len(unused), size


def _used_by(folder: Path) -> set[str]:
    file = folder / folders.MANIFEST
    manifest = last_manifest(folder)
    if manifest is None and file.exists():
        problem = "cannot be read, so its blocks are unknown; run that study again, or delete it"
        raise InputError(file, "", problem)
    cells = [*manifest["cells"], *manifest.get("confirmation", [])] if manifest else []
    listed = (block for cell in cells for block in cell["blocks"])
    return folders.claims(folder) | {block["file"].removeprefix("blocks/") for block in listed}
