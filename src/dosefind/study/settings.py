"""The study file, typed."""

from contextlib import suppress
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from dosefind.designs import METHODS, OTHER_NAMES
from dosefind.designs.base import Design
from dosefind.designs.safeguards import AnySafeguards
from dosefind.designs.sweep import axes_of, with_values
from dosefind.settings.fields import (
    Count,
    KeyProblem,
    OpenProbability,
    Probability,
    Settings,
    suggest,
)
from dosefind.settings.trial import Accrual, Patients, StartDose, Trial, Windows
from dosefind.study.matrices import by_level
from dosefind.study.random_scenarios import RandomScenarios
from dosefind.truth.correct import Correct
from dosefind.truth.settings import Hazards, Scenario
from dosefind.tumor.settings import Efficacy, FinalSelection, Shrinkage, Tumor

MAX_TRIALS = 1_000_000_000
MAX_CELLS = 100_000
BY_METHOD = {design.model_fields["method"].default: design for design in METHODS}


def _text(value: Any) -> Any:
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _printable(name: str) -> str:
    if not name.strip() or len(name) > 200 or any(ord(c) < 32 or ord(c) == 127 for c in name):
        raise ValueError("a name needs 1 to 200 characters, with no tabs or line breaks")
    return name


def _spelling(method: object) -> str:
    return "".join(str(method).lower().split())


def _known_method(data: Any) -> Any:
    if isinstance(data, dict) and (name := OTHER_NAMES.get(_spelling(data.get("method")))):
        data = data | {"method": name}
    if isinstance(data, dict) and str(data.get("method")) not in BY_METHOD:
        problem = f"there is no method {data['method']!r}" if "method" in data else "needs a method"
        raise KeyProblem("method", f"{problem}; {suggest(data.get('method', ''), BY_METHOD)}")
    return data


def _completed_by_sweep(data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A setting that a design needs may stand under its `sweep` alone."""
    try:
        return validate(data)
    except ValidationError:
        if isinstance(data, dict) and isinstance(sweep := data.get("sweep"), dict):
            lists = [axis for axis in axes_of(sweep) if isinstance(axis.values, list)]
            first = {axis.path: axis.values[0] for axis in lists if axis.values}
            with suppress(ValueError):
                return validate(with_values(data, first))
        raise


def _sizes(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Name = Annotated[str, AfterValidator(_printable), BeforeValidator(_text)]
if TYPE_CHECKING:
    AnyDesign = SerializeAsAny[Design]
else:
    AnyDesign = Annotated[
        reduce(or_, METHODS),
        Field(discriminator="method"),
        BeforeValidator(_known_method),
        WrapValidator(_completed_by_sweep),
    ]


# A variant's sections hold only some keys. How those fit together is checked once they are merged.


class SomeHazards(Hazards):
    """Changes to a scenario's hazards."""

    lambda1: float = 0
    """Replaces the scenario's."""
    lambda2: float = 0
    """Replaces the scenario's."""

    @model_validator(mode="after")
    def _fits_the_form(self) -> Self:
        return self


class SomeTumor(Tumor):
    """Changes to a scenario's tumor, or a tumor for the scenarios that have none."""

    shrinkage: list[Shrinkage] = []
    """Replaces the scenario's."""


class SomeFinalSelection(FinalSelection):
    """Changes to the study's `efficacy.selection`."""

    @model_validator(mode="after")
    def _threshold_fits_summary(self) -> Self:
        return self


class SomeEfficacy(Efficacy):
    """Changes to the study's `efficacy`."""

    selection: SomeFinalSelection = Field(default_factory=SomeFinalSelection)
    """Replaces keys of the study's."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self


class Variant(Scenario):
    """Changes to the truth or the trial. It takes any key of a scenario, and those below."""

    hazards: SomeHazards | None = None
    tumor: SomeTumor | None = None
    efficacy: SomeEfficacy | None = None
    """Replaces keys of the study's."""
    scenarios: list[Name] | None = None
    """Confines the variant to these scenarios."""
    designs: list[Name] | None = None
    """Confines the variant to these designs."""
    windows: Windows | None = None
    """Replaces keys of the trial's."""
    accrual: Accrual | None = None
    """Replaces keys of the trial's."""
    cohort_size: Patients | None = None
    """Replaces the trial's."""
    start_dose: StartDose | None = None
    """Replaces the trial's."""


class Calibration(Settings):
    """What makes a swept design's candidate the best, and how it is confirmed.

    Means and worst cases are over the scenarios and variants.
    """

    maximise: Literal["pcs", "worst-pcs"] = "pcs"
    """Among the candidates that meet every constraint: the mean PCS, or the worst."""
    max_overdose: Probability | None = None
    """The highest mean share of trials that may select above the correct dose."""
    max_worst_overdose: Probability | None = None
    """The same, in the worst scenario."""
    max_patients_overdosed: Probability | None = None
    """The highest mean share of patients that may be treated above the correct dose."""
    min_worst_pcs: Probability | None = None
    """The lowest PCS that any scenario may have."""
    no_more_overdose_than: Name | None = None
    """A design with no sweep, whose mean overdose a candidate may not exceed."""
    held_out: list[Name] = []
    """Scenarios, or sets of random ones, that only the confirmation uses."""
    confirmation_factor: Annotated[Count, Field(le=1000)] = 1
    """The confirmation runs this many times the study's `trials`."""
    target_pcs: OpenProbability | None = None
    """The PCS for the `sample_size` table, which needs no sweep."""

    def constraints(self) -> list[str]:
        """Each one in words."""
        shares = {
            "mean overdose at most": self.max_overdose,
            "worst overdose at most": self.max_worst_overdose,
            "patients overdosed at most": self.max_patients_overdosed,
            "worst PCS at least": self.min_worst_pcs,
        }
        said = [f"{words} {100 * p:g}%" for words, p in shares.items() if p is not None]
        rival = self.no_more_overdose_than
        return [*said, f"no more overdose than {rival}"] if rival else said


class StudySettings(Settings):
    """A dosefind study."""

    name: Name | None = None
    """The folder under `results/`. Default: the file's stem."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Every random draw follows from it."""
    trials: Annotated[Count, Field(le=MAX_TRIALS)] = 1000
    """Simulated trials in each cell."""
    sample_sizes: Annotated[
        list[Patients],
        Field(min_length=1),
        AfterValidator(lambda v: sorted(set(v))),
        BeforeValidator(_sizes),
    ] = [30]
    """The numbers of patients to compare."""
    trial: Trial
    """What all scenarios and designs share."""
    scenarios: dict[Name, Annotated[Scenario, BeforeValidator(by_level)]] | str = {}
    """The truths by name, or a CSV or Excel file of them, relative to the study file."""
    random_scenarios: dict[Name, RandomScenarios] = {}
    """Named sets of random scenarios, added to the others."""
    variants: dict[Name, Annotated[Variant, BeforeValidator(by_level)]] = {}
    """Named changes, crossed with the scenarios. With none, the one variant is `base`."""
    designs: Annotated[dict[Name, AnyDesign], Field(min_length=1)]
    """The designs by name."""
    safeguards: AnySafeguards | None = None
    """`standard` gives every design five rules that make it fit for patients, and `none` leaves the
    designs as published. A section switches single rules off. Default: `none`."""
    columns: dict[str, str] = {}
    """The headers of a patient file that dosefind does not know by itself, each under its meaning,
    as in `patient: SUBJECT_NO`."""
    calibration: Calibration = Calibration()
    """The constraint on designs with a `sweep`, and the PCS for the `sample_size` table."""
    correct: Correct = Correct()
    """The rule for the correct dose."""
    efficacy: Efficacy = Efficacy()
    """How tumors are measured and analysed, in the scenarios that have a `tumor`."""
    keep_trials: Annotated[int, Field(ge=0, le=1000)] = 1
    """Keep the patients and decisions of this many trials in each cell."""
    block_size: Annotated[Count, Field(le=1_000_000)] | None = None
    """The most trials in a block. Default: by the design's speed. It never changes a result."""
    published: str | None = None
    """A CSV file of published results, relative to the study file, for the `reproduction` table."""

    @model_validator(mode="after")
    def _trial_is_whole(self) -> Self:
        if self.trial.path_levels is not None:
            raise KeyProblem("trial.path_levels", "unknown key; give a design a `path`")
        return self

    def design(self, name: str) -> Design:
        """A design as it runs: with the study's safeguards, unless it has its own."""
        return self.designs[name].under(self.safeguards)
