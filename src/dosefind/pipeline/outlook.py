"""The lines that begin a run: what will be simulated, why, and how long it will take."""

from collections import Counter
from pathlib import Path

from dosefind.core.specs import to_json
from dosefind.pipeline.forecast import Pace
from dosefind.pipeline.manifest import Manifest, ManifestCell, last_manifest
from dosefind.pipeline.plan import Plan
from dosefind.report.content import count
from dosefind.study.calibration import rivals_for_confirmation
from dosefind.study.cells import Cell, digest

_CHANGES = {"truth": "scenario changed", "design": "design changed", "efficacy": "tumors changed"}


def to_simulate(folder: Path, plan: Plan, seconds: float) -> str:
    size = f"{count(len(plan.cells), 'cell')} of {count(plan.study.settings.trials, 'trial')}"
    if not plan.missing:
        return f"{plan.study.name}: {size}, all simulated already."
    why = ", ".join(f"{cells:,} {reason}" for reason, cells in _reasons(folder, plan).items())
    trials = sum(block.stop - block.start for block in plan.missing)
    return (
        f"{plan.study.name}: {size}. To simulate: {count(trials, 'trial')} in "
        f"{count(len(plan.missing), 'block')} (cells: {why}), about "
        f"{duration(seconds)} of CPU time."
    )


def to_confirm(plan: Plan, pace: Pace) -> str:
    """The best candidates are not known yet, so this counts the slowest of each sweep."""
    groups = rivals_for_confirmation(plan.confirmable)
    slowest = [max(cell.seconds for cell in rivals) for rivals in groups]
    return (
        f"Then to confirm the best: up to {count(len(slowest), 'cell')} of "
        f"{count(plan.confirmation_trials, 'trial')}, about "
        f"{duration(pace.trials * plan.confirmation_trials * sum(slowest))} of CPU time."
    )


def duration(seconds: float) -> str:
    if seconds < 300:  # so that rounding to minutes is never out by more than a tenth
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"


def _reasons(folder: Path, plan: Plan) -> Counter[str]:
    """How many cells will be simulated for each reason, by comparison with the last run."""
    last, waiting = last_manifest(folder), {block.key for block in plan.missing}
    before = {
        (cell["scenario"], cell["variant"], cell["design"], cell["sample_size"]): cell
        for cell in (last["cells"] if last else [])
    }
    reasons: Counter[str] = Counter()
    for cell in plan.cells:
        if cell.key in waiting:
            earlier = before.get((cell.scenario, cell.variant, cell.design, cell.sample_size))
            reasons[_reason(cell, earlier, last, plan) if last and earlier else "new"] += 1
    return reasons + Counter("to confirm" for cell in plan.confirming if cell.key in waiting)


def _reason(cell: Cell, before: ManifestCell, last: Manifest, plan: Plan) -> str:
    settings = plan.study.settings
    if before["key"] == cell.key:
        if settings.trials > last["study"]["trials"]:
            return "more trials"
        if settings.keep_trials > last["study"].get("keep_trials", 1):
            return "more trials kept"
        return "blocks missing or damaged"
    if last["seed"] != settings.seed:
        return "seed changed"
    unbuilt = {"fingerprint": None, "build": None}
    for part, reason in _CHANGES.items():
        old = last["specifications"].get(before["parts"].get(part, ""), {})
        if digest(old | unbuilt) != digest((to_json(getattr(cell.spec, part)) or {}) | unbuilt):
            return reason
    return "engine rebuilt"
