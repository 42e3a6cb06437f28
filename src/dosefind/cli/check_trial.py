"""The start dose, cohorts, windows and accrual in words, for `dosefind check`."""

from collections.abc import Collection, Iterable

from dosefind.designs.base import Design
from dosefind.designs.rules import NAMES
from dosefind.designs.safeguards import AnySafeguards, Safeguards
from dosefind.settings.trial import Trial
from dosefind.study.cells import trial_under
from dosefind.study.loading import Study
from dosefind.terms.events import OUTCOMES
from dosefind.truth.settings import Scenario

START, COHORT, ACCRUAL, ENTRY = "start dose", "cohort size", "accrual", "entry"
SAFEGUARDS, DOSES = "safeguards", "doses"
_SWEPT = {
    "path": DOSES,
    "start_dose": START,
    "cohort_size": COHORT,
    "cohort_sizes": COHORT,
    "titration": COHORT,
    "accrual": ACCRUAL,
    "safeguards": SAFEGUARDS,
}
_ENTRIES = {
    "never": "each patient on arrival",
    "start-up": "a start-up cohort on one day",
    "always": "a whole cohort on one day",
}
_GAPS = {"poisson": "exponential", "fixed": "equal", "uniform": "uniform"}
_WHILE_CLOSED = {"waits": "a patient who arrives waits", "lost": "a patient who arrives is lost"}


def trial_rows(
    study: Study, designs: Iterable[str], variants: Iterable[str], outcomes: Collection[str]
) -> list[list[str]]:
    """The trial's settings, each followed by the designs and variants that have another."""
    settings = study.settings
    common = _facts(settings.trial, outcomes) | {SAFEGUARDS: _safeguards(settings.safeguards)}
    if not settings.trial.is_one_drug_in_order:
        common = {DOSES: "all"} | common
    own = {name: _design_facts(settings.design(name), settings.trial) for name in designs}
    varied = {
        name: _facts(trial_under(settings.trial, Scenario(), settings.variants[name]), outcomes)
        for name in variants
    }
    rows = [["setting", "value"]]
    for setting, value in common.items():
        by_design = _grouped(own, setting, value)
        others = [
            f"{found}, for the {kind}{'s' if len(names) > 1 else ''} {', '.join(names)}"
            for kind, groups in (
                ("design", by_design),
                ("variant", _grouped(varied, setting, value)),
            )
            for found, names in groups.items()
        ]
        is_used = sum(map(len, by_design.values())) < len(own)
        values = [value, *others] if is_used else others
        rows += [["" if index else setting, text] for index, text in enumerate(values)]
    return rows


def _grouped(facts: dict[str, dict[str, str]], setting: str, common: str) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name, own in facts.items():
        if own.get(setting, common) != common:
            groups.setdefault(own[setting], []).append(name)
    return groups


def _facts(trial: Trial, outcomes: Collection[str]) -> dict[str, str]:
    stated, accrual, start = trial.model_fields_set, trial.accrual, trial.start_level
    facts = {
        START: _marked(
            trial.dose_name(start) if start else "each scenario's lowest correct dose",
            "start_dose" in stated,
        ),
        COHORT: str(trial.cohort_size or "each design's own"),
        "time unit": _marked(trial.time_unit, "time_unit" in stated),
    }
    for outcome in OUTCOMES:
        if outcome in outcomes:
            window = trial.window(outcome)
            facts[f"{NAMES[outcome]} window"] = _marked(
                trial.span(window) if window else "0, so known at once",
                outcome in trial.windows.model_dump(exclude_unset=True, exclude_none=True),
            )
    gap = _marked(trial.span(accrual.mean_gap), "mean_gap" in accrual.model_fields_set)
    gaps = _marked(f"{_GAPS[accrual.pattern]} gaps", "pattern" in accrual.model_fields_set)
    facts[ACCRUAL] = f"a patient every {gap} on average, with {gaps}"
    facts["while closed"] = _marked(
        _WHILE_CLOSED[accrual.while_closed], "while_closed" in accrual.model_fields_set
    )
    facts[ENTRY] = _marked(_ENTRIES[accrual.together or "never"], accrual.together is not None)
    return facts


def _design_facts(design: Design, trial: Trial) -> dict[str, str]:
    """What the design states, or takes from its paper, in place of the trial's."""
    stated = trial.changed(
        start_dose=design.start_dose, cohort_size=design.cohort_size, accrual=design.accrual
    )
    facts = _facts(stated, ())
    if design.path:
        along = design.own_trial(trial)
        facts[DOSES] = f"the levels {', '.join(along.labels)}"
        if along.whole_level(start := along.start_level or 1) != stated.start_level:
            facts[START] = along.dose_name(start)
    if stated.cohort_size is None:
        facts[COHORT] = _marked(str(design.default_cohort_size), stated=False)
    if design.cohort_sizes:
        facts[COHORT] = "by the tables in cohort_sizes"
    if design.titration:
        facts[COHORT] = f"1 during titration, and then {facts[COHORT]}"
    facts[SAFEGUARDS] = _safeguards(design.safeguards)
    if stated.accrual.together is None:
        facts[ENTRY] = _marked(_ENTRIES[design.default_together], stated=False)
    if design.randomises_first_dose:
        facts[START] = "a randomised dose"
    swept = {key.partition(".")[0] for key in design.sweep}
    for key, setting in _SWEPT.items():
        if key in swept:
            facts[setting] = "varied by the sweep"
    return facts


def _safeguards(given: AnySafeguards | None) -> str:
    if not isinstance(given, Safeguards):
        return given or _marked("none", stated=False)
    standard = Safeguards()
    changes = [
        f"with its own {key}" if value else f"without {key}"
        for key, value in given
        if value != getattr(standard, key)
    ]
    return ", ".join(["standard", *changes])


def _marked(text: str, stated: bool) -> str:
    return text if stated else f"{text} [default]"
