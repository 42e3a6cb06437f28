"""Jobs under `--sdm conda`, where Snakemake builds a second dosefind in its own environment."""

import os
import re
from pathlib import Path

from dosefind.core.engine import whole_fingerprint
from dosefind.pipeline import code
from dosefind.study.cells import digest
from dosefind.terms.errors import InputError


def default_prefix() -> Path:
    """One folder for each build of dosefind, which all results folders share."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "dosefind" / f"conda-{digest([code.source_digest(), whole_fingerprint()])[:8]}"


def prepare(prefix: Path) -> None:
    """Check the environments' folder, and tell the post-deploy script what to install."""
    if unsafe := re.search(r"[^\w/.,+=@~-]", str(prefix.absolute())):
        problem = f"Snakemake cannot build an environment under a path with {unsafe[0]!r}"
        raise InputError(prefix.absolute(), "", f"{problem}; name another with --conda-prefix")
    os.environ.setdefault(code.SOURCE, code.requirement())
