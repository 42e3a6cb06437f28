"""`sample_size`: the smallest of a study's sample sizes at which each design reaches a PCS."""

from collections import defaultdict

import numpy as np
import pandas as pd

from dosefind.metrics.pooled import Pools
from dosefind.metrics.sums import Rows, Z, with_error
from dosefind.study.cells import natural

_SIZES = ("sample_size", "sample_size_low", "sample_size_high")


def sample_size(pools: Pools, target: float) -> pd.DataFrame:
    """Rows for the mean over the scenarios, for the worst one, and for each."""
    curves: dict[tuple[str, str, str, str], dict[int, Rows]] = defaultdict(dict)
    for design, variant, size in sorted(
        pools.by_variant, key=lambda k: [*map(natural, k[:2]), k[2]]
    ):
        pool = pools.by_variant[design, variant, size]
        curves[design, variant, "mean", ""][size] = pool.means()
        curves[design, variant, "worst", ""][size] = pool.worst(0).percent("pcs_pct", 0)
        for score in pool.scores:
            key = design, variant, "scenario", score.cell.scenario
            curves[key][size] = score.percent("pcs_pct", 0)
    names = ("design", "variant", "basis", "scenario")
    rows = [dict(zip(names, k, strict=True)) | _reach(c, 100 * target) for k, c in curves.items()]
    return pd.DataFrame(rows).astype(dict.fromkeys(_SIZES, float))


def _reach(curve: dict[int, Rows], target: float) -> Rows:
    """`low` is the first size that may reach the target, and `high` the first that clearly does."""

    def first(errors: float) -> int | None:
        for size, row in curve.items():
            if row["pcs_pct"] + errors * np.nan_to_num(row["pcs_pct_se"]) >= target - 1e-9:
                return size
        return None

    shown = curve[first(0) or max(curve)]
    return {
        "target_pcs_pct": round(target, 9),
        "reached": first(0) is not None,
        **dict(zip(_SIZES, (first(0), first(Z), first(-Z)), strict=True)),
        **with_error("pcs_pct", float(shown["pcs_pct"]), float(shown["pcs_pct_se"])),
    }
