"""Give simulated trials their tumors, hide what would not be seen, and analyse the rest."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dosefind.core.specs import Parameters, from_json
from dosefind.core.tumor.imputation import Imputer
from dosefind.core.tumor.trajectories import Trajectories
from dosefind.terms.events import EVENTS
from dosefind.tumor.estimands import IMPUTATION, by_dose, observed_values, responders
from dosefind.tumor.selection import carried_forward, observed_toxicity
from dosefind.tumor.spec import EfficacySpec
from dosefind.tumor.visits import DLT, NOBODY, TOXICITIES, Floats, Ints, Visits, course

Arrays = Mapping[str, NDArray[Any]]

_TOXICITIES = [EVENTS.index(name) for name in TOXICITIES]
_DEPARTURES = [EVENTS.index(name) for name in ("progression", "dropout")]
_FIRST_REFERENCE_STREAM = 1 << 24  # beyond the number of any patient on a dose
_VALUES_AT_ONCE = 500_000


def columns(
    efficacy: Parameters, seed: int, first_trial: int, trials: Arrays
) -> dict[str, NDArray[Any]]:
    """A block's efficacy columns, each flattened to [trial, k] from the shape given here.

    tumor_treated     [dose]                      patients who started on the dose
    tumor_patients    [dose, estimand]            those of them who have a value
    tumor_estimate    [dose, estimand, summary]   and tumor_between, its variance
    tumor_within      [dose, estimand]            see `estimands.Estimates`
    tumor_forward     [dose, estimand, rule]      whether the dose goes forward

    A design with backfill or a comparison also gets tumor_responded [patient, estimand].
    `efficacy` is an `EfficacySpec` as a cell holds it.
    """
    spec = from_json(EfficacySpec, efficacy)
    analysis = spec.analysis
    count, patients = trials["dose"].shape
    each = (patients + analysis.reference_patients) * max(
        analysis.imputations, len(analysis.visits)
    )
    step = max(1, _VALUES_AT_ONCE // each)
    parts = [
        _analyse(spec, seed, first_trial + i, {k: v[i : i + step] for k, v in trials.items()})
        for i in range(0, count, step)
    ]
    return {
        f"tumor_{name}": np.concatenate([part[name] for part in parts]).reshape(count, -1)
        for name in parts[0]
    }


def _analyse(spec: EfficacySpec, seed: int, first_trial: int, trials: Arrays) -> Arrays:
    analysis, doses = spec.analysis, spec.doses
    visits = observe(spec, seed, first_trial, trials)
    values = observed_values(visits.time, visits.change, analysis.at, analysis.confirmation_gap)
    imputer = Imputer(
        visits,
        course(doses, analysis.after_dlt),
        [time for time in analysis.visits if time <= analysis.at],
        np.isnan(values[..., IMPUTATION]) & (visits.start > 0),
    )
    imputed = imputer.impute(seed, first_trial, analysis.imputations, analysis.burn_in, 1)
    estimates = by_dose(visits.start - 1, doses, values, imputed[:, :, 0], analysis.cutoffs)

    kinds = [EVENTS.index(name) for name in spec.toxicities]
    modelled = trials["estimate"][:, kinds].transpose(0, 2, 1)
    seen = visits.events[..., [TOXICITIES.index(name) for name in spec.toxicities]]
    toxicity = np.where(np.isnan(modelled), observed_toxicity(visits.start, seen, doses), modelled)
    highest_safe = trials.get("mtd", trials["selected"])
    forward = carried_forward(estimates.estimate, highest_safe, toxicity, analysis.selection)
    treated = (visits.start[..., None] == np.arange(1, doses + 1)).sum(axis=1)
    found: dict[str, NDArray[Any]] = {
        "treated": treated.astype(np.int16),
        "patients": estimates.patients.astype(np.int16),
        "estimate": estimates.estimate.astype(np.float32),
        "between": estimates.between.astype(np.float32),
        "within": estimates.within.astype(np.float32),
        "forward": forward.astype(np.int8),
    }
    if "counted" in trials:
        responded = responders(values, imputed[:, :, 0], analysis.cutoffs)
        found["responded"] = responded[:, : trials["dose"].shape[1]]
    return found


def complete_trajectories(
    spec: EfficacySpec, seed: int, first_trial: int, start: Ints, times: Floats, names: Ints
) -> tuple[Floats, Floats]:
    """The change at every visit, seen or not, and when each patient is lost to follow-up."""
    tumor = spec.tumor
    truth = Trajectories(
        spec.analysis.visits,
        course(spec.doses, tumor.after_dlt),
        shrinkage=tumor.shrinkage,
        patient_sd=tumor.patient_sd,
        regrowth=tumor.regrowth,
        nadir=tumor.nadir,
        half_life=tumor.half_life,
        noise_sd=tumor.noise_sd,
        dropout=tumor.dropout,
    )
    events = {name: times[..., EVENTS.index(name)] for name in TOXICITIES}
    return truth.draw(seed, first_trial, start, events, names)


def time_of_analysis(follow_up: float, trials: Arrays) -> Floats:
    """So long after the last entry, and never before the design's own analysis."""
    enrolled = np.arange(trials["entry"].shape[1]) < trials["enrolled"][:, None]
    last_entry = np.where(enrolled, trials["entry"], 0).max(axis=1)
    return np.asarray(np.maximum(trials["duration"], last_entry + follow_up))


def observe(spec: EfficacySpec, seed: int, first_trial: int, trials: Arrays) -> Visits:
    """The visits before a DLT, before the patient leaves, and before the efficacy analysis."""
    analysis = spec.analysis
    enrolled = trials["enrolled"].astype(np.int64)[:, None]
    names = np.arange(trials["dose"].shape[1])
    start = np.where(names < enrolled, trials["dose"].astype(np.int64), NOBODY)
    entry = np.where(names < enrolled, trials["entry"], 0).astype(float)
    times = np.where(start[..., None] > 0, trials["times"], np.inf).astype(float)
    end = time_of_analysis(analysis.follow_up, trials)

    if size := analysis.reference_patients:
        beside = np.arange(size) * enrolled // size
        entry = np.hstack([entry, np.take_along_axis(entry, beside, axis=1)])
        start = np.hstack([start, np.zeros_like(beside)])
        times = np.hstack([times, np.full((*beside.shape, len(EVENTS)), np.inf)])
        names = np.hstack([names, _FIRST_REFERENCE_STREAM + np.arange(size)])

    change, lost = complete_trajectories(spec, seed, first_trial, start, times, names)
    events = times[..., _TOXICITIES]
    # The slack keeps a visit that falls, but for rounding, on the day of the analysis.
    on_study = (end[:, None] - entry) * (1 + 1e-9)
    followed = np.minimum.reduce(
        [on_study, lost, times[..., _DEPARTURES].min(axis=-1), events[..., DLT]]
    )
    schedule = np.array(analysis.visits)
    seen = (schedule <= followed[..., None]) & (start[..., None] != NOBODY)
    return Visits(
        start=start,
        time=np.where(seen, schedule, np.nan),
        change=np.where(seen, change, np.nan),
        events=np.where(events <= followed[..., None], events, np.inf),
        followed=followed,
    )
