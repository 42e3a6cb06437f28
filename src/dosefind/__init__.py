"""Design, compare and run early-phase oncology dose-finding trials.

The names below are the public API. They load on first use, as every simulation job imports this.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dosefind.api import dose_paths, estimands, recommend, simulate
    from dosefind.core.own_design import TrialData
    from dosefind.files.tables import ReadOptions
    from dosefind.report.notebook.conduct import DosePaths, Recommendation
    from dosefind.report.notebook.simulation import Simulation
    from dosefind.report.notebook.tumors import TumorAnalysis
    from dosefind.study.loading import Study, load_study
    from dosefind.terms.errors import FitError, InputError
    from dosefind.truth.multistate import transition_probabilities

__all__ = [
    "DosePaths",
    "FitError",
    "InputError",
    "ReadOptions",
    "Recommendation",
    "Simulation",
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
    "report.notebook.conduct": ("DosePaths", "Recommendation"),
    "report.notebook.tumors": ("TumorAnalysis",),
    "terms.errors": ("FitError", "InputError"),
    "files.tables": ("ReadOptions",),
    "core.own_design": ("TrialData",),
    "report.notebook.simulation": ("Simulation",),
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
