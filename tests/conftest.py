"""Fixtures that several folders of tests share."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # the oldest-versions environment lacks it

    names = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("no Chromium or Chrome is on the PATH; `make test` installs one as root")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
