"""What a meeting is about: a design, today's patients and the decision on them."""

from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil
from pathlib import Path

from dosefind.conduct.comparison import with_tumors
from dosefind.conduct.live import LiveDesign, live_design
from dosefind.conduct.reading.time_columns import analysis_date
from dosefind.conduct.recommendation import Recommendation, recommendation
from dosefind.conduct.records import Patients
from dosefind.core.fit import Fit, Flags
from dosefind.documents import checksums
from dosefind.files.tables import AUTOMATIC, ReadOptions
from dosefind.settings.trial import DAYS
from dosefind.study.loading import load_study
from dosefind.terms.errors import InputError


@dataclass(frozen=True)
class Meeting:
    study: str
    design: LiveDesign
    sample_size: int
    patients: Patients
    result: Recommendation
    fit: Fit
    final: bool
    cut_off: date | None
    timed: bool
    """False for an outcome string, whose times are made up."""
    sources: list[tuple[str, str]]
    """The inputs and their checksums."""

    @property
    def open(self) -> Flags:
        """By patient and event, whether the current stage is still to learn the outcome."""
        return (self.fit.arms or self.fit).open

    def start_date(self, patient: int) -> date | None:
        first, entry = self.patients.first_day, self.patients.entry
        return None if first is None or entry is None else self.after(first, entry[patient])

    def after(self, day: date, time: float) -> date:
        """The first day by which this much of the trial's time has passed."""
        return day + timedelta(ceil(time * DAYS[self.design.trial.time_unit] - 1e-6))

    def span(self, time: float) -> str:
        return self.design.trial.span(float(f"{time:.3g}"))


def convene(
    study: Path,
    design: str | None = None,
    patients: Path | None = None,
    *,
    outcomes: str | None = None,
    final: bool = False,
    tumors: Path | None = None,
    as_of: str | None = None,
    sample_size: int | None = None,
    scenario: str | None = None,
    variant: str | None = None,
    options: ReadOptions = AUTOMATIC,
) -> Meeting:
    """The arguments are those of `dosefind.recommend`, and so is the result."""
    loaded = load_study(study)
    chosen = live_design(loaded, design, sample_size, scenario, variant)
    if patients is None and outcomes is None:
        raise InputError("--report", "", 'needs --patients FILE or --outcomes "1NNN"')
    read = with_tumors(chosen, chosen.read(patients, outcomes, as_of, options), tumors, options)
    sources = list(checksums.of_study(study, chosen.settings))
    if patients is None:
        sources.append(("Outcome string", outcomes or "empty"))
        sources.append(checksums.of_text("Outcome string", outcomes or ""))
    else:
        sources += checksums.of_file("Patient file", patients)
    if tumors:
        sources += checksums.of_file("Tumor file", tumors)
    choices = {"Sheet": options.sheet, "Limits of the scenario": scenario, "Variant": variant}
    return Meeting(
        study=loaded.name,
        design=chosen,
        sample_size=sample_size or loaded.settings.sample_sizes[-1],
        patients=read,
        result=recommendation(chosen, read, final),
        fit=chosen.decide(read, final=final),
        final=final,
        cut_off=analysis_date(as_of, options),
        timed=patients is not None,
        sources=sources + [(name, given) for name, given in choices.items() if given],
    )
