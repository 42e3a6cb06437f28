"""dosefind outside its checkout: from a wheel, and in the rules' conda environment."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from support.projects import Project, finish
from support.trials import ROOT

from dosefind import core
from dosefind.core.engine import whole_fingerprint
from dosefind.pipeline import code

CONDA_NAMES = {"matplotlib-base": "matplotlib"}


def test_the_conda_environment_has_the_projects_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    listed = yaml.safe_load((ROOT / "envs" / "dosefind.yaml").read_text())["dependencies"]
    *from_conda, from_pip = listed
    parts = (line.partition(" ") for line in [*from_conda, *from_pip["pip"]])
    found = {CONDA_NAMES.get(name, name) + versions for name, _, versions in parts}
    python = f"python{project['requires-python']}"
    assert found == {*project["dependencies"], python, "pip", "c-compiler"}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The `bin` of a new environment that has the wheel, and borrows this one's other packages.

    To spare compiling twice, the build folder starts with the binaries that are under test.
    """
    folder = tmp_path_factory.mktemp("installed")
    binaries = Path(core.__path__[-1]).parent
    paths = [name for name in ("portable", "avx2", "avx512") if (binaries / name).is_dir()]
    for name in ("common", *paths):
        shutil.copytree(binaries / name, folder / "build" / name)
    for file in (binaries / "common").glob("*.json"):
        shutil.copy(file, folder / "build")
    venv.create(folder / "venv", symlinks=True, with_pip=True)
    python = folder / "venv" / "bin" / "python"
    pip = [python, "-m", "pip"]
    settings = [f"build-dir={folder / 'build'}", "build.targets=list_install_components"]
    settings += [f"cmake.define.DOSEFIND_PATHS={';'.join(paths)}"]
    options = [f"--config-settings={setting}" for setting in settings]
    subprocess.run([*pip, "wheel", "-q", "--no-deps", *options, "-w", folder, ROOT], check=True)
    subprocess.run([*pip, "install", "-q", "--no-deps", *folder.glob("*.whl")], check=True)
    packages = next((folder / "venv").glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(str(Path(yaml.__file__).parents[1]))
    return python.parent


def test_an_installed_wheel_runs_outside_the_checkout(installed, tmp_path):
    project, dosefind = Project(tmp_path), installed / "dosefind"
    said = (
        "import dosefind.pipeline.code as c; print(c.__file__, c.source_digest(), c.requirement())"
    )
    file, digest, source = finish(project.start(installed / "python", "-c", said)).stdout.split()
    assert Path(file).is_relative_to(installed.parent)
    assert digest == code.source_digest()  # so no file of the package is left out
    assert re.fullmatch(r"file:///.*\.whl", source)

    finish(project.start(dosefind, "init"))
    assert "correct %" in finish(project.start(dosefind, "run", "--trials", "20")).stdout
    manifest = json.loads((project.home / "manifest.json").read_text())
    assert manifest["engine_fingerprint"] == whole_fingerprint()
    finish(project.start(dosefind, "init", "paper", "--paper", "zhang-2020"))
    assert "To simulate" in finish(project.start(dosefind, "check", "paper/study.yaml")).stdout


def test_a_job_refuses_an_environment_with_another_dosefind(tmp_path):
    project = Project(tmp_path, environment={code.EXPECTED: "another"})
    job = project.start(sys.executable, "-m", "dosefind.pipeline", "dosefind.pipeline.worker", "0")
    assert "has another version of dosefind" in finish(job, 1).stderr
