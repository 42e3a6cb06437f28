"""The manifest: what a study's tables were made from. `dosefind run` takes it as a study."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dosefind.core import fingerprints
from dosefind.core.engine import whole_fingerprint
from dosefind.core.specs import to_json
from dosefind.files.writing import write_text
from dosefind.pipeline.folders import MANIFEST
from dosefind.pipeline.plan import Plan
from dosefind.study.cells import digest
from dosefind.study.loading import MANIFEST_FORMAT

_PACKAGES = ("dosefind", "numpy", "scipy", "pandas", "pyarrow", "snakemake")
_PARTS = ("truth", "design", "efficacy")


def write_manifest(folder: Path, plan: Plan) -> None:
    """Cells name the parts of their specifications by hash, since many share them."""
    specifications: dict[str, Any] = {}
    cells = []
    for cell in (*plan.cells, *plan.confirming):
        spec = to_json(cell.spec)
        parts = {part: digest(spec[part]) for part in _PARTS if spec[part]}
        specifications |= {hashed: spec[part] for part, hashed in parts.items()}
        used = [
            {"file": f"blocks/{piece.block.name}", "start": piece.start, "stop": piece.stop}
            for piece in plan.pieces[cell.key]
        ]
        cells.append(cell.names | {"key": cell.key, "parts": parts, "blocks": used})
    manifest = {
        "manifest_format": MANIFEST_FORMAT,
        "seed": plan.study.settings.seed,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "engine_fingerprint": whole_fingerprint(),
        "module_fingerprints": fingerprints(),
        "study": plan.resolved,
        "only": plan.only,
        "published": plan.published,
        "cells": cells[: len(plan.cells)],
        "confirmation": cells[len(plan.cells) :],
        "specifications": specifications,
    }
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False))
