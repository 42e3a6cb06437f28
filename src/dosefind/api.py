"""The functions of the Python API. Each gives what its command gives; see docs/python.md."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from datetime import date
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from dosefind.conduct.live import live_design
from dosefind.conduct.paths import DosePaths, grow_paths
from dosefind.conduct.recommendation import Recommendation, recommendation
from dosefind.files.tables import AUTOMATIC, ReadOptions
from dosefind.study.loading import Study, load_study
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from dosefind.tumor.analysis import TumorAnalysis

AnyStudy: TypeAlias = Study | str | PathLike[str] | Mapping[str, Any]
AnyTable: TypeAlias = "str | PathLike[str] | pd.DataFrame"


def simulate(
    study: AnyStudy, *, trials: int | None = None, only: str | Iterable[str] = ()
) -> dict[str, pd.DataFrame]:
    """Simulate a study in this process, and return the tables of `dosefind run` by name.

    `trials` replaces the study's, and `only` holds filters such as `"design=boin"`.
    """
    from dosefind.pipeline import in_process

    loaded = _loaded(study) if trials is None else _loaded(study).changed(trials=trials)
    return in_process.simulate(loaded, [only] if isinstance(only, str) else tuple(only))


def recommend(
    study: AnyStudy,
    design: str | None = None,
    patients: AnyTable | None = None,
    *,
    outcomes: str | None = None,
    final: bool = False,
    as_of: date | str | None = None,
    sample_size: int | None = None,
    scenario: str | None = None,
    variant: str | None = None,
    options: ReadOptions = AUTOMATIC,
) -> Recommendation:
    """Fit a design to a patient file, a data frame or an outcome string, and return its decision.

    `design` may be left out if the study has only one. `final` gives the end-of-trial selection.
    """
    chosen = live_design(_loaded(study), design, sample_size, scenario, variant)
    if patients is None and outcomes is None:
        remedy = 'give --patients FILE or --outcomes "1NNN"; for the first dose, --outcomes ""'
        raise InputError("recommend", "", f"there are no patients; {remedy}")
    return recommendation(chosen, chosen.read(patients, outcomes, as_of, options), final)


def dose_paths(
    study: AnyStudy,
    design: str | None = None,
    patients: AnyTable | None = None,
    *,
    outcomes: str | None = None,
    cohorts: int = 2,
    as_of: date | str | None = None,
    sample_size: int | None = None,
    scenario: str | None = None,
    variant: str | None = None,
    options: ReadOptions = AUTOMATIC,
) -> DosePaths:
    """What a design would do after each outcome of the next cohorts; by default, of the first."""
    chosen = live_design(_loaded(study), design, sample_size, scenario, variant)
    return grow_paths(chosen, chosen.read(patients, outcomes, as_of, options), cohorts)


def estimands(
    tumors: AnyTable, *, options: ReadOptions = AUTOMATIC, **settings: Any
) -> TumorAnalysis:
    """The four efficacy estimands of a tumor file or data frame, by starting dose.

    `settings` are such as `at`, `imputations` and `seed`.
    """
    from dosefind.tumor.analysis import analyse_tumors

    return analyse_tumors(tumors, options=options, **settings)


def _loaded(study: AnyStudy) -> Study:
    return study if isinstance(study, Study) else load_study(study)
