import json
import subprocess
import sys

from support.trials import ROOT


def test_the_schema_and_the_reference_of_keys_are_current():
    tool = [sys.executable, ROOT / "tools/reference.py", "--check"]
    done = subprocess.run(tool, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_the_cores_names_for_events_and_reasons_are_current():
    tool = [sys.executable, ROOT / "tools/codes.py", "--check"]
    done = subprocess.run(tool, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_an_editor_would_check_the_bounds():
    schema = json.loads((ROOT / "config/study.schema.json").read_text("utf-8"))
    trials = schema["properties"]["trials"]
    assert (trials["minimum"], trials["maximum"]) == (1, 10**9)


def test_the_manual_shows_the_generated_reference():
    assert (ROOT / "docs/reference.md").read_bytes() == (ROOT / "config/README.md").read_bytes()
