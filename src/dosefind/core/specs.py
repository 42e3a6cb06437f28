"""What the engine is told about a cell: all that its results depend on, and nothing else.

These are named tuples and not settings classes, so that a job starts without importing pydantic.
They become plain JSON only where they are hashed, stored or sent to a job.
"""

from collections.abc import Mapping, Sequence
from types import UnionType
from typing import Any, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"
Parameters: TypeAlias = dict[str, Any]
"""The keyword arguments of one compiled class, as JSON data. Its signature names them."""

Spec = TypeVar("Spec")


class AccrualSpec(NamedTuple):
    pattern: str
    mean_gap: float
    together: str
    while_closed: str


class ToxicityStop(NamedTuple):
    probability: float
    patients: int
    rate: float | None  # None for the limit


class MinimumFollowUp(NamedTuple):
    time: float
    patients: int
    waits: bool  # or else repeats the dose


class TableRow(NamedTuple):
    """A row of a table by the DLTs seen so far."""

    dlts_from: int
    by_dose: list[int]  # a cohort's size, or the set of doses within reach as a bit mask


class SafeguardSpec(NamedTuple):
    limit: float | None
    over_limit: bool
    closing_probability: float | None
    closing_patients: int
    evaluable: int  # the most patients that escalation needs; 0 is off
    enough_follow_up: float | None  # which makes a pending patient count as one
    untried_dose: bool
    rising_risk: bool


class BackfillSpec(NamedTuple):
    total: int
    cap: int
    needs_response: bool
    choose: str
    closing_rate: float
    heeds_model: bool


class ComparisonSpec(NamedTuple):
    """designs/stages.py describes each field."""

    arms: int
    patients: int
    per_block: int
    count_earlier: bool
    windows: dict[str, float]  # of the outcomes that it reads
    limits: dict[str, float]
    response: str
    choose: str
    margin: float
    worth: dict[str, float]
    reduction_cost: float
    prior: float
    toxicity_cutoff: float
    futility_cutoff: float


class RuleSpec(NamedTuple):
    """The rules around a design's model. designs/rules.py describes each."""

    start_dose: int
    start_up: str
    start_up_path: list[int]  # the levels that it climbs through
    start_up_heeds_design: bool  # it gives no dose that the design bars for toxicity
    replace_in_start_up: bool
    wait_for: list[str]
    start_up_waits_for: list[str]
    max_step: int | None
    step_from: str
    max_step_down: int | None
    increments: list[TableRow]
    cohort_sizes: list[TableRow]
    safeguards: SafeguardSpec | None
    no_escalation_after_dlt: bool
    overdose_control: float | None
    stop_if_too_toxic: ToxicityStop | None
    stop_at_patients: int | None
    stop_on_stay: int | None
    min_follow_up: MinimumFollowUp | None
    dropouts: str
    final_analysis: str
    select_from: str
    backfill: BackfillSpec | None = None
    compare: ComparisonSpec | None = None
    one_drug_reach: list[int] | None = None  # from each dose, if one drug rises at a time

    @property
    def reserved(self) -> int:
        """The most patients outside the escalation."""
        backfill = self.backfill.total if self.backfill else 0
        return backfill + (self.compare.arms * self.compare.patients if self.compare else 0)


class PathSpec(NamedTuple):
    """The part of a trial's doses that a design is confined to."""

    levels: list[int]  # in the whole trial
    doses: int  # of the whole trial


class DesignSpec(NamedTuple):
    core: str  # the compiled class, such as "designs.crm.Crm"
    fingerprint: str  # of its module
    parameters: Parameters
    doses: int
    outcomes: list[str]
    windows: dict[str, float]  # of each outcome
    limits: dict[str, float]  # of the outcomes that have one
    sample_size: int
    capacity: int  # the most patients, replacements and later stages included
    cohort_size: int
    accrual: AccrualSpec
    checkpoints: list[int]  # the numbers of patients at which estimates are kept
    rules: RuleSpec
    all_windows: dict[str, float]  # with those of the outcomes that only the later stages read
    at_least: list[int] | None = None  # a partial order: the doses at least as high, as bit masks
    path: PathSpec | None = None  # all the rest then counts doses along the path


class TruthSpec(NamedTuple):
    core: str
    fingerprint: str
    parameters: Parameters
    windows: dict[str, float]  # of each outcome, and of dropout


class CellSpec(NamedTuple):
    seed: int
    engine: str  # the fingerprint of the clock and the code around it
    truth: TruthSpec
    design: DesignSpec
    efficacy: Parameters | None = None  # the tumor's truth and analysis


def to_json(value: Any) -> Any:
    """A specification, or any part of one, as plain data."""
    if hasattr(value, "_asdict"):
        return {name: to_json(field) for name, field in value._asdict().items()}
    if isinstance(value, list) and value and hasattr(value[0], "_asdict"):
        return [to_json(item) for item in value]
    return value


def from_json(kind: type[Spec], data: Any) -> Spec:
    """The reverse of `to_json`, for a specification of this class."""
    fields = kind.__annotations__
    return kind(**{name: _typed(fields[name], value) for name, value in data.items()})


def _typed(kind: Any, data: Any) -> Any:
    if data is None:
        return None
    if isinstance(kind, UnionType):  # with None
        return _typed(get_args(kind)[0], data)
    if get_origin(kind) is list:
        return [_typed(get_args(kind)[0], item) for item in data]
    return from_json(kind, data) if hasattr(kind, "_fields") else data
