"""Patient files made from what became of each patient, for tests of the safety rules."""

import pandas as pd

from support.conduct import TRIAL

WINDOW = TRIAL["windows"]["dlt"]

# What became of a patient: the follow-up, and the times of a DLT and of dropout.
FATES = {
    "free": (WINDOW, None, None),
    "dlt": (WINDOW, 1, None),
    "dlt, then left": (2, 1, 2),
    "left": (2, None, 2),
    "not evaluable": (WINDOW, None, None),
    "just begun": (0.2, None, None),
    "nearly done": (0.9 * WINDOW, None, None),
}
SETTLED = ["free"] * 5 + ["dlt"] * 2 + ["dlt, then left", "left", "not evaluable"]


def as_file(cohorts, outcomes):
    rows = [
        {"cohort": number, "dose_level": level, "evaluable": fate != "not evaluable" and None}
        | dict(zip(("follow_up", "dlt_time", "dropout_time"), FATES[fate], strict=True))
        | {"start_date": pd.Timestamp("2020-01-06") + pd.Timedelta(weeks=10 * number)}
        | {f"{outcome}_time": None for outcome in outcomes if outcome != "dlt"}
        for number, (level, fates) in enumerate(cohorts, 1)
        for fate in fates
    ]
    return pd.DataFrame(rows).assign(patient=range(len(rows)))
