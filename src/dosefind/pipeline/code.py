"""Which dosefind this is, and where a copy of it can be installed from."""

import hashlib
import json
from functools import cache
from pathlib import Path

from dosefind.core import fingerprints

EXPECTED = "DOSEFIND_EXPECTED_CODE"  # the `source_digest` that a job's own environment must have
SOURCE = "DOSEFIND_SOURCE"  # read by envs/dosefind.post-deploy.sh

_NOT_RUN = {"core", "share", "__pycache__"}  # the core's fingerprints are in the cells' keys


@cache
def source_digest() -> str:
    """Any change to the Python code or the templates remakes the tables, which is cheap."""
    package, hashed = Path(__file__).parents[1], hashlib.sha256()
    hashed.update(fingerprints()["numerics.moments"].encode())  # the tables' part of the core
    for path in sorted(package.rglob("*")):
        if path.is_file() and _NOT_RUN.isdisjoint(path.relative_to(package).parts):
            hashed.update(path.read_bytes())
    return hashed.hexdigest()


def requirement() -> str:
    """What pip must be given to install this same dosefind elsewhere."""
    from importlib.metadata import distribution

    installed = distribution("dosefind")
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    if control := origin.get("vcs_info"):
        return f"{control['vcs']}+{origin['url']}@{control['commit_id']}"
    return str(origin.get("url", ""))
