"""The keys of a `TumorAnalysis`'s plain data, which `dosefind estimands --json` prints."""

from typing import NotRequired, TypedDict


class EstimandRow(TypedDict):
    """One estimand at one starting dose. What cannot be estimated is None."""

    dose_level: int
    dose_label: NotRequired[str]
    """If the study names its doses."""
    patients: int
    missing: int
    mean_change: float | None
    mean_change_lower: float | None
    mean_change_upper: float | None
    response_rate: float | None
    response_rate_lower: float | None
    response_rate_upper: float | None
    complete: float | None
    partial: float | None
    stable: float | None
    progressive: float | None
    imputed: NotRequired[int]  # these two are under `imputation` alone
    mean_change_between_sd: NotRequired[float | None]


class FittedMean(TypedDict):
    dose_level: int
    mean_change: float | None


class CrossCheck(TypedDict):
    method: str
    converged: bool
    residual_sd: float | None
    doses: list[FittedMean]
