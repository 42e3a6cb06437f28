"""The figures of a running trial: the protocol's doses, and alerts."""

import pandas as pd
from matplotlib.text import Text
from support.reports import USUAL

import dosefind

NAMED = USUAL["trial"] | {"dose_unit": "mg", "dose_labels": [-1, 1, "$2_a$"]}
STUDY = USUAL | {"trial": NAMED, "designs": {"crm": {"method": "crm", "cohort_size": 3}}}


def at_the_lowest(dlt_time):
    return pd.DataFrame({"patient": [*"ABCDEF"], "dose": 10, "follow_up": 56, "dlt_time": dlt_time})


def texts_of(result):
    return [text.get_text() for text in result.plot().findobj(Text)]


def test_the_estimates_have_labels_units_and_every_alert():
    fit = dosefind.recommend(STUDY, patients=at_the_lowest(dlt_time=5))
    texts = texts_of(fit)
    assert {"-1\n10\n6/6", "$2_a$\n40\n0/0", "Level, dose (mg) and events/patients"} <= set(texts)
    assert fit.alerts
    assert all(alert in " ".join(texts).replace("\n", " ") for alert in fit.alerts)
    assert repr(fit).startswith("ALERT: ")
    assert "Alert" not in " ".join(
        texts_of(dosefind.recommend(STUDY, patients=at_the_lowest(dlt_time=None)))
    )


def test_the_paths_mark_the_branches_that_have_an_alert():
    paths = dosefind.dose_paths(STUDY, cohorts=2)
    texts = texts_of(paths)
    alerted = [node for node in paths.root.walk() if node.alerts]
    assert sum(text.endswith("(!)") for text in texts) == len(alerted) > 0
    assert "level -1" in texts
    assert any("Level -1 (10 mg), level 1 (20 mg)" in text for text in texts)
