"""The manual covers every method in one pattern, and the studies that it shows are valid."""

import re
import subprocess
import sys

import pytest
from support.conduct import examples
from support.trials import ROOT

import dosefind
from dosefind.study.settings import BY_METHOD

DOCS = ROOT / "docs"
SECTIONS = ["The model", "The dose rule", "Settings", "Evidence", "Limits", "Sources"]
STUDIES = [
    pytest.param(text, id=f"{page.stem}-{number}")
    for page in sorted(DOCS.rglob("*.md"))
    for number, text in enumerate(examples(page, "yaml"))
    if all(re.search(f"^{key}:", text, re.MULTILINE) for key in ("trial", "designs"))
]


@pytest.mark.parametrize("page", sorted(DOCS.glob("designs/*.md")), ids=lambda page: page.stem)
def test_design_pages_have_the_same_sections(page):
    assert re.findall("^## (.*)", page.read_text("utf-8"), re.MULTILINE) == SECTIONS


def test_which_design_names_every_method():
    page = (DOCS / "index.md").read_text("utf-8")
    assert [method for method in BY_METHOD if f"`{method}`" not in page] == []


@pytest.mark.parametrize("text", STUDIES)
def test_a_study_that_is_shown_is_valid_and_has_the_safeguards(text, tmp_path):
    (tmp_path / "intervals.py").write_text(examples("own-design.md", "python")[0])
    (tmp_path / "study.yaml").write_text(text, "utf-8")
    dosefind.load_study(tmp_path / "study.yaml")
    assert re.search("^safeguards: standard", text, re.MULTILINE)


def test_the_site_is_typeset_and_searchable_from_disk(browser, tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    page, requests = browser.new_page(), []
    page.set_default_timeout(120_000)
    page.on("request", lambda request: requests.append(request.url))
    page.goto((tmp_path / "designs" / "crm.html").as_uri())
    assert page.locator(".equation math msubsup").first.is_visible()
    assert "$" not in page.inner_text("article")

    page.get_by_role("textbox", name="Search").press_sequentially("backfill")
    page.wait_for_selector(".md-search-result__link[href*='dose-optimisation.html']")
    assert [url for url in requests if not url.startswith(("file:", "blob:", "data:"))] == []
