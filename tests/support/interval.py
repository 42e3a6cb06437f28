"""The reference cases of the interval designs, as trials and patients."""

import numpy as np
import pandas as pd

import dosefind
from support.trials import reference, selection, study_of


def cases(name, kind):
    return [case for case in reference(f"{name}.json")["cases"] if case["kind"] == kind]


def trial_of(doses, limit, **more):
    return {"doses": list(range(1, doses + 1)), "limits": {"dlt": limit}} | more


def assert_like_reference(result, case):
    """Each figure is within four standard errors of the difference, and the source's rounding."""
    stated, trials = case["result"], len(result["selected"])
    spread = 4 * np.sqrt(1 / trials + 1 / case["settings"]["trials"])
    ours = selection(result)
    error = spread * np.sqrt(ours * (100 - ours)) + 0.05
    assert (abs(ours - stated["selected_pct"]) <= error).all(), (ours, stated["selected_pct"])
    for name in {"patients", "dlts", "duration"} & set(stated):
        ours = result[name].mean(0)
        error = spread * result[name].std(0) + 0.05
        assert np.all(abs(ours - stated[name]) <= error), (name, ours, stated[name])


def recommend(trial, design, patients=None, size=60, **options):
    """`patients` are the rows of a patient file, as dictionaries."""
    frame = None if patients is None else pd.DataFrame(patients).reset_index(names="patient")
    return dosefind.recommend(study_of(trial, design, size), patients=frame, **options)
