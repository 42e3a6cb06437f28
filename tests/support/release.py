"""What a release gives through its public interface, as plain data.

tests/release holds the figures of each release, and compares today's with them. To record a new
release, run this with that release installed: python -m support.release tests/release/<name>
"""

import dataclasses
import inspect
import json
import sys
import tempfile
from pathlib import Path

import typer

import dosefind

OUTCOMES = {
    "illness-death": ("dlt", "reduction"),
    "crm": ("dlt",),
    "tite-crm": ("dlt",),
    "crm-mc": ("dlt", "reduction"),
    "tite-crm-mc": ("dlt", "reduction"),
    "boin": ("dlt",),
    "three-plus-three": ("dlt",),
    "optimal-benchmark": ("dlt", "reduction"),
    "competing-risks": ("dlt", "progression"),
    "wages-tait": ("dlt", "response"),
    "hoering": ("dlt", "response"),
    "frailty-dropout": ("dlt", "response"),
    "frailty-three-events": ("dlt", "response"),
    "tte": ("dlt", "response"),
    "efftox": ("dlt", "response"),
    "python": ("dlt",),
}
TRUTHS = {
    "dlt": [0.08, 0.18, 0.3, 0.45, 0.55],
    "reduction": [0.15, 0.25, 0.35, 0.4, 0.42],
    "response": [0.25, 0.4, 0.55, 0.6, 0.6],
    "progression": [0.45, 0.3, 0.2, 0.15, 0.15],
}
LIMITS = {"dlt": 0.3, "reduction": 0.4, "response": 0.2, "progression": 0.5}
UP_AND_DOWN = """
def up_and_down(data):
    j = data.current - 1
    toxic = data.events["dlt"][j] > 0.3 * data.known["dlt"][j]
    return max(j, 1) if toxic else min(j + 2, len(data.doses))
"""
RULES = {
    "defaults": {},
    "safety": {
        "overdose_control": 0.8,
        "stop_if_too_toxic": 0.85,
        "no_escalation_after_dlt": True,
        "stop_at_patients": 12,
        "min_follow_up": {"time": 1.5, "patients": 2},
    },
    "start-up": {"start_up": "step-back", "cohort_size": 3, "select_from": "tried"},
    "bold": {"max_step": 2, "step_from": "last", "final_analysis": "next-arrival", "start_dose": 2},
}
STRINGS = ("", "1NNN", "1NNN 2NTN", "1NNN 2NNN 3TTN", "1NNN 2NNN 3NTN 3NNN", "1TTN")
TRIALS = 20


def study(method, rules="defaults", **scenario):
    outcomes = OUTCOMES[method]
    design = {"method": method} | RULES[rules]
    if method == "python":
        design["source"] = UP_AND_DOWN
    if method == "hoering":  # which refuses these
        design = {k: v for k, v in design.items() if k not in ("stop_at_patients", "start_up")}
    return {
        "seed": 14,
        "trials": TRIALS,
        "keep_trials": TRIALS,
        "sample_sizes": [21],
        "trial": {
            "doses": [0.2, 0.4, 0.6, 0.8, 1.0],
            "windows": dict.fromkeys(outcomes, 3),
            "limits": {outcome: LIMITS[outcome] for outcome in outcomes},
            "accrual": {"mean_gap": 0.7},
        },
        "scenarios": {"s": {outcome: TRUTHS[outcome] for outcome in outcomes} | scenario},
        "designs": {"d": design},
    }


def simulated(tables):
    """A line for each trial: the patients' levels, the selection, why it ended and when."""
    doses = tables["patients"].groupby("trial")["dose_level"].agg(lambda d: "".join(map(str, d)))
    last = tables["decisions"].groupby("trial").tail(1)
    return [
        f"{doses[end.trial]} {end.dose} {end.reason} {end.time:.5f}" for end in last.itertuples()
    ]


def trials(method):
    found = {rules: simulated(dosefind.simulate(study(method, rules))) for rules in RULES}
    return found | {"dropout": simulated(dosefind.simulate(study(method, dropout=0.2)))}


def decision(method, outcomes):
    result = dosefind.recommend(study(method), outcomes=outcomes)
    return {
        "decision": [result.action, result.next_dose, result.reason, result.cohort_size],
        "dlt": [row["dlt"] and round(row["dlt"], 6) for row in result.doses],
    }


def decisions(method):
    return {outcomes: decision(method, outcomes) for outcomes in STRINGS}


def every_table():
    """A small study that makes each of the tables."""
    published = Path(tempfile.mkdtemp(), "published.csv")
    published.write_text("scenario,design,sample_size,dose,selected_pct\ns,boin,12,2,30\n")
    data = study("illness-death", tumor={"shrinkage": [10, 30, 50, 60, 60]}, good_doses=[2, 3])
    data["designs"] |= {
        "boin": {"method": "boin"},
        "swept": {"method": "crm", "sweep": {"prior_sd": [0.5, 1]}},
    }
    return data | {
        "trials": 4,
        "keep_trials": 1,
        "sample_sizes": [12, 15],
        "calibration": {"target_pcs": 0.3},
        "efficacy": {"selection": {"min_response_rate": 0.2}},
        "published": str(published),
    }


def columns():
    return {name: list(table) for name, table in dosefind.simulate(every_table()).items()}


def arguments(function):
    """Each as `name` or `name=default`, after a `*` if it must be named."""
    return [
        ("*" if parameter.kind is parameter.KEYWORD_ONLY else "")
        + name
        + ("" if parameter.default is parameter.empty else f"={parameter.default!r:.11}")
        for name, parameter in inspect.signature(function).parameters.items()
    ]


def public_names():
    found = {}
    for name in dosefind.__all__:
        value = getattr(dosefind, name)
        if not inspect.isclass(value):
            found[name] = arguments(value)
            continue
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        members = [*(field.name for field in fields), *vars(value)]
        found[name] = [member for member in dict.fromkeys(members) if not member.startswith("_")]
    return found


def flags():
    from dosefind.cli import app

    return {
        name: sorted(flag for option in command.params for flag in option.opts if flag[0] == "-")
        for name, command in typer.main.get_command(app).commands.items()
    }


def json_keys():
    result = dosefind.recommend(study("efftox"), outcomes="1NNE").to_dict()
    paths = dosefind.dose_paths(study("boin"), cohorts=1).to_dict()
    return {
        "recommend": list(result),
        "recommend.doses": list(result["doses"][0]),
        "paths": list(paths),
        "paths.paths": list(paths["paths"][0]),
    }


def record(folder):
    live = [method for method in OUTCOMES if method != "optimal-benchmark"]
    parts = {
        "trials": {method: trials(method) for method in OUTCOMES},
        "decisions": {method: decisions(method) for method in live},
        "interface": {
            "columns": columns(),
            "names": public_names(),
            "flags": flags(),
            "json": json_keys(),
        },
    }
    for name, data in parts.items():
        (folder / f"{name}.json").write_text(json.dumps(data, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
