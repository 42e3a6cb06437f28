"""A small study for any method, so that a test covers each design that joins the registry."""

import numpy as np

from dosefind.study.settings import BY_METHOD

METHODS = sorted(BY_METHOD)
_LIMITS = {"dlt": 0.3, "reduction": 0.4, "response": 0.2, "progression": 0.4}


def needed_settings(method, size=60):
    """What a method with no defaults must be given, for up to `size` patients."""
    if method == "python":
        return {"source": "def climb(data):\n    return min(data.current + 1, len(data.doses))"}
    if method != "decision-table":
        return {}
    sizes = range(1, max(size, 60) + 1)
    table = {"escalate": [n // 5 for n in sizes], "de_escalate": [2 * n // 5 + 1 for n in sizes]}
    return {"table": {"patients": list(sizes)} | table}


def outcomes_of(method):
    return BY_METHOD[method].model_validate(needed_settings(method)).outcomes(())


def study_for(method, *, doses=4, size=18, trials=6, flat=None, scenario=None, trial=None):
    """`flat` gives every dose one probability of a DLT, and one of any other outcome."""
    outcomes = outcomes_of(method)
    rising = np.linspace(0.1, 0.45, doses).round(4).tolist()
    truth = {o: rising if flat is None else [flat[o != "dlt"]] * doses for o in outcomes}
    windows = dict.fromkeys(outcomes, 4)
    return {
        "trials": trials,
        "sample_sizes": [size],
        "trial": {
            "doses": list(range(1, doses + 1)),
            "windows": windows | ({"dlt": 0} if method == "frailty-dropout" else {}),
            "limits": {outcome: _LIMITS[outcome] for outcome in outcomes},
        }
        | (trial or {}),
        "scenarios": {"s": truth | (scenario or {})},
        "designs": {"d": {"method": method} | needed_settings(method, size)},
    }
