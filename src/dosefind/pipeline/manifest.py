"""The manifest: what a study's tables were made from. `dosefind run` takes it as a study."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypedDict, cast

from dosefind.core import fingerprints
from dosefind.core.engine import whole_fingerprint
from dosefind.core.specs import Json, to_json
from dosefind.files.writing import write_text
from dosefind.pipeline.folders import MANIFEST
from dosefind.pipeline.plan import Plan, StudyData
from dosefind.study.cells import Cell, digest
from dosefind.study.loading import MANIFEST_FORMAT, read_manifest

_PACKAGES = ("dosefind", "numpy", "scipy", "pandas", "pyarrow", "snakemake")
_PARTS = ("truth", "design", "efficacy")


class UsedBlock(TypedDict):
    file: str  # from the results folder
    start: int
    stop: int


class ManifestCell(TypedDict):
    scenario: str
    variant: str
    design: str
    sample_size: int
    key: str
    parts: dict[str, str]  # the hashes of its truth and design, since many cells share them
    blocks: list[UsedBlock]


class Manifest(TypedDict):
    manifest_format: int
    seed: int
    versions: dict[str, str]
    engine_fingerprint: str
    module_fingerprints: dict[str, str]
    study: StudyData
    only: list[str]
    published: dict[str, list[Any]]
    cells: list[ManifestCell]
    confirmation: list[ManifestCell]
    specifications: dict[str, dict[str, Json]]  # by hash


def write_manifest(folder: Path, plan: Plan) -> None:
    specifications: dict[str, dict[str, Json]] = {}
    manifest = Manifest(
        manifest_format=MANIFEST_FORMAT,
        seed=plan.study.settings.seed,
        versions={"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        engine_fingerprint=whole_fingerprint(),
        module_fingerprints=fingerprints(),
        study=plan.resolved,
        only=list(plan.only),
        published=plan.published,
        cells=[_entry(cell, plan, specifications) for cell in plan.cells],
        confirmation=[_entry(cell, plan, specifications) for cell in plan.confirming],
        specifications=specifications,
    )
    write_text(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False))


def last_manifest(folder: Path) -> Manifest | None:
    """That of the last run in a study's folder, if it can be read."""
    return cast("Manifest | None", read_manifest(folder / MANIFEST))


def _entry(cell: Cell, plan: Plan, specifications: dict[str, dict[str, Json]]) -> ManifestCell:
    """It adds the parts of the cell's specification to `specifications`."""
    spec = to_json(cell.spec)
    parts = {part: digest(spec[part]) for part in _PARTS if spec[part]}
    specifications |= {hashed: spec[part] for part, hashed in parts.items()}
    return ManifestCell(
        scenario=cell.scenario,
        variant=cell.variant,
        design=cell.design,
        sample_size=cell.sample_size,
        key=cell.key,
        parts=parts,
        blocks=[
            UsedBlock(file=f"blocks/{piece.block.name}", start=piece.start, stop=piece.stop)
            for piece in plan.pieces[cell.key]
        ],
    )
