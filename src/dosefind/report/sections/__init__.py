"""The report's sections, in order. Each gives None for a study that lacks it."""

from collections.abc import Callable

from dosefind.report.content import Section
from dosefind.report.results import Results
from dosefind.report.sections.accuracy import accuracy_index, bias_and_mse
from dosefind.report.sections.calibration import calibration, sample_size
from dosefind.report.sections.comparison import comparison
from dosefind.report.sections.conduct import diagnostics, duration_and_stops
from dosefind.report.sections.designs import designs, methods
from dosefind.report.sections.doses import selection_and_allocation, true_curves
from dosefind.report.sections.estimands import estimands
from dosefind.report.sections.example import example_trial
from dosefind.report.sections.intervals import intervals
from dosefind.report.sections.optimisation import optimisation
from dosefind.report.sections.reproduction import reproduction

SECTIONS: list[Callable[[Results], Section | None]] = [
    calibration,
    comparison,
    sample_size,
    true_curves,
    selection_and_allocation,
    intervals,
    optimisation,
    accuracy_index,
    bias_and_mse,
    estimands,
    duration_and_stops,
    example_trial,
    diagnostics,
    reproduction,
    designs,
    methods,
]


def sections_of(results: Results) -> list[Section]:
    return [section for make in SECTIONS if (section := make(results))]
