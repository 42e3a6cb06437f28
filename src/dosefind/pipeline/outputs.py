"""The files that each step writes in a study's folder. Any other file there is the user's."""

from pathlib import Path

from dosefind.metrics import TABLES
from dosefind.pipeline import folders, report_files, stamps


def table_files(folder: Path, names: list[str]) -> list[Path]:
    return [folder / "tables" / f"{name}.{kind}" for name in names for kind in ("parquet", "csv")]


def of_step(folder: Path, step: str) -> list[Path]:
    """Those that exist now."""
    files: list[Path] = []
    if step == "summarize":
        files += table_files(folder, list(TABLES))
        files += [folder / folders.MANIFEST, folder / folders.CALIBRATED]
    elif step == "report":
        files += [folder / name for name in (*report_files.ALWAYS, *report_files.listed(folder))]
    return [file for file in files if file.is_file()]


def everything(folder: Path) -> list[Path]:
    """With the stamps, and the claims that keep `prune` from the study's blocks."""
    records = [*folder.glob(f"{stamps.FOLDER}/*"), *folder.glob(folders.CLAIMS)]
    return [*of_step(folder, "summarize"), *of_step(folder, "report"), *records]
