"""Expand a study to its cells: scenarios × variants × designs × sample sizes."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from dosefind.core import engine
from dosefind.core.specs import CellSpec, DesignSpec, Parameters, from_json, to_json
from dosefind.designs.base import Design
from dosefind.designs.stages import REPORTED
from dosefind.settings.fields import suggest
from dosefind.settings.trial import Trial, merged
from dosefind.study import remarks
from dosefind.study.candidates import Candidate, candidates_of
from dosefind.study.loading import Study
from dosefind.study.scenarios import scenario_members, scenarios_of
from dosefind.study.settings import MAX_CELLS, Variant
from dosefind.terms.errors import InputError
from dosefind.truth.resolve import Truth, resolve
from dosefind.truth.settings import Scenario
from dosefind.tumor.resolve import efficacy_spec, tumor_seconds
from dosefind.tumor.settings import Efficacy
from dosefind.tumor.spec import EfficacySpec

KEYS = ("scenario", "variant", "design", "sample_size")
TRIAL_KEYS = ("windows", "limits", "accrual", "cohort_size", "start_dose")


@dataclass(frozen=True)
class Cell:
    scenario: str
    variant: str
    design: str
    sample_size: int
    truth: Truth
    trial: Trial  # with the scenario's and variant's changes
    candidate: Candidate
    spec: CellSpec  # all that determines the simulated trials, and nothing else

    @property
    def settings(self) -> Design:
        return self.candidate.settings

    @property
    def swept(self) -> str:
        """The design whose sweep this cell belongs to, or nothing."""
        return self.candidate.swept

    @property
    def names(self) -> dict[str, str | int]:
        return {key: getattr(self, key) for key in KEYS}

    @property
    def efficacy(self) -> EfficacySpec | None:
        """The tumor's truth and analysis, if the scenario has one."""
        return from_json(EfficacySpec, self.spec.efficacy) if self.spec.efficacy else None

    @cached_property
    def key(self) -> str:
        return digest(to_json(self.spec))

    @property
    def label(self) -> str:
        return ", ".join(f"{key} {value!r}" for key, value in self.names.items())

    @property
    def values_per_trial(self) -> int:
        """Roughly how many numbers a simulated trial holds in memory."""
        design, doses = self.spec.design, self.trial.levels
        values = 25 + doses * (2 + len(design.checkpoints) * len(design.outcomes))
        if design.rules.reserved:
            values += 8 + 6 * doses
        if self.spec.efficacy:
            values += 70 * doses + 10 * design.capacity
        return int(values)

    @cached_property
    def seconds(self) -> float:
        """Rough CPU time of one trial, with that of storing it."""
        trial = self.settings.own_trial(self.trial)
        seconds = self.settings.seconds(trial, self.sample_size) + 2e-8 * self.values_per_trial
        if reserved := self.spec.design.rules.reserved:  # a backfill place costs about a fit
            seconds *= 2 if self.spec.design.rules.backfill else 1
            seconds += 2e-7 * reserved
        if efficacy := self.efficacy:
            seconds += tumor_seconds(efficacy, self.sample_size)
        return seconds


def digest(data: Any) -> str:
    """A hash of JSON data that ignores the order of keys."""
    text = json.dumps(data, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts s2 before s10. Tables use it, so the file's order does not matter."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def expand(study: Study, only: Iterable[str] = ()) -> list[Cell]:
    """Every cell, checked and in the tables' order. `only` holds filters such as `design=boin`."""
    settings, scenarios = study.settings, scenarios_of(study)
    if not scenarios:
        raise study.error(("scenarios",), "a simulation needs at least one scenario; add one")
    variants, designs = settings.variants or {"base": Variant()}, candidates_of(study)
    names = {
        "scenario": sorted(scenarios, key=natural),
        "variant": sorted(variants, key=natural),
        "design": sorted(designs, key=natural),
        "sample_size": [str(size) for size in settings.sample_sizes],
    }
    groups = {"scenario": scenario_members(study), "design": dict[str, list[str]]()}
    for name, candidate in designs.items():
        groups["design"].setdefault(candidate.design, []).append(name)
    confined = {
        (name, key): study.members(("variants", name, f"{key}s"), key, given, groups[key])
        for name, variant in variants.items()
        for key in groups
        if (given := getattr(variant, f"{key}s")) is not None
    }
    names = _narrowed(study, names, groups, tuple(only) or study.only)
    known = {key: set(values) for key, values in names.items()}

    def allowed(variant: str, key: str) -> set[str]:
        return known[key] & confined[variant, key] if (variant, key) in confined else known[key]

    pairs = {
        name: (allowed(name, "scenario"), allowed(name, "design")) for name in names["variant"]
    }
    count = sum(len(a) * len(b) for a, b in pairs.values()) * len(names["sample_size"])
    if not 0 < count <= MAX_CELLS:
        remedy = (
            "split the study" if count else "widen --only, or the variants' scenarios and designs"
        )
        raise study.error((), f"the study has {count:,} cells, not 1 to {MAX_CELLS:,}; {remedy}")
    sizes, specs = [int(size) for size in names["sample_size"]], dict[str, DesignSpec]()
    worlds = [
        _world(study, scenario, scenarios[scenario], variant, variants[variant])
        for scenario in names["scenario"]
        for variant, (members, chosen) in pairs.items()
        if scenario in members and chosen
    ]
    study.note(*remarks.on_truths((world.scenario, world.trial, world.truth) for world in worlds))
    entrants = {
        variant: [designs[name] for name in sorted(chosen, key=natural)]
        for variant, (_, chosen) in pairs.items()
    }
    return [
        cell
        for world in worlds
        for cell in _cells(study, world, entrants[world.variant], sizes, specs)
    ]


def trial_under(trial: Trial, scenario: Scenario, variant: Variant) -> Trial:
    """The trial with a scenario's limits and then a variant's changes."""
    changes = variant.model_dump(exclude_unset=True)
    trial = trial.changed(limits=scenario.limits)
    return trial.changed(**{key: changes.get(key) for key in TRIAL_KEYS})


def _narrowed(
    study: Study,
    names: dict[str, list[str]],
    groups: dict[str, dict[str, list[str]]],
    only: Iterable[str],
) -> dict[str, list[str]]:
    wanted: dict[str, set[str]] = {}
    for item in only:
        key, _, value = item.partition("=")
        if key not in names:
            raise InputError(
                study.file, f"--only {item}", f"write KEY=VALUE; {suggest(key, names)}"
            )
        known = groups.get(key, {}) | {name: [name] for name in names[key]}
        if value not in known:
            problem = f"there is no such {key}; {suggest(value, known)}"
            raise InputError(study.file, f"--only {item}", problem)
        wanted.setdefault(key, set()).update(known[value])
    return {key: [v for v in values if v in wanted.get(key, (v,))] for key, values in names.items()}


class _World(NamedTuple):
    """A scenario under a variant, which every design then meets."""

    scenario: str
    variant: str
    trial: Trial
    truth: Truth
    efficacy: Parameters | None


def _world(
    study: Study, name: str, scenario: Scenario, variant_name: str, variant: Variant
) -> _World:
    settings = study.settings
    changes = variant.model_dump(exclude_unset=True)
    with study.blame("variants", variant_name):
        trial = trial_under(settings.trial, scenario, variant)
    note = f" (under the variant {variant_name!r})" if settings.variants else ""
    place = ("scenarios", name)
    if (drawn := name.rpartition("-")[0]) in settings.random_scenarios:
        place = ("random_scenarios", drawn)
    with study.blame(*place, note=note):
        data = merged(scenario, {k: v for k, v in changes.items() if k in Scenario.model_fields})
        if "onset" in changes:  # replaced whole: a shape may not fit another distribution
            data["onset"] = changes["onset"]
        scenario = Scenario.model_validate(data)
        truth = resolve(scenario, trial, settings.correct)
    if scenario.correct_doses is None:
        study.note(*settings.correct.cautions(truth.limits))
    efficacy = None
    if scenario.tumor:
        with study.blame("variants", variant_name, "efficacy"):
            plan = Efficacy.model_validate(merged(settings.efficacy, changes.get("efficacy") or {}))
        with study.blame(*place, note=note):
            spec = efficacy_spec(
                scenario.tumor,
                plan,
                doses=trial.levels,
                horizon=trial.horizon(truth.probabilities),
                outcomes=truth.probabilities,
            )
        efficacy = to_json(spec)
    return _World(name, variant_name, trial, truth, efficacy)


def _cells(
    study: Study,
    world: _World,
    designs: list[Candidate],
    sizes: list[int],
    specs: dict[str, DesignSpec],
) -> Iterator[Cell]:
    """`specs` remembers the designs' specifications between calls."""
    name, variant_name, trial, truth, efficacy = world
    available, start = tuple(truth.probabilities), min(truth.correct_doses, default=1)
    context = f"{trial.model_dump_json()} {available} {start}"
    for candidate in designs:
        design_name, design = candidate.name, candidate.settings
        if lacking := [o for o in design.all_outcomes(trial, available) if o not in available]:
            own = lacking[0] in design.outcomes(available)
            who = design.method if own else "its backfill or comparison"
            raise study.error(
                ("designs", candidate.design),
                f"{who} needs the outcome {lacking[0]}, which the scenario {name!r} "
                "lacks; add it there, or keep the two apart with a variant's scenarios and designs",
            )
        if design.compare and design.compare.response != REPORTED and not efficacy:
            raise study.error(
                ("designs", candidate.design, "compare", "response"),
                f"needs tumors, which the scenario {name!r} lacks; give it a `tumor` section",
            )
        with candidate.blame(study):
            cautions = design.all_cautions(trial, truth.spec)
        for caution in cautions:
            study.note(f"design {candidate.design!r}: {caution}")
        for size in sizes:
            if (key := f"{context} {size} {design_name}") not in specs:
                with candidate.blame(study):
                    specs[key] = design.spec(trial, size, available, start)
                study.note(*remarks.on_start_dose(design.own_trial(trial)))
            aim = truth.aim
            if design.simulation_only and (path := specs[key].path):
                aim = truth.aim_along(path.levels, study.settings.correct)
            aimed = design.aimed(specs[key], aim)
            spec = CellSpec(study.settings.seed, engine.fingerprint(), truth.spec, aimed, efficacy)
            yield Cell(name, variant_name, design_name, size, truth, trial, candidate, spec)
