"""The build's dependencies and fingerprints, and the layout of the core."""

import ast
import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from support.every_design import METHODS, study_for
from support.trials import ROOT

from dosefind import core
from dosefind.core import engine
from dosefind.pipeline.plan import make_plan
from dosefind.study.loading import load_study
from tools import fingerprint

CORE = ROOT / "src" / "dosefind" / "core"
LAYERS = ["designs", "models", "tumor", "mcmc", "trial", "numerics"]  # each may use those after it
TREE = {
    "designs/a.pyx": "from dosefind.core.models.deep.m cimport m\ndef a():\n    return m()\n",
    "designs/b.pyx": "def b():\n    return 1\n",
    "models/deep/m.pxd": "cdef int m()\n",
    "models/deep/m.pyx": "from dosefind.core.numerics cimport n\ncdef int m():\n    return n.n()\n",
    "numerics/n.pxd": 'include "n.pxi"\ncdef extern from "dosefind/core/numerics/n.h":\n int n()',
    "numerics/n.pxi": "cdef enum:\n    ONE = 1\n",
    "numerics/n.h": "static int n(void) { return 1; }\n",
}


def test_an_edit_reaches_exactly_the_modules_that_use_it_however_deep(tmp_path):
    source, generated = tmp_path / "my src", tmp_path / "generated"
    for name, text in TREE.items():
        file = source / fingerprint.CORE / name
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
    for folder in source.rglob("*/"):
        (folder / "__init__.py").touch()

    def tool(name, *arguments):
        command = [sys.executable, ROOT / "tools" / name, source, generated, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    def build():
        translated = re.findall(r"Translated (\S+)\.pyx", tool("translate.py", "language_level=3"))
        tool("fingerprint.py", tmp_path, "flags")
        return translated, json.loads((tmp_path / "fingerprints.json").read_text())

    _, before = build()
    needs = json.loads((tmp_path / "dependencies.json").read_text())["designs.a"]
    assert needs == sorted(f"dosefind/core/{name}" for name in TREE if name != "designs/b.pyx")

    (source / fingerprint.CORE / "numerics/n.pxi").write_text("cdef enum:\n    ONE = 2\n")
    (source / fingerprint.CORE / "designs/b.pyx").touch()
    translated, after = build()
    assert translated == ["models/deep/m"]
    assert {name for name in after if after[name] != before[name]} == {"designs.a", "models.deep.m"}


@pytest.mark.parametrize(
    ("edited", "methods"),
    [
        ("models/frailty/signs.pxd", {"frailty-dropout", "frailty-three-events", "tte"}),
        ("models/competing_risks/exact.pyx", {"competing-risks"}),
        ("numerics/maths.h", set(METHODS)),
    ],
)
def test_editing_a_nested_file_changes_exactly_the_cells_that_use_it(monkeypatch, edited, methods):
    """A cell's key names its blocks. test_reruns.py shows that only new keys are simulated."""
    built = Path(core.__path__[-1])
    files = json.loads((built / "dependencies.json").read_text())
    real_read = Path.read_bytes

    def keys(addition):
        def read(path):
            return real_read(path) + (addition if path == CORE / edited else b"")

        with monkeypatch.context() as patch:
            patch.setattr(Path, "read_bytes", read)
            hashes = fingerprint.fingerprints(ROOT / "src", files, "flags")
            patch.setattr(engine, "fingerprints", lambda: hashes)
            patch.setattr(engine, "fingerprint", engine.fingerprint.__wrapped__)
            return {m: make_plan(load_study(study_for(m)), None).cells[0].key for m in METHODS}

    before, after = keys(b""), keys(b"# edited\n")
    assert {method for method in METHODS if before[method] != after[method]} == methods


def test_cimports_point_one_way():
    for file in CORE.glob("*/**/*.p[xy][dix]"):
        if file.suffix == ".pyi":
            continue
        allowed = LAYERS[LAYERS.index(file.relative_to(CORE).parts[0]) :]
        for line in re.findall(r"^\s*(?:from|c?import) .*", file.read_text(), re.MULTILINE):
            assert not line.strip().startswith("from ."), f"{file}: write the full name in {line}"
            for used in re.findall(r"dosefind\.core(?:\.| c?import )(\w+)", line):
                assert used in allowed or used not in LAYERS, f"{file}: {line}"


def test_a_module_has_a_stub_just_if_python_imports_it():
    imported = set()
    for file in CORE.parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom):
                imported |= {node.module, *(f"{node.module}.{name.name}" for name in node.names)}
            elif isinstance(node, ast.Import):
                imported |= {name.name for name in node.names}

    def modules(pattern):
        files = (file.relative_to(ROOT / "src").with_suffix("") for file in CORE.rglob(pattern))
        return {".".join(file.parts) for file in files}

    assert modules("*.pyi") == modules("*.pyx") & imported


def test_no_folder_holds_more_than_40_files():
    files = (file for top in ("src", "tests", "docs") for file in (ROOT / top).rglob("*"))
    written = (f for f in files if f.is_file() and f.suffix not in (".pyc", ".so"))
    counts = Counter(file.parent for file in written if file.parent.name != "reference")
    assert {folder: count for folder, count in counts.items() if count > 40} == {}
