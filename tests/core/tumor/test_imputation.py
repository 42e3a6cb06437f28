import os
import subprocess
import sys

import numpy as np
import pytest
from support.tumors import TUMOR_30, VISITS, fixed_trials, plain_gibbs, tumor_spec

from dosefind.core import INSTRUCTION_SETS
from dosefind.core.tumor.imputation import Imputer
from dosefind.tumor.simulation import observe
from dosefind.tumor.visits import Visits, course

TABLE = course(3, "lowest")


def test_the_posterior_matches_a_plain_gibbs_sampler():
    visits = observe(tumor_spec(), 3, 0, fixed_trials(1, [1, 2, 3] * 4))
    seen = np.isfinite(visits.change)
    data = np.nonzero(seen)[1], visits.time[seen], visits.regimens(TABLE)[seen], visits.change[seen]
    plain = plain_gibbs(*data, 8000, np.random.default_rng(1))[200:]
    chains = Imputer(visits, TABLE, VISITS, visits.start > 0).chains(1, 3000)[200:]
    ours = chains.swapaxes(1, 2).reshape(-1, chains.shape[1])
    assert np.abs((ours.mean(axis=0) - plain.mean(axis=0)) / plain.std(axis=0)).max() < 0.12
    assert ours.std(axis=0) == pytest.approx(plain.std(axis=0), rel=0.1)


def test_the_default_burn_in_reaches_the_posterior():
    visits = observe(tumor_spec(), 3, 0, fixed_trials(1, [1, 2, 3] * 10))
    imputer = Imputer(visits, TABLE, VISITS, visits.start > 0)
    early = np.hstack([imputer.chains(seed, 60)[-1] for seed in range(60)])
    late = imputer.chains(99, 4000)[500:]
    shift = (early.mean(axis=1) - late.mean(axis=(0, 2))) / late.std(axis=(0, 2))
    assert np.abs(shift).max() < 0.15


def test_imputed_moves_follow_the_posterior_of_the_multinomial_model():
    """In one step, 2 of 30 patients reduce and 3 have a DLT. The regimens differ so much that an
    imputed change shows the move. The expected shares come from weighting draws from the prior."""
    events = np.full((1, 37, 3), np.inf)
    events[0, :2, 1], events[0, 2:5, 0] = 0.5, 0.5
    start = np.array([[3] * 31 + [0] * 6])
    change = np.array([0.0] * 2 + [np.nan] * 3 + [-60] * 25 + [np.nan] + [60] * 6)[None, :, None]
    change = change + np.random.default_rng(0).normal(0, 0.5, (1, 37, 4))
    time = np.where(np.isnan(change), np.nan, [1, 1.1, 1.2, 1.3])
    followed = np.where(np.arange(37) == 30, 0, 1.0)[None]
    visits = Visits(start, time, change, events, followed)
    imputer = Imputer(visits, course(3, "reference"), [1], followed == 0)
    drawn = imputer.impute(1, 0, 16_000, 3, 1)[0, 30, 0]

    baseline = -np.nanmean(change) / np.nanstd(change)
    sd = np.sqrt(4 + 0.5**2 + baseline**2)  # of the log odds, from x = (1, 0, -0.5, baseline, 0, 0)
    odds = np.exp(np.random.default_rng(2).normal(-3, sd, (400_000, 2)))
    chance = odds / (1 + odds.sum(axis=1, keepdims=True))
    weight = chance[:, 0] ** 2 * chance[:, 1] ** 3 * (1 - chance.sum(axis=1)) ** 25
    shares = [np.mean(np.abs(drawn) < 30), np.mean(drawn > 30)]
    assert shares == pytest.approx(weight @ chance / weight.sum(), abs=0.01)


def test_data_without_noise_are_imputed_exactly():
    spec = tumor_spec({"noise_sd": 0, "patient_sd": (0, 0, 0), "dropout": 0}, follow_up=48)
    visits = observe(spec, 1, 0, fixed_trials(1, [1, 2, 3] * 20, reduction=(0, 0, 0)))
    stopped = np.isfinite(visits.events[..., 0])
    drawn = Imputer(visits, TABLE, VISITS, stopped).impute(1, 0, 200, 60, 1)
    assert drawn[stopped].mean() == pytest.approx(30 - 15, abs=0.3)
    assert np.isnan(drawn[~stopped]).all()


def test_every_instruction_set_gives_the_same_bits():
    script = (
        "import hashlib, sys; from dosefind.tumor.analysis import analyse_tumors as analyse;"
        "a = analyse(sys.argv[1], at=56, imputations=20, burn_in=30, cross_check=False);"
        "print(hashlib.sha256(a.imputed.tobytes()).hexdigest())"
    )
    digests = {
        subprocess.check_output(
            [sys.executable, "-c", script, TUMOR_30], env=os.environ | {"DOSEFIND_ISA": name}
        )
        for name in INSTRUCTION_SETS
    }
    assert len(digests) == 1
