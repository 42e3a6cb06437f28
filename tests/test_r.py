"""The page on R."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.conduct import examples

SCRIPT = Path(__file__).parents[1] / "docs" / "scripts" / "from-r.R"


def test_the_page_shows_the_script():
    assert "\n".join(examples("r.md", "r")).split() == SCRIPT.read_text().split()


def test_the_script_simulates_and_recommends(tmp_path):
    probe = ["Rscript", "-e", "library(reticulate)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("R with reticulate is not installed")
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    done = subprocess.run(
        ["Rscript", SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "pcs_pct_se" in done.stdout
    assert "with 6 of 24 patients" in done.stdout
    assert "Selected level: 3" in done.stdout
    assert (tmp_path / "selection.png").read_bytes().startswith(b"\x89PNG")
