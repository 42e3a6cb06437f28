"""The estimands of one real trial."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from dosefind.core.tumor.imputation import Imputer
from dosefind.files.mistakes import explain
from dosefind.files.tables import AUTOMATIC, ReadOptions
from dosefind.settings.trial import Trial
from dosefind.terms.errors import InputError
from dosefind.tumor.cross_check import fit_mixed_model
from dosefind.tumor.estimands import (
    ESTIMANDS,
    IMPUTATION,
    SUMMARIES,
    Estimates,
    by_dose,
    observed_values,
)
from dosefind.tumor.intervals import intervals
from dosefind.tumor.results import CrossCheck, EstimandRow, FittedMean
from dosefind.tumor.selection import RULES, carried_forward, observed_toxicity
from dosefind.tumor.settings import TrialAnalysis
from dosefind.tumor.tumor_file import TumorFile, read_tumors
from dosefind.tumor.visits import DLT, REDUCTION, Floats, Ints, course

if TYPE_CHECKING:
    import pandas as pd

SETTINGS = "settings"  # stands for the file in the error about a setting
_MAX_STEPS = 24
_MOST_NAMED = 10
_MAX_DRAWS = 50_000_000


@dataclass(frozen=True)
class TumorAnalysis:
    """A trial's estimands, with what lies behind them."""

    data: TumorFile
    settings: TrialAnalysis
    at: float
    values: Floats
    """[patient, estimand]; under `imputation`, NaN unless the patient was seen at `at`."""
    grid: Floats
    """The times at which visits are imputed, ending in `at`."""
    imputed: Floats
    """[patient, time, imputation]; NaN for a patient who was seen at `at`."""
    rows: dict[str, list[EstimandRow]]
    """For each estimand, its summaries and their intervals by starting dose. Missing is None."""
    cross_check: CrossCheck | None
    carried_forward: dict[str, dict[str, list[int]]] | None
    """By estimand and rule, the doses that go forward, if `highest_safe` was given."""
    notes: list[str]

    def to_frame(self) -> pd.DataFrame:
        """A row for each estimand and starting dose."""
        import pandas as pd

        rows = [{"estimand": name, **row} for name in ESTIMANDS for row in self.rows[name]]
        frame = pd.DataFrame(rows)
        return frame.astype({name: float for name in frame if str(name).startswith(SUMMARIES)})

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `dosefind estimands --json` prints it."""
        return {
            **self.rows,
            "cross_check": self.cross_check,
            "carried_forward": self.carried_forward,
            "settings": self.settings.model_dump(mode="json") | {"at": self.at},
            "notes": self.notes,
        }


def analyse_tumors(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    options: ReadOptions = AUTOMATIC,
    trial: Trial | None = None,
    columns: Mapping[str, str] | None = None,
    **settings: Any,
) -> TumorAnalysis:
    """The four estimands of a tumor file or data frame, by starting dose.

    `settings` are the fields of `TrialAnalysis`, such as `at`, `imputations` and `seed`.
    `trial` and `columns` are a study's, for the names of its doses and its headers.
    """
    chosen, data = _validated(settings), read_tumors(source, options, trial, columns)
    visits = data.visits
    at = float(chosen.at or np.nanmax(visits.time))
    doses = max(int(visits.start.max()), 1)
    grid = _grid(visits.time[0], at)
    _check_fit(data, chosen, doses, len(grid))

    table = course(doses, chosen.after_dlt)
    values = observed_values(visits.time, visits.change, at, chosen.confirmation_gap, chosen.window)
    imputer = Imputer(visits, table, grid, np.isnan(values[..., IMPUTATION]))
    imputed = imputer.impute(chosen.seed, 0, chosen.imputations, chosen.burn_in, len(grid))
    estimates = by_dose(visits.start, doses + 1, values, imputed[:, :, -1], chosen.cutoffs.spec())
    rows = _rows(visits.start[0], estimates, values[0], chosen.imputations)
    if data.labels:
        for row in (row for own in rows.values() for row in own):
            row["dose_label"] = data.label(row["dose_level"]) if row["dose_level"] else "ref."
    notes = [*data.notes, *_notes(data, chosen, at, grid, values[0], imputed[0, :, -1])]
    cross_check = None
    if chosen.cross_check:
        cross_check = _cross_check(data, table, at, values[0], rows["imputation"])
        if cross_check is None:
            notes.append("There is no cross-check: statsmodels cannot fit the model to these data.")
    forward = None if chosen.highest_safe is None else _forward(data, estimates, chosen)
    return TumorAnalysis(
        data, chosen, at, values[0], grid, imputed[0], rows, cross_check, forward, notes
    )


def _validated(settings: dict[str, Any]) -> TrialAnalysis:
    try:
        return TrialAnalysis.model_validate(settings)
    except ValidationError as error:
        location, problem = explain(error, settings)
        raise InputError(SETTINGS, ".".join(map(str, location)), problem) from None


def _grid(time: Floats, at: float) -> Floats:
    """Even steps to `at`, about as long as the usual gap between visits."""
    gap = float(np.nanmedian(np.diff(time, prepend=0)))
    steps = round(min(max(at / gap, 1), _MAX_STEPS))
    return np.linspace(0, at, steps + 1)[1:]


def _check_fit(data: TumorFile, chosen: TrialAnalysis, doses: int, steps: int) -> None:
    if chosen.after_dlt == "reference" and not (data.visits.start == 0).any():
        raise InputError(
            data.name,
            "column dose_level",
            "jumping to the reference needs a reference arm; give its patients dose_level 0, "
            "or assume `lowest` or `one-down` after a DLT",
        )
    if (chosen.highest_safe or 0) > doses:
        raise InputError(
            data.name,
            "column dose_level",
            f"the highest safe dose is given as {chosen.highest_safe} but the levels end at "
            f"{doses}; give a level, not an amount",
        )
    if chosen.imputations > (most := _MAX_DRAWS // (len(data.patients) * steps)):
        raise InputError(data.name, "", f"for this many patients use at most {most} imputations")


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rows(
    start: Ints, estimates: Estimates, values: Floats, imputations: int
) -> dict[str, list[EstimandRow]]:
    """Every level up to the highest has a row, tried or not; the reference arm only if present."""
    lower, upper = intervals(estimates, imputations)
    rows: dict[str, list[EstimandRow]] = {name: [] for name in ESTIMANDS}
    for level in range(min(start.min(), 1), start.max() + 1):
        patients = int((start == level).sum())
        for e, name in enumerate(ESTIMANDS):
            cell = (0, level, e)
            value, low, high = (
                dict(zip(SUMMARIES, map(_number, figures[cell]), strict=True))
                for figures in (estimates.estimate, lower, upper)
            )
            row = EstimandRow(
                dose_level=level,
                patients=patients,
                missing=patients - int(estimates.patients[cell]),
                mean_change=value["mean_change"],
                mean_change_lower=low["mean_change"],
                mean_change_upper=high["mean_change"],
                response_rate=value["response_rate"],
                response_rate_lower=low["response_rate"],
                response_rate_upper=high["response_rate"],
                complete=value["complete"],
                partial=value["partial"],
                stable=value["stable"],
                progressive=value["progressive"],
            )
            if e == IMPUTATION:
                row["imputed"] = int(np.isnan(values[start == level, e]).sum()) - row["missing"]
                row["mean_change_between_sd"] = _number(estimates.between[cell][0] ** 0.5)
            rows[name].append(row)
    return rows


def _notes(
    data: TumorFile, chosen: TrialAnalysis, at: float, grid: Floats, values: Floats, final: Floats
) -> list[str]:
    time, unseen = data.visits.time[0], np.isnan(values[:, IMPUTATION])
    notes = []
    if at > (latest := np.nanmax(time)) + chosen.window:
        notes.append(f"No visit is later than {latest:g}, so imputing at {at:g} extrapolates.")
    reached = int((time >= at - grid[0] / 2).any(axis=1).sum())
    if chosen.at is None and reached < len(time) / 4:
        notes.append(
            f"The time of interest is the latest visit, {at:g}, which only {reached} of "
            f"{len(time)} patients came near. Consider an earlier one."
        )
    if near := int((unseen & (np.abs(time - at) <= grid[0] / 4).any(axis=1)).sum()):
        notes.append(
            f"Patients seen near time {at:g} but not at it: {near}. They are imputed; "
            f"a window of {grid[0] / 4:.3g} would count those visits instead."
        )
    # Within half a gap, a scan is nearer to this visit's time than to the next one's.
    late = unseen[:, None] & (time > at + chosen.window) & (time < at + grid[0] / 2)
    if late.any():
        lateness = np.where(late, time - at, np.inf).min(axis=1)[late.any(axis=1)]
        notes.append(
            f"Scans just after time {at:g} are left out of max_change, confirmed_max_change "
            f"and locf, and imputation only predicts from them: {_named(data, late.any(axis=1))}. "
            f"A window of {math.floor(10 * lateness.max() + 1.001) / 10:g} would count them in all "
            "four estimands."
        )
    for lacking, remark in (
        (np.isnan(values[:, 0]), f"No visit by time {at:g}, so counted only by imputation"),
        (
            unseen & np.isnan(final).any(axis=1),
            f"Not imputable, as too few visits inform the mean at time {at:g} on their dose",
        ),
    ):
        if lacking.any():
            notes.append(f"{remark}: {_named(data, lacking)}.")
    return notes


def _named(data: TumorFile, chosen: NDArray[np.bool_]) -> str:
    names = [data.patients[i] for i in np.flatnonzero(chosen)]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _cross_check(
    data: TumorFile, table: Ints, at: float, values: Floats, imputation: list[EstimandRow]
) -> CrossCheck | None:
    fit = fit_mixed_model(data.visits, table, at)
    if fit is None:
        return None
    completed = np.where(np.isnan(values[:, IMPUTATION]), fit.predicted, values[:, IMPUTATION])
    doses = []
    for row in imputation:
        own = completed[data.visits.start[0] == row["dose_level"]]
        mean = None if row["mean_change"] is None else _number(own.mean())
        doses.append(FittedMean(dose_level=row["dose_level"], mean_change=mean))
    return {
        "method": "statsmodels MixedLM (REML)",
        "converged": bool(fit.converged),
        "residual_sd": _number(fit.residual_sd),
        "doses": doses,
    }


def _forward(
    data: TumorFile, estimates: Estimates, chosen: TrialAnalysis
) -> dict[str, dict[str, list[int]]]:
    """Toxicity is the observed share with a DLT and, if there were any, with a reduction."""
    estimate, events = estimates.estimate[:, 1:], data.visits.events
    kinds = [DLT, REDUCTION] if np.isfinite(events[..., REDUCTION]).any() else [DLT]
    toxicity = observed_toxicity(data.visits.start, events[..., kinds], estimate.shape[1])
    forward = carried_forward(
        estimate, np.array([chosen.highest_safe]), toxicity, chosen.selection.spec()
    )[0]
    return {
        name: {
            rule: [int(i) + 1 for i in np.flatnonzero(forward[:, e, r])]
            for r, rule in enumerate(RULES)
        }
        for e, name in enumerate(ESTIMANDS)
    }
