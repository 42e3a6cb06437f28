"""Build the compiled objects from a cell's specification.

This module imports only NumPy and the core, so that a job starts quickly.
"""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from dosefind.core import fingerprints
from dosefind.core.specs import CellSpec, DesignSpec, TruthSpec
from dosefind.core.trial.clock import Clock
from dosefind.core.trial.comparison import Comparison
from dosefind.core.trial.protocol import Protocol
from dosefind.core.trial.record import Record
from dosefind.terms.events import EVENTS, by_event

_SOURCES = (
    "core/engine.py",
    "core/specs.py",
    "core/own_design.py",
    "terms/events.py",
    "terms/reasons.py",
    "pipeline/path_levels.py",
    "pipeline/stage_columns.py",
    "pipeline/worker.py",
)


class Frame(NamedTuple):
    """What every compiled design is told. core/trial/design.pxd describes most of it."""

    record: Record
    sample_size: int
    cohort_size: int
    limits: list[float | None]  # by event
    live: bool
    wants_p_safe: bool
    stopping_rate: float | None  # the rate that `chance_below` will be asked about


@cache
def fingerprint() -> str:
    """A hash of the compiled clock, and of the Python code between a specification and a block."""
    sources = b"".join((Path(__file__).parents[1] / name).read_bytes() for name in _SOURCES)
    return hashlib.sha256(fingerprints()["trial.clock"].encode() + sources).hexdigest()[:16]


def fingerprint_of(core: str) -> str:
    """That of the module which holds a compiled class, such as `designs.crm.Crm`."""
    return fingerprints()[core.rpartition(".")[0]]


def is_current(spec: CellSpec) -> bool:
    """Whether this is the build that the specification was made for."""
    return spec.engine == fingerprint() and all(
        part.fingerprint == fingerprint_of(part.core) for part in (spec.design, spec.truth)
    )


def whole_fingerprint() -> str:
    """One hash for the engine with all its designs and truths."""
    return hashlib.sha256(f"{fingerprint()} {fingerprints()}".encode()).hexdigest()[:24]


def _compiled(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"dosefind.core.{module}"), attribute)


def build_protocol(
    design: DesignSpec, *, live: bool = False, patients: int = 0
) -> tuple[Protocol, Any]:
    """The decision function of a design, and its compiled model, with room for `patients`."""
    rules = design.rules
    record = _record(design, design.windows, rules.dropouts, patients)
    stop = rules.stop_if_too_toxic
    frame = Frame(
        record,
        design.sample_size,
        design.cohort_size,
        by_event(design.limits, None),
        live,
        wants_p_safe=bool(live or rules.overdose_control or stop),
        stopping_rate=stop.rate if stop else None,
    )
    model = _compiled(design.core)(frame, **design.parameters)
    return Protocol(model, rules), model


def build_comparison(
    design: DesignSpec, protocol: Protocol, patients: int = 0
) -> Comparison | None:
    """The stage that follows this protocol's escalation, if the design has one."""
    if not (spec := design.rules.compare):
        return None
    return Comparison(protocol, _record(design, spec.windows, "censor", patients), spec)


def _record(design: DesignSpec, windows: dict[str, float], dropouts: str, patients: int) -> Record:
    return Record(
        design.doses,
        max(design.capacity, patients),
        by_event(windows, 0.0),
        [EVENTS.index(outcome) for outcome in EVENTS if outcome in windows],
        dropouts,
        design.at_least,
    )


def build_truth(truth: TruthSpec, doses: int) -> Any:
    return _compiled(truth.core)(doses, by_event(truth.windows, 0.0), **truth.parameters)


def build_clock(spec: CellSpec) -> Clock:
    design = spec.design
    protocol, _ = build_protocol(design)
    patients = build_truth(spec.truth, design.path.doses if design.path else design.doses)
    if design.path:
        along = {"whole": patients, "levels": design.path.levels}
        along["horizon"] = spec.truth.parameters["horizon"]
        truth = spec.truth._replace(core="trial.truths.Along", parameters=along)
        patients = build_truth(truth, design.doses)
    return Clock(protocol, build_comparison(design, protocol), patients, design)
