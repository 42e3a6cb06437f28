"""The functions of the Python API. Each gives what its command gives; see docs/python.md."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from dosefind.conduct.comparison import with_tumors
from dosefind.conduct.live import live_design
from dosefind.conduct.path_levels import renumbered, renumbered_paths
from dosefind.conduct.paths import OnProgress, grow_paths
from dosefind.conduct.recommendation import recommendation
from dosefind.files.tables import AUTOMATIC, ReadOptions
from dosefind.report.notebook.conduct import DosePaths, Recommendation
from dosefind.study.loading import Study, load_study
from dosefind.terms.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from dosefind.report.notebook.simulation import Simulation
    from dosefind.report.notebook.tumors import TumorAnalysis

AnyStudy: TypeAlias = Study | str | PathLike[str] | Mapping[str, Any]
AnyTable: TypeAlias = "str | PathLike[str] | pd.DataFrame"
Only: TypeAlias = str | Iterable[str] | Mapping[str, str | int | Iterable[str | int]]

MOST_CORES = 1024
_FILE_NAME = re.compile(r"[/\\]|\.[A-Za-z]\w*$")  # has a folder or a suffix


def simulate(
    study: AnyStudy,
    *,
    trials: int | None = None,
    only: Only = (),
    cores: int = 1,
    progress: bool | None = None,
) -> Simulation:
    """Simulate a study in this process, and return the tables of `dosefind run` by name.

    `trials` replaces the study's. `only` narrows it, as in `{"design": ["boin", "crm"]}` or
    `"design=boin"`. `cores` threads share the work, and change no result. Progress is shown in a
    terminal, a notebook or R, unless `progress` says otherwise.
    """
    from dosefind.pipeline import in_process

    if not (isinstance(cores, Real) and 1 <= cores <= MOST_CORES and cores % 1 == 0):
        problem = f"give a whole number from 1 to {MOST_CORES}, not {cores!r}"
        raise InputError("simulate", "cores", problem)
    loaded = _loaded(study) if trials is None else _loaded(study).changed(trials=trials)
    return in_process.simulate(loaded, _filters(only), int(cores), progress)


def recommend(
    study: AnyStudy,
    design: str | None = None,
    patients: AnyTable | None = None,
    *,
    outcomes: str | None = None,
    final: bool = False,
    tumors: AnyTable | None = None,
    as_of: date | str | None = None,
    sample_size: int | None = None,
    scenario: str | None = None,
    variant: str | None = None,
    options: ReadOptions = AUTOMATIC,
) -> Recommendation:
    """Fit a design to a patient file, a data frame or an outcome string, and return its decision.

    `design` may be left out if the study has only one. `final` gives the end-of-trial selection.
    `tumors` are the scans, for a randomised comparison that judges response from them.
    """
    chosen = live_design(_loaded(study), design, sample_size, scenario, variant)
    if patients is None and outcomes is None:
        remedy = 'give --patients FILE or --outcomes "1NNN"; for the first dose, --outcomes ""'
        raise InputError("recommend", "", f"there are no patients; {remedy}")
    known = chosen.read(*_sorted_out(patients, outcomes), as_of, options)
    known = with_tumors(chosen, known, tumors, options)
    return Recommendation(**vars(renumbered(recommendation(chosen, known, final), chosen)))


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
    thorough: bool = False,
    progress: OnProgress | None = None,
) -> DosePaths:
    """What a design would do after each outcome of the next cohorts; by default, of the first.

    `thorough` gives a long fit to every decision on which a sampler's short fits are divided.
    `progress` is called with the cohort, the decisions made after it so far, and their total.
    """
    chosen = live_design(_loaded(study), design, sample_size, scenario, variant)
    known = chosen.read(*_sorted_out(patients, outcomes), as_of, options)
    tree = grow_paths(chosen, known, cohorts, thorough=thorough, progress=progress)
    return DosePaths(**vars(renumbered_paths(tree, chosen)))


def estimands(
    tumors: AnyTable, *, options: ReadOptions = AUTOMATIC, **settings: Any
) -> TumorAnalysis:
    """The four efficacy estimands of a tumor file or data frame, by starting dose.

    `settings` are such as `at`, `imputations` and `seed`.
    """
    from dosefind.report.notebook.tumors import TumorAnalysis
    from dosefind.tumor.analysis import analyse_tumors

    return TumorAnalysis(**vars(analyse_tumors(tumors, options=options, **settings)))


def _loaded(study: AnyStudy) -> Study:
    return study if isinstance(study, Study) else load_study(study)


def _filters(only: Only) -> list[str]:
    """As the command line's `--only` takes them."""
    if isinstance(only, str):
        return [only]
    if not isinstance(only, Mapping):
        return list(only)
    filters = []
    for key, given in only.items():
        values = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not values:
            raise InputError("simulate", f"only.{key}", "is empty; name at least one, or remove it")
        filters += [f"{key}={v:g}" if isinstance(v, float) else f"{key}={v}" for v in values]
    return filters


def _sorted_out(
    patients: AnyTable | None, outcomes: str | None
) -> tuple[AnyTable | None, str | None]:
    """Text given as `patients` is an outcome string, unless it is or looks like a file's name."""
    if not isinstance(patients, str) or outcomes is not None:
        return patients, outcomes
    is_file = os.path.isfile(patients) or _FILE_NAME.search(patients)  # noqa: PTH113 (never raises)
    return (patients, None) if is_file else (None, patients)
