"""The API's results as text, as HTML and as figures."""

import pytest
from support.reports import AWKWARD, USUAL
from support.tumors import TUMOR_30

import dosefind

STUDY = USUAL | {"designs": {AWKWARD[0]: {"method": "boin"}}}
RESULTS = {
    "Simulation": lambda: dosefind.simulate(STUDY),
    "Recommendation": lambda: dosefind.recommend(STUDY, outcomes="1NNN 2NTN"),
    "DosePaths": lambda: dosefind.dose_paths(STUDY, cohorts=3),
    "TumorAnalysis": lambda: dosefind.estimands(TUMOR_30, cross_check=False, imputations=8),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_prints_briefly_renders_and_plots(kind):
    result = RESULTS[kind]()
    assert isinstance(result, getattr(dosefind, kind))
    lines = str(result).splitlines()
    assert 4 <= len(lines) <= 40
    assert max(map(len, lines)) <= 110
    assert "<table>" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(dosefind.InputError, match="there is no figure 'pie'"):
        result.plot("pie")


def test_the_brief_accounts_hold_the_results_figures():
    tables, fit = RESULTS["Simulation"](), RESULTS["Recommendation"]()
    pcs = tables["pcs"].query("sample_size == 12")["pcs_pct"].mean()
    assert repr(tables).splitlines()[2].split()[1:5] == ["n", "=", "12", f"{pcs:.1f}"]
    headline, _, _, second, *_ = repr(fit).splitlines()
    assert headline == fit.headline()
    assert second.split()[:5] == ["2", "20", "3", "3", "1/3"]
    assert tables.plot("selection").texts[0].get_text() == "Dose selected"
