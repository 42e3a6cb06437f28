"""Design, compare and run early-phase oncology dose-finding trials.

The names below are the public API. They load on first use, as every simulation job imports this.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dosefind.api import dose_paths, estimands, recommend, simulate
    from dosefind.conduct.paths import DosePaths
    from dosefind.conduct.recommendation import Recommendation
    from dosefind.core.own_design import TrialData
    from dosefind.files.tables import ReadOptions
    from dosefind.study.loading import Study, load_study
    from dosefind.terms.errors import FitError, InputError
    from dosefind.truth.multistate import transition_probabilities
    from dosefind.tumor.analysis import TumorAnalysis

__all__ = [
    "DosePaths",
    "FitError",
    "InputError",
    "ReadOptions",
    "Recommendation",
    "Study",
    "TrialData",
    "TumorAnalysis",
    "dose_paths",
    "estimands",
    "load_study",
    "recommend",
    "simulate",
    "transition_probabilities",
]

_HOMES = {
    "api": ("dose_paths", "estimands", "recommend", "simulate"),
    "conduct.paths": ("DosePaths",),
    "conduct.recommendation": ("Recommendation",),
    "tumor.analysis": ("TumorAnalysis",),
    "terms.errors": ("FitError", "InputError"),
    "files.tables": ("ReadOptions",),
    "core.own_design": ("TrialData",),
    "study.loading": ("Study", "load_study"),
    "truth.multistate": ("transition_probabilities",),
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"dosefind.{home}"), name)
    raise AttributeError(f"module 'dosefind' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
