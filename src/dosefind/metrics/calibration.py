"""`calibration`, which ranks the candidates of a sweep, and `confirmation`, which retries the best.

The search picks the largest of many noisy figures, so its winner's figures are too good. Those of
the confirmation come from other patients, and have no such bias.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from dosefind.metrics.pooled import Pool, Pools, pools_of
from dosefind.metrics.sums import Rows, Trials
from dosefind.study.calibration import held_out
from dosefind.study.candidates import plain
from dosefind.study.cells import Cell, natural
from dosefind.study.loading import Study
from dosefind.study.settings import Calibration

Winner = tuple[str, int]  # a candidate's name, and the sample size at which it is best
GOALS = {"pcs": "pcs_pct", "worst-pcs": "worst_pcs_pct"}
_ROUNDING = 1e-9


def calibration(pools: Pools, wishes: Calibration) -> pd.DataFrame:
    """A candidate competes with those of its own design and sample size."""
    rows = {key: _row(pool, pools, wishes) for key, pool in _in_order(pools)}
    contests: dict[tuple[str, int], list[Rows]] = defaultdict(list)
    for row in rows.values():
        row |= {"frontier": False, "worst_frontier": False, "best": False}
        contests[row["swept"], row["sample_size"]].append(row)
    for (swept, size), rivals in contests.items():
        best = _judge(rivals, wishes) if swept else None
        for row in rivals:
            row |= pools.overall[row["design"], size].minus(pools.overall.get((best or "", size)))
    return pd.DataFrame(list(rows.values()))


def winners(table: pd.DataFrame) -> list[Winner]:
    best = table[table["best"]]
    return list(zip(best["design"].tolist(), best["sample_size"].tolist(), strict=True))


def confirmation_tables(
    study: Study, cells: Sequence[Cell], trials_of: Callable[[Cell], Iterable[Trials]]
) -> dict[str, pd.DataFrame]:
    """The `confirmation` table, if any candidate was chosen."""
    if not cells:
        return {}
    pools, wishes = pools_of(cells, trials_of), study.settings.calibration
    return {"confirmation": _confirmation(pools, wishes, held_out(study))}


def _confirmation(pools: Pools, wishes: Calibration, held: set[str]) -> pd.DataFrame:
    """Each winner, and then every design that has no sweep with its difference from that winner."""
    ordered = [pool for _, pool in _in_order(pools)]
    return pd.DataFrame(
        _row(pool, pools, wishes)
        | {"seed": pool.cell.spec.seed, "held_out": pool.cell.scenario in held}
        | {"versus": best.cell.design}
        | pool.minus(best)
        for best in ordered
        if best.cell.swept
        for pool in (best, *(other for other in ordered if not other.cell.swept))
        if pool.cell.sample_size == best.cell.sample_size
    )


def shortfall(row: Mapping[Any, Any], wishes: Calibration, rival: float | None) -> float:
    """By how many points a row misses the constraint that it misses most; not above 0 if none.

    `rival` is the overdose of the design that `no_more_overdose_than` names.
    """
    ceilings = {
        "overdose_pct": wishes.max_overdose,
        "worst_overdose_pct": wishes.max_worst_overdose,
        "patients_overdosed_pct": wishes.max_patients_overdosed,
    }
    misses = [row[name] - 100 * most for name, most in ceilings.items() if most is not None]
    if wishes.min_worst_pcs is not None:
        misses.append(100 * wishes.min_worst_pcs - row["worst_pcs_pct"])
    if rival is not None:
        misses.append(row["overdose_pct"] - rival)
    return float(max(misses, default=0) - _ROUNDING)


def _in_order(pools: Pools) -> list[tuple[Winner, Pool]]:
    return sorted(pools.overall.items(), key=lambda item: (natural(item[0][0]), item[0][1]))


def _row(pool: Pool, pools: Pools, wishes: Calibration) -> Rows:
    cell = pool.cell
    row: Rows = {
        "design": cell.design,
        "sample_size": cell.sample_size,
        "swept": cell.swept,
        "settings": plain(cell.candidate.values) if cell.swept else "",
        "cells": len(pool.scores),
        "trials": pool.scores[0].trials,
    } | pool.means()
    for measure, name in enumerate(("worst_pcs", "worst_overdose")):
        worst = pool.worst(measure)
        row |= worst.percent(f"{name}_pct", measure)
        row |= {f"{name}_scenario": worst.cell.scenario, f"{name}_variant": worst.cell.variant}
    row = {name: value.item() if hasattr(value, "item") else value for name, value in row.items()}
    rival = pools.overall.get((wishes.no_more_overdose_than or "", cell.sample_size))
    missed = shortfall(row, wishes, rival.mean[1] if rival else None)
    return row | {"meets_constraint": missed <= 0}


def _judge(rows: list[Rows], wishes: Calibration) -> str | None:
    """Mark both frontiers and the best candidate, and name it. Less overdose settles a tie."""
    for prefix in ("", "worst_"):
        points = [
            (round(row[f"{prefix}pcs_pct"], 9), round(row[f"{prefix}overdose_pct"], 9))
            for row in rows
        ]
        for row, (pcs, overdose) in zip(rows, points, strict=True):
            row[f"{prefix}frontier"] = not any(
                p >= pcs and o <= overdose and (p, o) != (pcs, overdose) for p, o in points
            )
    best = max(
        (row for row in rows if row["meets_constraint"]),
        key=lambda row: (round(row[GOALS[wishes.maximise]], 9), -row["overdose_pct"]),
        default=None,
    )
    if best is None:
        return None
    best["best"] = True
    return str(best["design"])
