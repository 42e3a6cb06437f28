"""A live fit reaches an R-hat of 1.01, or says in every output that it did not."""

import json

import pytest
import yaml
from support.conduct import LIVE, small_study
from support.every_design import study_for
from typer.testing import CliRunner

import dosefind
from dosefind.cli import app
from dosefind.conduct.live import LiveDesign

SAMPLED = {"illness-death", "tolerability", "competing-risks", "efftox", "tte"}
SAMPLED |= {"frailty-dropout", "frailty-three-events"}


@pytest.mark.parametrize("method", LIVE)
def test_every_sampler_converges_and_no_other_design_claims_to(method):
    result = dosefind.recommend(small_study(method), outcomes="1NNN 2NTN")
    assert result.converged is (True if method in SAMPLED else None)
    assert not any("converge" in note for note in result.notes)


@pytest.mark.parametrize(("r_hat", "converged"), [(1.01, True), (1.011, False)])
def test_every_output_gives_the_verdict(r_hat, converged, monkeypatch, tmp_path):
    decide = LiveDesign.decide
    monkeypatch.setattr(
        LiveDesign, "decide", lambda *given, **named: decide(*given, **named)._replace(r_hat=r_hat)
    )
    study, pack = tmp_path / "study.yaml", tmp_path / "pack.html"
    study.write_text(yaml.safe_dump(study_for("illness-death")))

    def printed(command, *options):
        arguments = [command, str(study), "--outcomes", "1NNN 2NTN", *options]
        return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout

    data = json.loads(printed("recommend", "--json", "--report", str(pack)))
    assert data["converged"] is converged
    for said in (printed("recommend"), pack.read_text("utf-8")):
        assert ("The sampler converged" in said) is converged
        assert ("The sampler did not converge" in said) is not converged
    for notes in (data["notes"], json.loads(printed("paths", "--cohorts", "1", "--json"))["notes"]):
        assert any("its R-hat is 1.011" in note for note in notes) is not converged
