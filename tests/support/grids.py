"""Small studies of two drugs."""

from typing import Any

DRUGS = {"a": [10, 20, 30], "b": [0, 50, 100]}
DLT = [[0.02, 0.08, 0.14], [0.10, 0.30, 0.45], [0.30, 0.50, 0.60]]
WILD = """
def wild(data):
    return 1 + int(data.random.integers(len(data.doses)))
"""


def grid_study(design: dict[str, Any] | None = None, **changes: Any) -> dict[str, Any]:
    """A 3 × 3 grid. The default design asks for any dose at random. `trial` is laid over it."""
    trial = {"doses": DRUGS, "limits": {"dlt": 0.3}, "cohort_size": 3} | changes.pop("trial", {})
    return {
        "trials": 20,
        "sample_sizes": 18,
        "trial": trial,
        "scenarios": {"s": {"dlt": DLT}},
        "designs": {"d": design or {"method": "python", "source": WILD}},
    } | changes


def grid_of(rows: int, columns: int, limit: float) -> dict[str, Any]:
    """The `trial` of a full grid."""
    drugs = {"a": list(range(1, rows + 1)), "b": list(range(1, columns + 1))}
    return {"doses": drugs, "limits": {"dlt": limit}}
