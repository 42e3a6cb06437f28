"""The page in headless Chromium."""

from contextlib import contextmanager

import pytest
from support import reports

ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
CUT_OFF = """() => [...document.querySelectorAll('.scroll, nav ol, pre, td, th')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.textContent)"""


@contextmanager
def opened(browser, folder, files, width=1366):
    """The page, alone in its folder. It must raise no complaint, and ask for nothing."""
    file = folder / "report.html"
    file.write_bytes(files["report.html"])
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.set_default_timeout(120_000)
    complaints, requests = [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    yield page
    page.close()
    assert complaints == []
    assert requests == [file.as_uri()]


def test_the_page_shows_the_tables_numbers(browser, tmp_path):
    results, files = reports.usual()
    with opened(browser, tmp_path, files) as page:
        summary = page.locator("#table-summary tbody").last.locator("tr").evaluate_all(ROWS)
        by_dose = page.locator("#doses details tbody").first
        rows, bold = (
            by_dose.locator("tr").evaluate_all(ROWS),
            by_dose.locator("b").all_inner_texts(),
        )
        assert page.locator("#figure-comparison .panels svg").first.bounding_box()["y"] < 500

    pcs = results.tables["pcs"].query("design == 'boin' and sample_size == 18")
    shown = next(row for row in summary if row[0] == "boin")
    assert shown[1:3] == [
        f"{pcs['pcs_pct'].mean():.1f} ({pcs['pcs_pct_se'].mean():.1f})",
        f"{pcs['pcs_pct'].min():.1f}",
    ]
    cell = "scenario == 'middle' and design == 'boin' and sample_size == 12"
    table = results.tables["selection"].query(cell)
    none, *selected = (f"{value:.1f}" for value in table["selected_pct"])
    patients = [f"{value:.1f}" for value in table["patients"][1:]]
    assert rows[1][:5] == ["Truth", "DLT (%)", "10.0", "25.0", "45.0"]
    assert rows[3][:6] == ["boin", "Selected (%)", *selected, none]
    assert rows[4][:5] == ["", "Patients", *patients]
    assert bold[:4] == ["25.0", "30.0", selected[1], patients[1]]


def test_names_stay_text_and_fit_a_phone(browser, tmp_path):
    with opened(browser, tmp_path, reports.awkward()[1], width=360) as page:
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.locator("h1").inner_text() == reports.AWKWARD[0]
        legend = page.locator("#figure-comparison .legend li").all_inner_texts()
        assert sorted(legend) == sorted(reports.AWKWARD)
        assert page.locator("script, img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert page.evaluate(CUT_OFF) == []


@pytest.mark.parametrize("width", [360, 1366])
def test_nothing_is_cut_off(browser, tmp_path, width):
    with opened(browser, tmp_path, reports.labelled()[1], width) as page:
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.evaluate(CUT_OFF) == []


def test_a_printed_page_has_the_folded_tables_and_fits_the_sheet(browser, tmp_path):
    with opened(browser, tmp_path, reports.usual()[1], width=690) as page:
        folded = page.locator("#table-pcs-by-scenario")
        assert not folded.evaluate("table => table.checkVisibility()")
        page.emulate_media(media="print")
        if page.evaluate("CSS.supports('selector(::details-content)')"):
            assert folded.evaluate("table => table.checkVisibility()")
        assert page.evaluate("document.documentElement.scrollWidth") == 690
        first, second = page.locator("#figure-comparison .panels svg").all()
        assert first.bounding_box()["y"] == second.bounding_box()["y"]
