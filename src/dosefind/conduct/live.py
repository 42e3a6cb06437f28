"""One design of a study, set up to decide on real patients with the function that is simulated."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dosefind.conduct.cohorts import with_arms, with_roles_and_cohorts
from dosefind.conduct.enrolment import enrolled
from dosefind.conduct.outcome_strings import parse_outcomes
from dosefind.conduct.patients import read_patients
from dosefind.conduct.records import Patients
from dosefind.core.engine import build_comparison, build_protocol
from dosefind.core.fit import Fit, Posterior
from dosefind.core.specs import DesignSpec, SafeguardSpec
from dosefind.core.trial.comparison import Comparison
from dosefind.core.trial.live import decide
from dosefind.core.trial.protocol import Protocol
from dosefind.designs.base import Design
from dosefind.files.tables import AUTOMATIC, ReadOptions
from dosefind.settings.dose_order import DoseOrder
from dosefind.settings.fields import MAX_PATIENTS, suggest
from dosefind.settings.trial import Trial
from dosefind.study.cells import trial_under
from dosefind.study.loading import Study
from dosefind.study.remarks import on_start_dose
from dosefind.study.scenarios import scenarios_of
from dosefind.study.settings import Variant
from dosefind.terms.errors import InputError
from dosefind.truth.settings import Scenario
from dosefind.tumor.settings import Efficacy

if TYPE_CHECKING:
    import pandas as pd

CLOSE = 1 / 3  # a decision is a close call if this share of the short refits differ from it
MOST_REPLAYED = 200  # patients; the work grows with the square
_TIE_DRAWS = 64  # enough to see each of six tied orders all but surely
_WARM_UP = 4  # short refits that only let a sampler forget its start


class Choice(NamedTuple):
    action: str
    dose: int  # 0: none

    @classmethod
    def of(cls, fit: Fit) -> Choice:
        return cls(fit.action, fit.dose)

    @classmethod
    def of_model(cls, fit: Fit) -> Choice:
        """The part that a sampler's error can change. An arm itself is drawn by the seed."""
        if fit.arms and fit.action == "treat":
            return cls("finished", fit.arms.selected)
        return cls.of(fit)

    def in_words(self, trial: Trial) -> str:
        level = f"level {trial.label(self.dose)}" if self.dose else "no dose"
        return {"treat": f"treat at {level}", "finished": f"select {level}"}.get(
            self.action, self.action
        )


class _Built(NamedTuple):
    protocol: Protocol
    comparison: Comparison | None
    model: Any
    room: int  # for so many patients


@dataclass
class LiveDesign:
    """A design with its trial settled. The same patients always get the same answer from it."""

    name: str
    settings: Design
    trial: Trial
    spec: DesignSpec
    seed: int
    notes: list[str]
    number: int = 0
    """The simulated trial whose random streams are used."""
    columns: dict[str, str] = field(default_factory=dict)
    """The study's own headers for a patient file."""
    efficacy: Efficacy = field(default_factory=Efficacy)
    """How the study analyses tumors."""
    whole: Trial | None = None
    """The trial with all its doses, if the design keeps to a path through them."""
    _built: dict[bool, _Built] = field(default_factory=dict)

    @property
    def outcomes(self) -> list[str]:
        return list(self.spec.outcomes)

    @cached_property
    def windows(self) -> dict[str, float]:
        """Of every outcome that is read, by the design or by backfill and the comparison."""
        return dict(self.spec.all_windows)

    @cached_property
    def order(self) -> DoseOrder:
        return self.trial.order

    @cached_property
    def lowest_levels(self) -> list[int]:
        """Those with no dose below them. In one order, this is level 1 alone."""
        return self.order.lowest_of(range(1, self.trial.levels + 1))

    @cached_property
    def standard(self) -> SafeguardSpec:
        return self.settings.standard_safeguards(self.trial)

    @cached_property
    def guarded(self) -> LiveDesign:
        """The same design under the standard safeguards."""
        settings = self.settings.model_copy(update={"safeguards": "standard"})
        spec = self.spec._replace(rules=self.spec.rules._replace(safeguards=self.standard))
        if self.settings.risk_may_fall:
            spec = spec._replace(parameters=settings.parameters(self.trial, spec.sample_size))
        return replace(self, settings=settings, spec=spec, _built={})

    def read(
        self,
        patients: str | PathLike[str] | pd.DataFrame | None = None,
        outcomes: str | None = None,
        as_of: date | str | None = None,
        options: ReadOptions = AUTOMATIC,
    ) -> Patients:
        """The patients of a file, a data frame or an outcome string; with neither, nobody yet."""
        if patients is None:
            if as_of is not None:
                raise InputError("--as-of", "", "dates only a patient file; remove it")
            typed = parse_outcomes(
                outcomes or "", trial=self.trial, windows=self.windows, outcomes=self.windows
            )
            return with_arms(self, typed)
        if outcomes is not None:
            raise InputError("--outcomes", "", "give this or --patients, not both")
        found = read_patients(
            patients,
            trial=self.trial,
            windows=self.windows,
            outcomes=self.windows,
            as_of=as_of,
            options=options,
            columns=self.columns,
        )
        return with_roles_and_cohorts(self, found)

    def decide(
        self,
        patients: Patients,
        *,
        final: bool = False,
        long: bool = True,
        stream: int = 0,
        resume: bool = False,
    ) -> Fit:
        """`long` makes numerical error negligible; otherwise the fit is as short as a simulated
        one. `stream` picks other random numbers, and `resume` continues the last fit's sampler."""
        room = max(self.spec.capacity, len(patients) + self.spec.rules.reserved)
        if long not in self._built or self._built[long].room != room:
            protocol, model = build_protocol(self.spec, live=long, patients=room)
            comparison = build_comparison(self.spec, protocol, room)
            self._built[long] = _Built(protocol, comparison, model, room)
        return decide(
            self._built[long].protocol,
            enrolled(patients, self.spec, self.settings.immediate),
            self.seed,
            self.number + stream,
            final,
            resume,
            self.standard,
            self._built[long].comparison,
        )

    def can_replay(self, patients: Patients) -> bool:
        """Whether it can be told what the design knew when each patient entered."""
        timed = {outcome for outcome, window in self.spec.windows.items() if window}
        known = patients.entry is not None or timed <= set(self.spec.rules.wait_for)
        return known and len(patients) <= MOST_REPLAYED

    def plausible(self, patients: Patients, fit: Fit) -> list[Choice]:
        """What the design may have decided, given a short fit, with the likeliest first."""
        if not is_sampled(fit):
            return [Choice.of(fit)]
        votes = self.refits(patients, 16) + Counter([Choice.of_model(fit)])
        return [choice for choice, _ in votes.most_common()]

    def tied_with(self, patients: Patients, fit: Fit, *, final: bool = False) -> list[int]:
        """The other levels that the design gives on these data, when its draws fall otherwise."""
        if not fit.dose or fit.arms or not self.settings.draws_ties(self.trial):
            return []
        others = (
            self.decide(patients, final=final, long=False, stream=k) for k in range(_TIE_DRAWS)
        )
        levels = {other.dose for other in others if other.action == fit.action}
        return sorted(levels - {0, fit.dose}) if fit.dose in levels else []

    def posterior(self) -> Posterior | None:
        """Of the last long fit."""
        found: Posterior | None = self._built[True].model.posterior()
        return found

    def refits(self, patients: Patients, most: int, *, final: bool = False) -> Counter[Choice]:
        """What short fits with other random streams decide. Fewer are run if they are slow."""
        size = max(len(patients), 1)
        fits = size / self.spec.cohort_size + 1
        each = self.settings.seconds(self.trial, size) / fits + 3e-6 * size
        count = int(np.clip(1e-3 * most / each, most / 8, most))
        shorts = itertools.islice(self.short_fits(patients, final=final), count)
        return Counter(map(Choice.of_model, shorts))

    def short_fits(
        self, patients: Patients, *, final: bool = False, warm_up: int = _WARM_UP
    ) -> Iterator[Fit]:
        """As many as are asked for, each with other random streams."""
        for k in itertools.count():
            fit = self.decide(patients, final=final, long=False, stream=k + 1, resume=k > 0)
            if k >= warm_up:
                yield fit


def is_sampled(fit: Fit) -> bool:
    """Whether Monte Carlo error alone could change this decision."""
    return not np.isnan(fit.effective_draws) and fit.reason != "randomised"


def live_design(
    study: Study,
    design: str | None = None,
    sample_size: int | None = None,
    scenario: str | None = None,
    variant: str | None = None,
) -> LiveDesign:
    """`scenario` and `variant` matter only where they change the trial, as limits do."""
    designs, sizes, notes = study.settings.designs, study.settings.sample_sizes, [*study.notes]
    if design is None and len(designs) > 1:
        raise InputError(study.file, "--design", f"is needed; use one of {', '.join(designs)}")
    name = next(iter(designs)) if design is None else _known(study, "design", design, designs)
    settings = study.settings.design(name)
    if settings.sweep:
        raise study.error(
            ("designs", name, "sweep"),
            "a real trial needs one value for each setting; run the study, and replace this "
            "design with the snippet that it prints",
        )
    if settings.simulation_only:
        raise study.error(
            ("designs", name),
            f"{settings.method} needs each patient's outcome at every dose, so it can only be "
            "simulated; choose another design",
        )
    if sample_size is None and len(sizes) > 1:
        notes.append(
            f"The study has several sample sizes, and the largest, {sizes[-1]}, was used. "
            "Choose another with --sample-size."
        )
    if sample_size is not None and not 1 <= sample_size <= MAX_PATIENTS:
        raise InputError("--sample-size", "", f"give a number from 1 to {MAX_PATIENTS:,}")
    trial = _trial(study, scenario, variant, notes)
    with study.blame("designs", name):
        own = settings.own_trial(trial)
        if own.start_dose == "correct":
            raise ValueError(
                "a real trial cannot start at the correct dose; give start_dose a level"
            )
        spec = settings.spec(trial, sample_size or sizes[-1])
    notes += [f"Design {name!r}: {caution}." for caution in settings.all_cautions(trial, None)]
    notes += [f"{remark[:1].upper()}{remark[1:]}." for remark in on_start_dose(own)]
    if settings.dlt_limit(trial) is None:
        notes.append("With no trial.limits.dlt, no alert can be raised on a dose's DLT rate.")
    return LiveDesign(
        name,
        settings,
        own,
        spec,
        study.settings.seed,
        notes,
        columns=study.settings.columns,
        efficacy=study.settings.efficacy,
        whole=trial if own.path_levels else None,
    )


def _trial(study: Study, scenario: str | None, variant: str | None, notes: list[str]) -> Trial:
    settings, truth, changes = study.settings, Scenario.model_construct(), Variant()
    if scenario is not None:
        scenarios = scenarios_of(study)
        truth = scenarios[_known(study, "scenario", scenario, scenarios)]
    elif isinstance(settings.scenarios, dict) and any(
        settings.trial.changed(limits=each.limits).limits != settings.trial.limits
        for each in settings.scenarios.values()
        if each.limits
    ):
        notes.append("The limits are those under `trial`. For a scenario's own, give --scenario.")
    if variant is not None:
        changes = settings.variants[_known(study, "variant", variant, settings.variants)]
    with study.blame("variants", variant or ""):
        return trial_under(settings.trial, truth, changes)


def _known(study: Study, kind: str, name: str, names: Collection[str]) -> str:
    if name not in names:
        remedy = suggest(name, names) if names else "the study has none, so remove the option"
        raise InputError(study.file, f"--{kind}", f"there is no {kind} {name!r}; {remedy}")
    return name
