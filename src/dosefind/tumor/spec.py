"""All that determines a block's efficacy columns. tumor/settings.py describes each field.

As in core/specs.py, these are named tuples so that a job starts without importing pydantic. A cell
holds them as plain JSON, in `CellSpec.efficacy`.
"""

from typing import NamedTuple


class TumorSpec(NamedTuple):
    shrinkage: list[float]  # by regimen: untreated, below the lowest dose, and then each dose
    regrowth: float
    nadir: float
    half_life: float
    patient_sd: list[float]
    noise_sd: float
    dropout: float
    after_dlt: str


class CutoffSpec(NamedTuple):
    complete: float
    partial: float
    progressive: float


class SelectionSpec(NamedTuple):
    summary: str
    min_response_rate: float
    min_shrinkage: float
    single: str
    adequacy: float
    toxicity_reduction: float


class AnalysisSpec(NamedTuple):
    at: float
    cutoffs: CutoffSpec
    confirmation_gap: float
    imputations: int
    burn_in: int
    after_dlt: str
    selection: SelectionSpec
    visits: list[float]
    follow_up: float
    reference_patients: int


class EfficacySpec(NamedTuple):
    doses: int
    tumor: TumorSpec
    analysis: AnalysisSpec
    toxicities: list[str]  # those that the final selection compares
    build: str  # a hash of the code that the worker runs
