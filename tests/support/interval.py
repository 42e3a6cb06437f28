"""The reference cases of the interval designs, as trials and patients."""

import numpy as np
import pandas as pd

import dosefind
from dosefind.core.engine import build_protocol
from dosefind.core.fit import Enrolled
from dosefind.core.trial.live import decide
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ROLES
from support.monte_carlo import assert_mean, assert_selects_like
from support.trials import reference, study_of


def cases(name, kind):
    return [case for case in reference(f"{name}.json")["cases"] if case["kind"] == kind]


def trial_of(doses, limit, **more):
    return {"doses": list(range(1, doses + 1)), "limits": {"dlt": limit}} | more


def assert_like_reference(result, case):
    """Each figure is within four standard errors of the difference, and the source's rounding."""
    stated, trials = case["result"], case["settings"]["trials"]
    assert_selects_like(result["selected"], stated["selected_pct"], trials)
    for name in {"patients", "dlts", "duration"} & set(stated):
        assert_mean(result[name], stated[name], trials, rounding=0.05)


def recommend(trial, design, patients=None, size=60, **options):
    """`patients` are the rows of a patient file, as dictionaries."""
    frame = None if patients is None else pd.DataFrame(patients).reset_index(names="patient")
    return dosefind.recommend(study_of(trial, design, size), patients=frame, **options)


def after_backfill(trial, design, patients, dlts, current):
    """The fit and its explanation. Lower doses have three escalation patients, then backfill."""
    rows = [
        (ROLES.index("backfill") if i >= 3 and dose < current else 0, dose, i >= n - y)
        for dose, (n, y) in enumerate(zip(patients, dlts, strict=True), 1)
        for i in range(n)
    ]
    role, dose, had_dlt = np.array(sorted(rows)).T
    times = np.full((len(rows), len(EVENTS)), np.inf)
    times[had_dlt > 0, EVENTS.index("dlt")] = 0
    settings = study_of(trial, design).settings
    protocol, _ = build_protocol(settings.design("d").spec(settings.trial, 60), live=True)
    fit = decide(protocol, Enrolled.of(dose, 1e6, times)._replace(role=role), 1, 0)
    return fit, settings.design("d").explain(settings.trial, fit)
