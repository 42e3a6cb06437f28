"""Simulated trials, written out as patient files, get the same decisions when run live."""

from dataclasses import replace

import numpy as np
import pytest
from support.conduct import LIVE, small_study
from support.replay import ended_by_a_rule, has_sampler, patient_file, trials

from dosefind.conduct.deviations import deviations
from dosefind.conduct.recommendation import recommendation
from dosefind.conduct.records import Patients
from dosefind.terms.events import EVENTS
from dosefind.terms.reasons import ACTIONS, CODES

RULES = {
    "plain": {},
    "dropouts": {"dropout": 0.25},
    "safety": {"overdose_control": 0.8, "stop_if_too_toxic": 0.9, "min_follow_up": 1.5},
    "safeguards": {"dropout": 0.15, "safeguards": "standard", "titration": True},
}


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("method", LIVE)
def test_fits_of_the_simulated_length_repeat_every_decision(method, rules):
    for design, trial in trials(small_study(method, 15, **RULES[rules]), 5):
        for step, logged in enumerate(trial["decisions"]):
            # A copy reads them, as reading may run fits that would move the sampler.
            patients = replace(design, _built={}).read(patient_file(trial, logged))
            final = ended_by_a_rule(logged)
            fit = design.decide(patients, final=final, long=False, resume=step > 0)
            assert (fit.action, fit.dose) == (ACTIONS[logged["action"]], logged["dose"])
            assert final or fit.reason == CODES[logged["reason"]]
            assert fit.model_dose == logged["model_dose"]


@pytest.mark.parametrize("method", LIVE)
def test_recommend_repeats_the_decisions_up_to_monte_carlo_error(method):
    for design, trial in trials(small_study(method, 15), 1):
        slow = has_sampler(design)
        for logged in trial["decisions"][-2 if slow else -8 :]:
            patients, final = design.read(patient_file(trial, logged)), ended_by_a_rule(logged)
            result = recommendation(design, patients, final)
            expected = (ACTIONS[logged["action"]], logged["dose"])
            if (result.action, result.next_dose or 0) != expected:
                assert result.diagnostics, "only a sampler may differ"
                assert expected in design.refits(patients, 200, final=final)


@pytest.mark.parametrize("method", LIVE)
def test_a_trial_that_followed_its_design_has_no_deviations(method):
    for design, trial in trials(small_study(method, 15), 4):
        if has_sampler(design) and design.number:
            break  # a rare draw of a sampler would rightly be noted
        size = trial["enrolled"]
        patients = Patients(
            [str(i) for i in range(size)],
            *(trial[key][:size] for key in ("dose", "follow_up", "times")),
            np.zeros((size, len(EVENTS)), bool),
            entry=trial["entry"][:size],
        )
        assert deviations(design, patients) == []
