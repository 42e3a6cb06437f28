"""The statistical section of a protocol, for one design of a study."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from dosefind.conduct.live import LiveDesign, live_design
from dosefind.conduct.probes import safety_warnings
from dosefind.documents import checksums
from dosefind.documents.model import Document, Fields, Heading, Paragraph, Part
from dosefind.documents.protocol.characteristics import characteristic_parts, comparison
from dosefind.documents.protocol.design import comparator_parts, design_parts, first_paths
from dosefind.documents.protocol.scenarios import cases_of, scenario_parts
from dosefind.documents.protocol.simulations import Simulations, plan_for
from dosefind.documents.protocol.stages import stage_parts
from dosefind.documents.wording import settings_in_words, software
from dosefind.pipeline.plan import Plan
from dosefind.report.content import capital
from dosefind.report.results import grouped
from dosefind.settings.fields import suggest
from dosefind.study.loading import Study, load_study
from dosefind.terms.errors import InputError

_RANDOM_SCENARIOS = (
    "Clertant M, O'Quigley J (2017). Semiparametric dose finding methods. Journal of the Royal "
    "Statistical Society B 79, 1487–1508."
)


@dataclass(frozen=True)
class Request:
    """What `dosefind protocol` was asked for."""

    file: Path
    design: str | None = None
    compare: Sequence[str] = ()
    sample_size: int | None = None
    scenario: str | None = None
    variant: str | None = None
    trials: int | None = None


class Section:
    """A request that has been checked against its study."""

    def __init__(self, request: Request) -> None:
        study = load_study(request.file)
        self.request = request
        self.design: LiveDesign = live_design(
            study, request.design, request.sample_size, request.scenario, request.variant
        )
        self.sample_size = request.sample_size or study.settings.sample_sizes[-1]
        trials = request.trials or study.settings.trials
        self.study: Study = study.changed(sample_sizes=[self.sample_size], trials=trials)
        self.comparators = [n for n in dict.fromkeys(request.compare) if n != self.design.name]
        designs = study.settings.designs
        for name in self.comparators:
            if name not in designs:
                problem = f"there is no design {name!r}; {suggest(name, designs)}"
                raise InputError(study.file, "--compare", problem)
            if designs[name].sweep:
                problem = f"{name!r} has a sweep; give it one value for each setting"
                raise InputError(study.file, "--compare", problem)

    def plan(self, results: Path) -> Plan | None:
        """What must be simulated. A study with no scenarios has no plan."""
        if not (self.study.settings.scenarios or self.study.settings.random_scenarios):
            return None
        only = [f"design={name}" for name in (self.design.name, *self.comparators)]
        for key, name in (("scenario", self.request.scenario), ("variant", self.request.variant)):
            only += [f"{key}={name}"] if name is not None else []
        plan = plan_for(self.study, results, only)
        simulated = {cell.design for cell in plan.cells}
        for name in (self.design.name, *self.comparators):
            if name not in simulated:
                problem = f"none of these runs the design {name!r}; add it to a variant's designs"
                raise self.study.error(("variants",), problem)
        return plan

    @cached_property
    def warnings(self) -> list[str]:
        """Whether the design cannot stop for toxicity, or escalates after nothing but DLTs."""
        return safety_warnings(self.design.settings, self.design.trial, self.sample_size)

    def document(self, simulations: Simulations | None) -> Document:
        design = self.design
        references = list(design.settings.all_references(design.trial))
        cautions = [f"{capital(c)}." for c in design.settings.all_cautions(design.trial, None)]
        parts: list[Part] = [Paragraph(said, "alert") for said in (*self.warnings, *cautions)]
        parts += [*design_parts(design, self.sample_size), *first_paths(design)]
        if simulations:
            by_design = grouped(simulations.plan.cells, lambda cell: cell.design)
            names = [design.name, *self.comparators]
            cases = {name: cases_of(self.study, by_design[name]) for name in names}
            parts += scenario_parts(self.study, design.trial, cases[design.name])
            parts += characteristic_parts(simulations, cases[design.name])
            if design.spec.rules.reserved:
                parts += stage_parts(simulations.results, design, cases[design.name])
            if self.comparators:
                parts += comparison(simulations.results, design.name, cases)
            for name in self.comparators:
                cell = by_design[name][0]
                parts += comparator_parts(cell)
                references += cell.settings.all_references(cell.trial)
            if any(case.random for case in cases[design.name]):
                references.append(_RANDOM_SCENARIOS)
        else:
            missing = "The study has no scenarios, so the design has not been simulated."
            parts += [Heading("Operating characteristics"), Paragraph(missing, "alert")]
        if references:
            parts.append(Heading("References"))
            parts += [Paragraph(reference, "reference") for reference in sorted(set(references))]
        parts += self._reproduction(simulated=simulations is not None)
        subtitle = f"Study {self.study.name}, design {design.name}"
        return Document("Dose-finding design", subtitle, parts)

    def _reproduction(self, *, simulated: bool) -> Iterator[Part]:
        request, settings = self.request, self.study.settings
        options = [("design", self.design.name), *(("compare", name) for name in self.comparators)]
        options += [("scenario", request.scenario or ""), ("variant", request.variant or "")]
        options += [("sample-size", str(self.sample_size))]
        options += [("trials", str(settings.trials))] if simulated else []
        words = ["dosefind", "protocol", request.file.name]
        words += [word for key, value in options if value for word in (f"--{key}", value)]
        facts = [("Software", software()), ("Seed", str(settings.seed))]
        facts += checksums.of_study(request.file, self.design.settings)
        if isinstance(settings.scenarios, str):
            facts += checksums.of_file("Scenario file", self.study.folder / settings.scenarios)
        given = self.design.settings.model_dump(mode="json", exclude={"sweep", "source"})
        facts.append(("The design's settings, with defaults", settings_in_words(given)))
        yield Heading("How to reproduce this")
        yield Paragraph(
            "With the same files and version of the software, this command gives the same figures "
            "on any number of cores."
        )
        yield Paragraph(shlex.join([*words, "--to", "protocol.docx"]), "code")
        yield Fields(facts)
        if self.design.spec.rules.compare:
            yield Paragraph(
                "The comparison's randomisation list follows from the seed. Run the real trial "
                "with another seed, which the investigators do not see.",
                "alert",
            )
