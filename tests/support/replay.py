"""Simulated trials as the patient files that a site would have had at each decision."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dosefind.conduct.live import is_sampled, live_design
from dosefind.core import engine
from dosefind.study.cells import expand
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ACTIONS, CODES, ROLES


def trials(study, count):
    """Each trial's design, set to its random streams, with its patients and decisions."""
    (cell,) = expand(study)
    run = engine.build_clock(cell.spec).run(study.settings.seed, 0, count, patients=True, log=True)
    for number in range(count):
        design = live_design(study)
        design.number = number
        yield design, {key: values[number] for key, values in run.items()}


def patient_file(trial, decision):
    """What the site knew at this decision."""
    size, now = decision["enrolled"], decision["time"]
    follow_up = np.minimum(now - trial["entry"] + 1e-13 * now, trial["follow_up"])[:size]
    times = np.where(trial["times"][:size] <= follow_up[:, None], trial["times"][:size], np.nan)
    roles = {"role": np.array(ROLES)[trial["role"][:size]]} if "mtd" in trial else {}
    return pd.DataFrame(
        {"patient": np.arange(size), "dose_level": trial["dose"][:size], "follow_up": follow_up}
        | roles
        | {f"{event}_time": times[:, k] for k, event in enumerate(EVENTS)}
    )


def has_sampler(design):
    return is_sampled(design.decide(design.read(outcomes="1NNT"), long=False))


def ended_by_a_rule(decision):
    return CODES[decision["reason"]] in ("enough_at_dose", "rule_complete")


def replays_exactly(design, trial):
    """Assert that the live design gives each backfill place, dose, arm and choice again.

    A sampler's fits are not repeated in their order, so for it only what does not depend on them
    is compared: the randomisation and the final choice, where it has the same arms.
    """
    sampled = has_sampler(replace(design, _built={}))
    for logged in trial["decisions"]:
        action, reason = ACTIONS[logged["action"]], CODES[logged["reason"]]
        fit = design.decide(design.read(patient_file(trial, logged)), long=False)
        arms = [arm.level for arm in fit.arms.arms] if fit.arms else []
        same_arms = "arms" in trial and arms == (np.flatnonzero(trial["arms"]) + 1).tolist()
        if sampled and not (arms and same_arms):
            continue
        if reason == "backfill":
            assert (fit.action, fit.backfill) == ("wait", logged["dose"])
        elif arms and action == "finished" and logged is not trial["decisions"][-1]:
            assert fit.arms.selected == logged["dose"] or sampled  # the escalation's own end
        else:
            assert (fit.action, fit.dose) == (action, logged["dose"])
